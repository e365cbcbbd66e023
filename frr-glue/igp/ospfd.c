// ospfd's module: reports each interface's neighbours, and what keeps its TE LSA from being sent.
#include "common/module.h"

#include "igp/igp.h"
#include "igp/ospfd_te_lsas.h"
#include "igp/ospfd_frr.h"

// OSPF runs once for each of an interface's addresses; traffic engineering takes the first.
static struct ospf_interface *first_ospf_interface(struct interface *ifp) {
    if (!ifp->info)
        return NULL;
    for (struct route_node *node = route_top(IF_OIFS(ifp)); node; node = route_next(node)) {
        struct ospf_interface *oi = node->info;
        if (oi) {
            route_unlock_node(node);
            return oi;
        }
    }
    return NULL;
}

static json_object *router_id(void) {
    const struct ospf *ospf = ospf_lookup_by_vrf_id(VRF_DEFAULT);

    return ospf && ospf->router_id.s_addr ? srpm_address(AF_INET, &ospf->router_id) : NULL;
}

static bool runs_on(struct interface *ifp) {
    const struct ospf_interface *oi = first_ospf_interface(ifp);

    return oi && oi->area;
}

static struct mpls_te_link *find_te_link(const struct interface *ifp) {
    struct listnode *node;
    struct mpls_te_link *link;

    for (ALL_LIST_ELEMENTS_RO(OspfMplsTE.iflist, node, link)) {
        if (link->ifp == ifp)
            return link;
    }
    return NULL;
}

static void add_neighbors(struct srpm_findings *findings, const struct ospf_interface *oi) {
    for (struct route_node *node = route_top(oi->nbrs); node; node = route_next(node)) {
        const struct ospf_neighbor *neighbor = node->info;
        if (!neighbor || neighbor == oi->nbr_self || neighbor->state < NSM_TwoWay)
            continue;
        json_object *id = srpm_address(AF_INET, &neighbor->router_id);
        srpm_add_address(srpm_add_neighbor(findings, id), AF_INET, &neighbor->address.u.prefix4);
    }
}

static bool area_has_opaque_neighbor(const struct ospf_area *area) {
    struct listnode *node;
    struct ospf_interface *oi;

    for (ALL_LIST_ELEMENTS_RO(area->oiflist, node, oi)) {
        if (ospf_nbr_count_opaque_capable(oi) > 0)
            return true;
    }
    return false;
}

static bool has_router_address(void) {
    return OspfMplsTE.router_addr.header.type != 0;
}

static bool is_opaque_capable(const struct ospf_interface *oi) {
    return CHECK_FLAG(oi->ospf->config, OSPF_OPAQUE_CAPABLE);
}

static void add_router_obstacles(struct srpm_findings *findings, const struct ospf_interface *oi) {
    if (!is_opaque_capable(oi))
        srpm_add_obstacle(findings, SRPM_CONFIGURATION,
                          "add `capability opaque` under `router ospf`");
    if (!OspfMplsTE.enabled)
        srpm_add_obstacle(findings, SRPM_CONFIGURATION, "add `mpls-te on` under `router ospf`");
    if (!has_router_address())
        srpm_add_obstacle(findings, SRPM_CONFIGURATION,
                          "add `mpls-te router-address %pI4` under `router ospf`",
                          &oi->ospf->router_id);
}

static void add_link_obstacles(struct srpm_findings *findings, struct ospf_interface *oi) {
    const char *name = oi->ifp->name;

    if (oi->type == OSPF_IFTYPE_POINTOMULTIPOINT)
        srpm_add_obstacle(findings, SRPM_OTHER_OBSTACLE,
                          "ospfd has no TE LSA for point-to-multipoint networks like %s", name);
    else if (OSPF_IF_PASSIVE_STATUS(oi) == OSPF_IF_PASSIVE)
        srpm_add_obstacle(findings, SRPM_CONFIGURATION,
                          "add `no ip ospf passive` to `interface %s`", name);
    else if (oi->full_nbrs == 0)
        srpm_add_obstacle(findings, SRPM_NO_ADJACENCY, "OSPF has no full adjacency on %s", name);
    else if (is_opaque_capable(oi) && !area_has_opaque_neighbor(oi->area))
        srpm_add_obstacle(findings, SRPM_OTHER_OBSTACLE,
                          "no OSPF neighbour in area %pI4 has `capability opaque`",
                          &oi->area->area_id);
}

static void inspect(struct interface *ifp, struct srpm_findings *findings) {
    struct ospf_interface *oi = first_ospf_interface(ifp);

    findings->is_passive = OSPF_IF_PASSIVE_STATUS(oi) == OSPF_IF_PASSIVE;
    add_neighbors(findings, oi);
    add_router_obstacles(findings, oi);
    add_link_obstacles(findings, oi);
}

static bool can_originate(struct ospf_interface *oi, const struct mpls_te_link *link) {
    return OspfMplsTE.enabled && has_router_address() && is_opaque_capable(oi) &&
           oi->full_nbrs > 0 && link->area == oi->area && IS_STD_TE(link->type) &&
           link->link_type.header.type != 0 && link->link_id.header.type != 0;
}

static struct ospf_lsa *find_living_lsa(const struct mpls_te_link *link) {
    struct in_addr id = {
        htonl(SET_OPAQUE_LSID(OPAQUE_TYPE_TRAFFIC_ENGINEERING_LSA, link->instance))};

    if (!OspfMplsTE.enabled || !link->area)
        return NULL;

    struct ospf *ospf = link->area->ospf;
    struct ospf_lsa *lsa =
        ospf_lsa_lookup(ospf, link->area, OSPF_OPAQUE_AREA_LSA, id, ospf->router_id);
    return lsa && !IS_LSA_MAXAGE(lsa) ? lsa : NULL;
}

// ospfd originates a link's TE LSA only when its parameters change. So steady values would not be
// flooded after a flap of the link, or once the last missing line of configuration is typed.
static void repair(struct interface *ifp) {
    struct ospf_interface *oi = first_ospf_interface(ifp);
    struct mpls_te_link *link = find_te_link(ifp);

    if (!link || !can_originate(oi, link) || find_living_lsa(link))
        return;
    UNSET_FLAG(link->flags, LPFLG_LSA_ENGAGED);
    ospf_mpls_te_update_if(ifp);
}

// Whether the link has a TE LSA only because of values that have since been withdrawn.
static bool is_withdrawn(const struct interface *ifp) {
    return srpm_supplies_params(ifp->link_params) && !srpm_measured_metrics(ifp);
}

static void drop_params(struct mpls_te_link *link) {
    if_link_params_free(link->ifp);
    link->flags = LPFLG_LSA_INACTIVE;
}

static void params_changed(struct interface *ifp) {
    struct mpls_te_link *link = find_te_link(ifp);

    if (link && is_withdrawn(ifp) && !find_living_lsa(link))
        drop_params(link);
    else
        ospf_mpls_te_update_if(ifp);
}

static void flush_withdrawn(void) {
    struct listnode *node;
    struct mpls_te_link *link;

    for (ALL_LIST_ELEMENTS_RO(OspfMplsTE.iflist, node, link)) {
        if (!link->ifp || !is_withdrawn(link->ifp))
            continue;
        struct ospf_lsa *lsa = find_living_lsa(link);
        if (!lsa || srpm_flush_te_lsa(lsa))
            drop_params(link);
    }
}

// A link remembers its area after it has left it, even once the area is freed. New parameters then
// make ospfd originate the link's TE LSA there.
static void leave_area(struct ospf_interface *changed, int old_state) {
    struct mpls_te_link *link = find_te_link(changed->ifp);

    if (!link || changed->state != ISM_Down)
        return;
    link->area = NULL;
    for (struct route_node *node = route_top(IF_OIFS(changed->ifp)); node;
         node = route_next(node)) {
        const struct ospf_interface *oi = node->info;
        if (oi && oi->state != ISM_Down && !link->area)
            link->area = oi->area;
    }
}

static int watch_interfaces(frr_event_loop *loop) {
    if (!srpm_watch_interface_states(leave_area))
        zlog_err("srpm: ospfd refused the hook for interfaces, so stop measuring a link before "
                 "it leaves its area");
    return 0;
}

int srpm_module_init(void) {
    static const struct srpm_igp ospf = {
        .name = "ospf",
        .databases_key = "ospfDatabases",
        .zebra = &ospf_zclient,
        .member_limit = "an LSA takes only the first 128",
        .router_id = router_id,
        .runs_on = runs_on,
        .inspect = inspect,
        .params_changed = params_changed,
        .repair = repair,
        .tick = flush_withdrawn,
    };

    srpm_igp_register(&ospf);
    srpm_te_lsas_init();
    hook_register(frr_late_init, watch_interfaces);
    return 0;
}
