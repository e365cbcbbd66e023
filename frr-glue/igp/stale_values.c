#include "igp/stale_values.h"

#include "common/engine_client.h"
#include "common/values.h"
#include "igp/param_updates.h"

#include "lib/monotime.h"
#include "lib/typesafe.h"

DEFINE_MTYPE_STATIC(LIB, SRPM_WATCH, "srpm watched interface");
DEFINE_MTYPE_STATIC(LIB, SRPM_ORDERS, "srpm orders");

// Slightly longer than zebra's hold time, so that zebra withdraws the values first if it can.
#define STALE_AFTER_SECONDS (SRPM_HOLD_SECONDS + 3)

PREDECL_RBTREE_UNIQ(watches);

// An interface whose measured values the IGP floods.
struct watch {
    struct watches_item item;
    const struct interface *ifp;
    // The index that it had when it was last ordered, and when that was.
    ifindex_t index;
    time_t wanted_at;
    // The operator's TE metric, while ours hides it.
    bool has_own_metric;
    uint32_t own_metric;
};

static int compare_watches(const struct watch *a, const struct watch *b) {
    return numcmp((uintptr_t)a->ifp, (uintptr_t)b->ifp);
}

DECLARE_RBTREE_UNIQ(watches, struct watch, item, compare_watches);

static struct watches_head watches;
// The indexes of the ordered links, sorted.
static uint32_t *ordered;
static size_t ordered_count;

static int compare_indexes(const void *a, const void *b) {
    return numcmp(*(const uint32_t *)a, *(const uint32_t *)b);
}

static bool is_ordered(uint32_t index) {
    return ordered && bsearch(&index, ordered, ordered_count, sizeof(index), compare_indexes);
}

void srpm_forget_orders(void) {
    XFREE(MTYPE_SRPM_ORDERS, ordered);
    ordered_count = 0;
}

void srpm_note_orders(json_object *links) {
    size_t count = srpm_json_length(links);

    srpm_forget_orders();
    if (count == 0)
        return;
    ordered = XCALLOC(MTYPE_SRPM_ORDERS, count * sizeof(*ordered));
    for (size_t i = 0; i < count; i++) {
        json_object *order = json_object_array_get_idx(links, i);
        // An order can have nothing but a bundle's members, which do not go through zebra.
        if (srpm_values_from_order(order).metrics &&
            srpm_json_get(order, "index", &ordered[ordered_count]))
            ordered_count++;
    }
    qsort(ordered, ordered_count, sizeof(*ordered), compare_indexes);
}

static struct watch *find_watch(const struct interface *ifp) {
    return watches_find(&watches, &(struct watch){.ifp = ifp});
}

static int unwatch(struct interface *ifp) {
    struct watch *watch = find_watch(ifp);

    if (watch) {
        watches_del(&watches, watch);
        XFREE(MTYPE_SRPM_WATCH, watch);
    }
    return 0;
}

static void renew(struct watch *watch) {
    watch->index = watch->ifp->ifindex;
    watch->wanted_at = monotime(NULL);
}

static int note_update(struct interface *ifp, const struct if_link_params *before) {
    if (!srpm_measured_metrics(ifp))
        return unwatch(ifp);

    struct watch *watch = find_watch(ifp);
    if (!watch) {
        watch = XCALLOC(MTYPE_SRPM_WATCH, sizeof(*watch));
        watch->ifp = ifp;
        watches_add(&watches, watch);
        renew(watch);
    }
    // zebra sends the operator's parameters whenever they change, before ours are laid over them.
    if (!(srpm_marks(before) & LP_TE_METRIC)) {
        watch->has_own_metric = IS_PARAM_SET(before, LP_TE_METRIC);
        watch->own_metric = before->te_metric;
    }
    return 0;
}

static bool still_wanted(struct watch *watch) {
    ifindex_t index = watch->ifp->ifindex;

    // Without a connection to zebra, the IGP's values go stale whatever the engine orders.
    if (is_ordered(index) && srpm_gets_param_updates())
        renew(watch);
    return watch->index == index && monotime(NULL) - watch->wanted_at < STALE_AFTER_SECONDS;
}

static void take_off(struct if_link_params *params, const struct watch *watch) {
    uint32_t measured = srpm_marks(params);

    UNSET_PARAM(params, measured | measured << SRPM_MARK_SHIFT);
    UNSET_PARAM(params, SRPM_WITH_A_BIT << SRPM_ANOMALY_SHIFT);
    if ((measured & LP_TE_METRIC) && watch->has_own_metric) {
        SET_PARAM(params, LP_TE_METRIC);
        params->te_metric = watch->own_metric;
    }
}

bool srpm_drop_stale_values(struct interface *ifp) {
    struct watch *watch = find_watch(ifp);

    if (!watch || still_wanted(watch))
        return false;

    zlog_notice("srpm: dropped the leftover measured values of %s", ifp->name);
    // A restarted zebra may have overwritten the IGP's copy already, without the IGP reading it.
    if (srpm_measured_metrics(ifp))
        take_off(ifp->link_params, watch);
    unwatch(ifp);
    return true;
}

void srpm_stale_values_init(void) {
    watches_init(&watches);
    hook_register(srpm_params_updated, note_update);
    hook_register(if_del, unwatch);
}
