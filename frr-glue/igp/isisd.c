// isisd's module: reports each circuit's neighbours, and what keeps its values out of the LSP.
#include "common/module.h"

#include "igp/igp.h"
#include "igp/isisd_anomalies.h"
#include "igp/isisd_clock.h"
#include "igp/param_updates.h"
#include "igp/isisd_frr.h"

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

    if (!IS_MPLS_TE(area->mta))
        srpm_add_obstacle(findings, "add `mpls-te on` under `router isis %s`", area->area_tag);
    // Only the extended IS reachability TLV has sub-TLVs (RFC 5305 §3).
    if (!area->newmetric)
        srpm_add_obstacle(findings, "add `metric-style wide` under `router isis %s`",
                          area->area_tag);
    if (circuit->is_passive)
        srpm_add_obstacle(findings, "remove `isis passive` from `interface %s`", ifp->name);
    else if (json_object_array_length(findings->neighbors) == 0)
        srpm_add_obstacle(findings, "IS-IS has no adjacency on %s", ifp->name);
}

// isisd ignores new parameters while a circuit is down, and floods the old ones when it is back.
static int withdraw_while_down(struct interface *ifp, const struct if_link_params *before) {
    static const struct {
        uint32_t parameter, subtlv;
    } metrics[] = {
        {LP_DELAY, EXT_DELAY},       {LP_MM_DELAY, EXT_MM_DELAY},   {LP_DELAY_VAR, EXT_DELAY_VAR},
        {LP_PKT_LOSS, EXT_PKT_LOSS}, {LP_TE_METRIC, EXT_TE_METRIC},
    };
    const struct isis_circuit *circuit = circuit_scan_by_ifp(ifp);

    if (!circuit || !circuit->ext || circuit->state == C_STATE_UP || !ifp->link_params)
        return 0;
    for (size_t i = 0; i < array_size(metrics); i++) {
        if (!IS_PARAM_SET(ifp->link_params, metrics[i].parameter))
            UNSET_SUBTLV(circuit->ext, metrics[i].subtlv);
    }
    // The operator's own may be back in place of ours.
    circuit->ext->te_metric = ifp->link_params->te_metric;
    return 0;
}

static void params_changed(struct interface *ifp) {
    withdraw_while_down(ifp, NULL);
    isis_mpls_te_update(ifp);
    srpm_set_a_bits(ifp);
}

// isisd notes a neighbour's address for TE only as it learns it, so it is missing if `mpls-te on`
// came later. A receiver needs it to tell which of two parallel links the values belong to.
static void note_neighbor_address(const struct isis_circuit *circuit) {
    const struct isis_adjacency *neighbor = srpm_only_neighbor(circuit);

    if (neighbor && circuit->ip_router && neighbor->ipv4_address_count) {
        circuit->ext->neigh_addr = neighbor->ipv4_addresses[0];
        SET_SUBTLV(circuit->ext, EXT_NEIGH_ADDR);
    }
    if (neighbor && circuit->ipv6_router && neighbor->global_ipv6_count) {
        circuit->ext->neigh_addr6 = neighbor->global_ipv6_addrs[0];
        SET_SUBTLV(circuit->ext, EXT_NEIGH_ADDR6);
    }
}

// isisd ignores parameters that come before the circuit is up, as they can at its start. So steady
// values would stay away.
static void mend(struct interface *ifp) {
    struct isis_circuit *circuit = circuit_scan_by_ifp(ifp);
    struct isis_ext_subtlvs before;

    if (circuit->state != C_STATE_UP || !IS_MPLS_TE(circuit->area->mta))
        return;
    if (!circuit->ext) {
        params_changed(ifp);
        return;
    }

    memcpy(&before, circuit->ext, sizeof(before));
    isis_link_params_update(circuit, ifp);
    srpm_set_a_bits(ifp);
    note_neighbor_address(circuit);
    if (memcmp(&before, circuit->ext, sizeof(before)) != 0)
        params_changed(ifp);
}

int srpm_module_init(void) {
    static const struct srpm_igp isis = {
        .name = "isis",
        .has_flex_algo = FRR_HAS_FLEX_ALGO,
        .router_id = router_id,
        .runs_on = runs_on,
        .inspect = inspect,
        .params_changed = params_changed,
        .mend = mend,
        .tick = srpm_follow_clock_steps,
    };

    srpm_igp_register(&isis);
    srpm_anomalies_init();
    hook_register(srpm_params_updated, withdraw_while_down);
    return 0;
}
