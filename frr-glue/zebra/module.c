// zebra's module: announces the engine's values to zebra's clients for as long as they are wanted.
#include "common/module.h"

#include "common/engine_client.h"
#include "zebra/label_holders.h"
#include "zebra/orphans.h"
#include "zebra/overlay.h"
#include "zebra/param_edits.h"
#include "zebra/policy_routes.h"
#include "zebra/psids.h"

#include "lib/monotime.h"
#include "lib/typesafe.h"
#include "zebra/zebra_router.h"
#include "zebra/zserv.h"

DEFINE_MTYPE_STATIC(LIB, SRPM_LINK, "srpm link");

PREDECL_RBTREE_UNIQ(links);

struct link {
    struct links_item item;
    uint32_t index;
    struct srpm_values values;
    // Whether the orders being read name this link.
    bool ordered;
    // The LP_ bits of the values that a lost engine left and no other has renewed, and when those
    // run out.
    uint32_t held;
    time_t held_until;
};

static int compare_links(const struct link *a, const struct link *b) {
    return numcmp(a->index, b->index);
}

DECLARE_RBTREE_UNIQ(links, struct link, item, compare_links);

static struct links_head links;
static uint64_t announcements_seen;
static bool client_is_new;

static struct link *find_link(uint32_t index) {
    return links_find(&links, &(struct link){.index = index});
}

// Held values stay until they expire, since a restarted engine has no value for a metric until its
// first window closes. A link that is left with no value is freed.
static void set_values(struct link *link, struct srpm_values values) {
    link->held &= ~values.metrics;
    srpm_values_fill(&values, &link->values, link->held);
    if (memcmp(&link->values, &values, sizeof(values)) != 0) {
        link->values = values;
        srpm_overlay_send(link->index, &values);
    }
    if (!values.metrics) {
        links_del(&links, link);
        XFREE(MTYPE_SRPM_LINK, link);
    }
}

static void drop_held(struct link *link) {
    struct srpm_values renewed = {0};

    srpm_values_fill(&renewed, &link->values, ~link->held);
    link->held = 0;
    set_values(link, renewed);
}

// zebra has no hook for announcing an interface to a client, but it counts them.
static uint64_t count_announcements(void) {
    uint64_t count = 0;
    FOR_EACH_CLIENT(client)
        count += (uint64_t)client->ifadd_cnt + client->ifup_cnt + client->ifdown_cnt;
    return count;
}

// An announcement overwrites the client's copy of the parameters with zebra's own, while the IGP
// goes on flooding ours. This must precede any withdrawal, which would else look like no change.
static void resend_after_announcements(void) {
    uint64_t announcements = count_announcements();
    struct link *link;

    if (announcements == announcements_seen && !client_is_new)
        return;
    announcements_seen = announcements;
    client_is_new = false;
    frr_each(links, &links, link)
        srpm_overlay_send(link->index, &link->values);
}

// A client that restarts can bring the count back to the same number, so it is noted separately.
static int note_new_client(struct zserv *client) {
    client_is_new = true;
    return 0;
}

static void resend(const struct interface *ifp) {
    struct link *link = find_link(ifp->ifindex);

    if (link)
        srpm_overlay_send(link->index, &link->values);
}

static void follow_link_order(json_object *order) {
    struct srpm_values values = srpm_values_from_order(order);
    uint32_t index;

    if (!srpm_json_get(order, "index", &index) || !values.metrics)
        return;

    struct link *link = find_link(index);
    if (!link) {
        link = XCALLOC(MTYPE_SRPM_LINK, sizeof(*link));
        link->index = index;
        links_add(&links, link);
    }
    link->ordered = true;
    set_values(link, values);
}

static void follow_link_orders(json_object *orders) {
    struct link *link;

    resend_after_announcements();
    for (size_t i = 0; i < srpm_json_length(orders); i++)
        follow_link_order(json_object_array_get_idx(orders, i));

    frr_each_safe(links, &links, link) {
        if (link->ordered)
            link->ordered = false;
        else
            set_values(link, (struct srpm_values){0});
    }
}

static void follow_orders(json_object *orders) {
    follow_link_orders(srpm_json_member(orders, "links"));
    srpm_orphans_note_pushed(srpm_json_member(orders, "pushedPsids"));
    if (srpm_psids_order(srpm_json_member(orders, "psids")))
        srpm_client_report_now();
}

static void report_labels(FILE *out) {
    srpm_psids_report(out);
    fputs(",", out);
    srpm_report_label_holders(out);
}

static void hold(void) {
    struct link *link;

    frr_each(links, &links, link) {
        if (!link->held)
            link->held_until = monotime(NULL) + SRPM_HOLD_SECONDS;
        link->held = link->values.metrics;
    }
}

static void tick(void) {
    time_t now = monotime(NULL);
    size_t expired = 0;
    struct link *link;

    srpm_psids_reconcile();
    srpm_policy_routes_refresh();
    resend_after_announcements();
    frr_each_safe(links, &links, link) {
        if (link->held && now >= link->held_until) {
            drop_held(link);
            expired++;
        }
    }
    if (expired)
        zlog_warn("srpm: withdrew the values of %zu link(s), not renewed by pathd for %d s",
                  expired, SRPM_HOLD_SECONDS);
}

static int forget_links(void) {
    struct link *link;

    while ((link = links_pop(&links)))
        XFREE(MTYPE_SRPM_LINK, link);
    return 0;
}

int srpm_module_init(void) {
    static const struct srpm_client client = {
        .name = "zebra",
        .report = srpm_report_configured,
        .report_labels = report_labels,
        .follow_orders = follow_orders,
        .engine_lost = hold,
        .tick = tick,
    };

    links_init(&links);
    srpm_psids_init();
    srpm_orphans_init();
    srpm_policy_routes_init();
    srpm_watch_param_edits(resend);
    srpm_client_register(&client);
    hook_register(zserv_client_connect, note_new_client);
    hook_register(frr_early_fini, forget_links);
    return 0;
}
