#include "igp/costs.h"

#include "common/engine_client.h"
#include "common/link_params.h"

#include "lib/monotime.h"
#include "lib/typesafe.h"

DEFINE_MTYPE_STATIC(LIB, SRPM_COST, "srpm cost");

#define RETRY_MS 100

PREDECL_RBTREE_UNIQ(entries);

// By interface and not by index, since FRR keeps a configured interface when its tunnel goes.
struct entry {
    struct entries_item item;
    struct srpm_cost cost;
    // The index that the cost was ordered for.
    ifindex_t index;
    // It is from an engine that has gone.
    bool is_held;
    bool is_unwanted;
};

struct order {
    uint32_t index;
    uint32_t cost;
    bool is_provisional;
};

static int compare_entries(const struct entry *a, const struct entry *b) {
    return numcmp((uintptr_t)a->cost.ifp, (uintptr_t)b->cost.ifp);
}

DECLARE_RBTREE_UNIQ(entries, struct entry, item, compare_entries);

static struct entries_head entries;
// Sorted by index.
static struct order *orders;
static size_t order_count;
// When the present engine gave its first orders; 0 while there is none.
static time_t ordered_since;
static frr_event_loop *loop;
static frr_event *retry;

static int compare_orders(const void *a, const void *b) {
    return numcmp(((const struct order *)a)->index, ((const struct order *)b)->index);
}

static const struct order *order_for(const struct interface *ifp) {
    struct order key = {.index = ifp->ifindex};

    if (!orders || !srpm_engine_sees(ifp))
        return NULL;
    return bsearch(&key, orders, order_count, sizeof(key), compare_orders);
}

static struct entry *find(const struct interface *ifp) {
    return entries_find(&entries, &(struct entry){.cost.ifp = (struct interface *)ifp});
}

static void drop(struct entry *entry) {
    entries_del(&entries, entry);
    XFREE(MTYPE_SRPM_COST, entry->cost.state);
    XFREE(MTYPE_SRPM_COST, entry);
}

// A new engine starts with no configuration, so its first orders lack costs that are to come.
static bool is_hold_over(void) {
    return ordered_since && monotime(NULL) - ordered_since > SRPM_HOLD_SECONDS;
}

static void follow_order(struct interface *ifp) {
    const struct order *order = order_for(ifp);
    struct entry *entry = find(ifp);

    if (!entry && order) {
        entry = XCALLOC(MTYPE_SRPM_COST, sizeof(*entry));
        entry->cost.ifp = ifp;
        entries_add(&entries, entry);
    }
    if (!entry)
        return;

    bool is_same_link = entry->index == ifp->ifindex && !entry->is_unwanted;
    if (!order) {
        entry->is_unwanted = !is_same_link || !entry->is_held || is_hold_over();
    } else if (!order->is_provisional || !is_same_link) {
        entry->cost.wanted = order->cost;
        entry->index = ifp->ifindex;
        entry->is_held = entry->is_unwanted = false;
    }
}

static void impose_all(frr_event *event) {
    bool is_done = true;
    struct vrf *vrf;
    struct interface *ifp;
    struct entry *entry;

    if (!orders && entries_count(&entries) == 0)
        return;
    RB_FOREACH(vrf, vrf_name_head, &vrfs_by_name) {
        FOR_ALL_INTERFACES(vrf, ifp)
            follow_order(ifp);
    }
    frr_each_safe(entries, &entries, entry) {
        if (!entry->is_unwanted)
            is_done &= srpm_impose_cost(&entry->cost);
        else if (srpm_restore_cost(&entry->cost, false))
            drop(entry);
        else
            is_done = false;
    }
    if (!is_done)
        event_add_timer_msec(loop, impose_all, NULL, RETRY_MS, &retry);
}

void srpm_costs_tick(void) {
    impose_all(NULL);
}

static void forget_orders(void) {
    XFREE(MTYPE_SRPM_COST, orders);
    order_count = 0;
}

void srpm_costs_follow_orders(json_object *all) {
    json_object *costs = srpm_json_member(all, "costs");
    size_t count = srpm_json_length(costs);

    forget_orders();
    if (!ordered_since)
        ordered_since = MAX(monotime(NULL), 1);
    orders = count ? XCALLOC(MTYPE_SRPM_COST, count * sizeof(*orders)) : NULL;
    for (size_t i = 0; i < count; i++) {
        json_object *given = json_object_array_get_idx(costs, i);
        struct order *order = &orders[order_count];

        order->is_provisional = srpm_json_is_true(given, "provisional");
        if (srpm_json_get(given, "index", &order->index) &&
            srpm_json_get(given, "cost", &order->cost) && order->cost > 0)
            order_count++;
    }
    if (orders)
        qsort(orders, order_count, sizeof(*orders), compare_orders);
    impose_all(NULL);
}

void srpm_costs_hold(void) {
    struct entry *entry;

    forget_orders();
    ordered_since = 0;
    frr_each(entries, &entries, entry)
        entry->is_held = true;
}

void *srpm_cost_state(struct srpm_cost *cost, size_t size) {
    if (!cost->state)
        cost->state = XCALLOC(MTYPE_SRPM_COST, size);
    return cost->state;
}

void srpm_for_each_cost(void (*visit)(struct srpm_cost *cost)) {
    struct entry *entry;

    frr_each(entries, &entries, entry)
        visit(&entry->cost);
}

json_object *srpm_report_cost(const struct interface *ifp) {
    const struct entry *entry = find(ifp);
    const struct order *order = order_for(ifp);

    if (!entry || entry->is_unwanted)
        return NULL;

    json_object *report = json_object_new_object();
    json_object_int_add(report, "configured", entry->cost.configured);
    if (order && order->cost != entry->cost.wanted)
        json_object_int_add(report, "held", entry->cost.wanted);
    if (*entry->cost.refusal)
        json_object_string_add(report, "refusal", entry->cost.refusal);
    if (entry->cost.overruled)
        json_object_string_add(report, "overruled", entry->cost.overruled);
    return report;
}

void srpm_add_timer(json_object *slow_timers, const char *name, unsigned millis, const char *fix) {
    if (millis <= 1000)
        return;

    json_object *timer = json_object_new_object();
    json_object_string_add(timer, "name", name);
    json_object_int_add(timer, "millis", millis);
    json_object_string_add(timer, "fix", fix);
    json_object_array_add(slow_timers, timer);
}

void srpm_report_slow_timers(FILE *out) {
    json_object *timers = json_object_new_array();

    srpm_find_timers(timers);
    fprintf(out, "\"slowTimers\":%s",
            json_object_to_json_string_ext(timers, JSON_C_TO_STRING_PLAIN));
    json_object_put(timers);
}

static int interface_deleted(struct interface *ifp) {
    struct entry *entry = find(ifp);

    if (entry) {
        srpm_restore_cost(&entry->cost, true);
        drop(entry);
    }
    return 0;
}

// At once, since the command may have undone a cost, and the daemon floods in its next event.
static int command_done(struct vty *vty, const char *line) {
    if (loop && vty->node != ENABLE_NODE && vty->node != VIEW_NODE)
        impose_all(NULL);
    return 0;
}

static int start(frr_event_loop *daemon_loop) {
    loop = daemon_loop;
    return 0;
}

static int stop(void) {
    event_cancel(&retry);
    forget_orders();
    loop = NULL;
    return 0;
}

void srpm_costs_init(void) {
    entries_init(&entries);
    hook_register(frr_late_init, start);
    hook_register(frr_early_fini, stop);
    hook_register(frr_fini, stop);
    // Before the daemon frees what it knows of the interface.
    hook_register_prio(if_del, HOOK_DEFAULT_PRIORITY + 1, interface_deleted);
    hook_register(cmd_execute_done, command_done);
}
