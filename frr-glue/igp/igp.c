#include "igp/igp.h"

#include "common/engine_client.h"
#include "common/module.h"
#include "igp/adjacency_sids.h"
#include "igp/costs.h"
#include "igp/database.h"
#include "igp/members.h"
#include "igp/param_updates.h"
#include "igp/prefix_sids.h"
#include "igp/stale_values.h"

#define TICKS_PER_REPAIR 2

static const struct srpm_igp *igp;

static void add_left_out_members(const struct interface *ifp, struct srpm_findings *findings) {
    const struct srpm_member *members;
    size_t left_out = 0;
    char text[256];

    for (size_t i = srpm_members_of(ifp, &members); i > 0; i--)
        left_out += members[i - 1].is_left_out;
    if (left_out) {
        snprintf(text, sizeof(text), "%zu of the members, because %s", left_out, igp->member_limit);
        json_array_string_add(findings->omissions, text);
    }
}

static json_object *describe(struct interface *ifp) {
    struct srpm_findings findings = srpm_no_findings();

    igp->inspect(ifp, &findings);
    add_left_out_members(ifp, &findings);
    return srpm_describe(ifp, &findings);
}

static void report(json_object *interfaces) {
    struct vrf *vrf;
    struct interface *ifp;

    RB_FOREACH(vrf, vrf_id_head, &vrfs_by_id) {
        FOR_ALL_INTERFACES(vrf, ifp) {
            if (srpm_engine_sees(ifp) && igp->runs_on(ifp))
                json_object_array_add(interfaces, describe(ifp));
        }
    }
}

static void report_labels(FILE *out) {
    srpm_write_member(out, "routerId", igp->router_id());
    fprintf(out, ",\"hasFlexAlgo\":%s,", igp->has_flex_algo ? "true" : "false");
    srpm_report_slow_timers(out);
    fputs(",", out);
    srpm_report_adjacency_sids(out);
    fputs(",", out);
    srpm_report_prefix_sids(out);
}

static void follow_orders(json_object *orders) {
    srpm_costs_follow_orders(orders);
    srpm_databases_follow_orders(orders);
    srpm_note_orders(srpm_json_member(orders, "links"));
    srpm_members_follow_orders(srpm_json_member(orders, "links"));
}

static void engine_lost(void) {
    srpm_costs_hold();
    srpm_databases_forget();
    srpm_forget_orders();
    srpm_members_hold();
}

static void tick(void) {
    static unsigned ticks;
    bool repair = igp->repair && ++ticks % TICKS_PER_REPAIR == 0;
    struct vrf *vrf;
    struct interface *ifp;

    RB_FOREACH(vrf, vrf_name_head, &vrfs_by_name) {
        FOR_ALL_INTERFACES(vrf, ifp) {
            if (srpm_drop_stale_values(ifp))
                igp->params_changed(ifp);
            else if (repair && srpm_measured_metrics(ifp) && igp->runs_on(ifp))
                igp->repair(ifp);
        }
    }
    srpm_costs_tick();
    srpm_members_tick();
    // Not every change has a hook: a record may age out, for one.
    srpm_databases_may_have_changed();
    igp->tick();
}

void srpm_igp_register(const struct srpm_igp *daemon_igp) {
    static struct srpm_client client = {
        .report = report,
        .report_labels = report_labels,
        .follow_orders = follow_orders,
        .engine_lost = engine_lost,
        .tick = tick,
    };

    igp = daemon_igp;
    client.name = igp->name;
    srpm_client_register(&client);
    srpm_param_updates_init(igp->zebra, igp->params_changed);
    srpm_stale_values_init();
    srpm_costs_init();
    srpm_databases_init(igp->databases_key);
}
