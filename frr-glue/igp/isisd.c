// isisd's module: fits the measured values into the LSP whenever anything changes, and reports each
// circuit's neighbours and what keeps its values out.
#include "common/module.h"

#include "igp/igp.h"
#include "igp/isisd_clock.h"
#include "igp/isisd_links.h"
#include "igp/isisd_pacing.h"
#include "igp/isisd_room.h"
#include "igp/isisd_te_edges.h"

#include "lib/northbound.h"

#define GATHER_MS 20

static frr_event *urgent_fit, *gathered_fit;

static json_object *router_id(void) {
    const struct isis *isis = isis_lookup_by_vrfid(VRF_DEFAULT);

    return isis && isis->sysid_set ? srpm_system_id(isis->sysid) : NULL;
}

static bool runs_on(struct interface *ifp) {
    const struct isis_circuit *circuit = circuit_scan_by_ifp(ifp);

    return circuit && circuit->area;
}

static void add_neighbor(struct srpm_findings *findings, const struct isis_adjacency *adjacency) {
    json_object *addresses = srpm_add_neighbor(findings, srpm_system_id(adjacency->sysid));

    for (unsigned i = 0; i < adjacency->ipv4_address_count; i++)
        srpm_add_address(addresses, AF_INET, &adjacency->ipv4_addresses[i]);
    for (unsigned i = 0; i < adjacency->ll_ipv6_count; i++)
        srpm_add_address(addresses, AF_INET6, &adjacency->ll_ipv6_addrs[i]);
    for (unsigned i = 0; i < adjacency->global_ipv6_count; i++)
        srpm_add_address(addresses, AF_INET6, &adjacency->global_ipv6_addrs[i]);
}

// On a LAN a router has an adjacency for each level, and is one neighbour.
static void add_lan_neighbors(struct srpm_findings *findings, const struct isis_bcast_info *lan) {
    struct listnode *node;
    struct isis_adjacency *adjacency;

    for (ALL_LIST_ELEMENTS_RO(lan->adjdb[0], node, adjacency)) {
        if (srpm_is_up(adjacency))
            add_neighbor(findings, adjacency);
    }
    for (ALL_LIST_ELEMENTS_RO(lan->adjdb[1], node, adjacency)) {
        if (srpm_is_up(adjacency) && !srpm_is_up(isis_adj_lookup(adjacency->sysid, lan->adjdb[0])))
            add_neighbor(findings, adjacency);
    }
}

static void inspect(struct interface *ifp, struct srpm_findings *findings) {
    const struct isis_circuit *circuit = circuit_scan_by_ifp(ifp);
    const struct isis_area *area = circuit->area;

    if (srpm_only_neighbor(circuit))
        add_neighbor(findings, srpm_only_neighbor(circuit));
    else if (circuit->state == C_STATE_UP && circuit->circ_type == CIRCUIT_T_BROADCAST)
        add_lan_neighbors(findings, &circuit->u.bc);

    findings->is_passive = circuit->is_passive;
    if (!IS_MPLS_TE(area->mta))
        srpm_add_obstacle(findings, SRPM_CONFIGURATION, "add `mpls-te on` under `router isis %s`",
                          area->area_tag);
    // Only the extended IS reachability TLV has sub-TLVs (RFC 5305 §3).
    if (!area->newmetric)
        srpm_add_obstacle(findings, SRPM_CONFIGURATION,
                          "add `metric-style wide` under `router isis %s`", area->area_tag);
    if (circuit->is_passive)
        srpm_add_obstacle(findings, SRPM_CONFIGURATION, "remove `isis passive` from `interface %s`",
                          ifp->name);
    else if (json_object_array_length(findings->neighbors) == 0)
        srpm_add_obstacle(findings, SRPM_NO_ADJACENCY, "IS-IS has no adjacency on %s", ifp->name);
    srpm_report_left_out(ifp, findings);
}

static void fit(frr_event *event) {
    srpm_for_each_area(srpm_fit_area);
}

// An event runs before the next timer, and so before isisd builds its next LSP.
static void fit_next(void) {
    event_add_event(master, fit, NULL, 0, &urgent_fit);
}

static void params_changed(struct interface *ifp) {
    const struct isis_circuit *circuit = circuit_scan_by_ifp(ifp);

    // New values reach the LSP only through `fit`, so wait briefly and handle many in one run.
    if (srpm_measured_metrics(ifp)) {
        srpm_add_link(ifp);
        event_add_timer_msec(master, fit, NULL, GATHER_MS, &gathered_fit);
        return;
    }
    if (srpm_find_link(ifp) || srpm_supplies_params(ifp->link_params)) {
        srpm_remove_link(ifp);
        if (runs_on(ifp) && IS_MPLS_TE(circuit->area->mta))
            srpm_entry_changed(circuit);
    } else {
        isis_mpls_te_update(ifp);
    }
    fit_next();
}

static int adjacency_changed(struct isis_adjacency *adjacency) {
    fit_next();
    return 0;
}

static int address_learnt(struct isis_adjacency *adjacency, int family, bool global) {
    fit_next();
    return 0;
}

// At the end of a file of commands isisd builds its LSP at once, so this cannot wait for an event.
static void configuration_changed(struct nb_cb_apply_finish_args *args) {
    fit(NULL);
}

static int watch_configuration(frr_event_loop *loop) {
    static const char *const paths[] = {"/frr-isisd:isis/instance",
                                        "/frr-interface:lib/interface/frr-isisd:isis"};

    for (size_t i = 0; i < array_size(paths); i++) {
        struct nb_node *node = nb_node_find(paths[i]);
        if (node && !node->cbs.apply_finish)
            node->cbs.apply_finish = configuration_changed;
        else
            zlog_err("srpm: isisd's model is not as expected, so remove the measured links before "
                     "a change that makes their entries in the LSP longer");
    }
    return 0;
}

// `fit` restores values for which there is room again, and adds those that came before their
// circuit was up.
static void tick(void) {
    srpm_follow_clock_steps();
    srpm_mend_te_edges();
    fit(NULL);
}

static int stop(void) {
    event_cancel(&urgent_fit);
    event_cancel(&gathered_fit);
    return 0;
}

int srpm_module_init(void) {
    static const struct srpm_igp isis = {
        .name = "isis",
        .databases_key = "isisDatabases",
        .zebra = &isis_zclient,
        .has_flex_algo = FRR_HAS_FLEX_ALGO,
        .member_limit = "the LSP's fragments for members are full; raise `lsp-mtu`",
        .router_id = router_id,
        .runs_on = runs_on,
        .inspect = inspect,
        .params_changed = params_changed,
        .tick = tick,
    };

    srpm_igp_register(&isis);
    srpm_links_init();
    srpm_pacing_init();
    hook_register(isis_adj_state_change_hook, adjacency_changed);
    hook_register(isis_adj_ip_enabled_hook, address_learnt);
    hook_register(frr_late_init, watch_configuration);
    hook_register(frr_fini, stop);
    return 0;
}
