// Measured costs in ospfd.
//
// ospfd works an interface's cost out again at many events, from its parameters. So the measured
// cost goes into a copy of the parameters of the interface's address, which stands in for them. The
// configuration is written from another table, and never sees it. The copy is made again after
// every command.
#include "igp/costs.h"

#include "igp/ospfd_frr.h"

#include "lib/monotime.h"

// The areas whose router LSA is out of date. One may have been freed since.
static struct list stale_areas;
static frr_event *flooding;

static void flood(frr_event *event) {
    struct listnode *instance_node, *area_node;
    struct ospf *ospf;
    struct ospf_area *area;

    for (ALL_LIST_ELEMENTS_RO(om->ospf, instance_node, ospf)) {
        for (ALL_LIST_ELEMENTS_RO(ospf->areas, area_node, area)) {
            if (listnode_lookup(&stale_areas, area))
                ospf_router_lsa_update_area(area);
        }
    }
    list_delete_all_node(&stale_areas);
}

// Changes to several interfaces go into one LSA. False if it is too soon for that.
static bool set_cost(struct ospf_interface *oi, uint32_t cost) {
    if (oi->output_cost == cost || !oi->area)
        return true;

    const struct ospf_lsa *last = oi->area->router_lsa_self;
    if (last && monotime_since(&last->tv_orig, NULL) < SRPM_OSPF_GAP_US)
        return false;
    oi->output_cost = cost;
    if (!listnode_lookup(&stale_areas, oi->area))
        listnode_add(&stale_areas, oi->area);
    event_add_event(master, flood, NULL, 0, &flooding);
    return true;
}

static void remove_stand_in(struct ospf_interface *oi, const struct srpm_cost *cost) {
    if (cost->state && oi->params == cost->state)
        oi->params = ospf_lookup_if_params(oi->ifp, oi->address->u.prefix4);
}

// Only one address of an interface has a stand-in. Any other has its cost mended after each event.
static bool impose(struct ospf_interface *oi, struct srpm_cost *cost, bool has_stand_in) {
    struct ospf_if_params *stand_in = srpm_cost_state(cost, sizeof(*stand_in));
    uint32_t wanted = MIN(cost->wanted, SRPM_OSPF_DRAINED - 1);

    remove_stand_in(oi, cost);
    uint32_t own = ospf_if_get_output_cost(oi);
    bool is_typed = OSPF_IF_PARAM_CONFIGURED(IF_DEF_PARAMS(oi->ifp), output_cost_cmd) ||
                    OSPF_IF_PARAM_CONFIGURED(oi->params, output_cost_cmd);
    cost->configured = is_typed ? OSPF_IF_PARAM(oi, output_cost_cmd) : own;
    if (is_typed && cost->configured == SRPM_OSPF_DRAINED) {
        cost->overruled = "`ip ospf cost 65535` drains the link";
        return set_cost(oi, own);
    }

    if (has_stand_in) {
        *stand_in = oi->params ? *oi->params : (struct ospf_if_params){0};
        SET_IF_PARAM(stand_in, output_cost_cmd);
        stand_in->output_cost_cmd = wanted;
        oi->params = stand_in;
    }
    if (ldp_sync_if_is_enabled(IF_DEF_PARAMS(oi->ifp)->ldp_sync_info)) {
        cost->overruled = "LDP sync drains the link";
        return set_cost(oi, own);
    }
    if (wanted < cost->wanted)
        cost->overruled = "its costs end at 65534";
    return set_cost(oi, wanted);
}

static struct route_node *first_address(struct interface *ifp) {
    return IF_OSPF_IF_INFO(ifp) ? route_top(IF_OIFS(ifp)) : NULL;
}

bool srpm_impose_cost(struct srpm_cost *cost) {
    bool is_done = true, is_first = true;

    cost->overruled = NULL;
    for (struct route_node *node = first_address(cost->ifp); node; node = route_next(node)) {
        if (node->info) {
            is_done &= impose(node->info, cost, is_first);
            is_first = false;
        }
    }
    return is_done;
}

bool srpm_restore_cost(struct srpm_cost *cost, bool is_deleted) {
    bool is_done = true;

    for (struct route_node *node = first_address(cost->ifp); node; node = route_next(node)) {
        struct ospf_interface *oi = node->info;
        if (!oi)
            continue;
        remove_stand_in(oi, cost);
        is_done &= is_deleted || set_cost(oi, ospf_if_get_output_cost(oi));
    }
    return is_done;
}

void srpm_find_timers(json_object *timers) {
    struct listnode *node;
    struct ospf *ospf;

    for (ALL_LIST_ELEMENTS_RO(om->ospf, node, ospf)) {
        srpm_add_timer(timers, "timers throttle spf", MAX(ospf->spf_delay, ospf->spf_holdtime),
                       "set `timers throttle spf 0 50 1000` under `router ospf`");
        srpm_add_timer(timers, "timers lsa min-arrival", ospf->min_ls_arrival,
                       "remove that line from `router ospf`");
    }
}
