// Measured costs in ospf6d.
//
// ospf6d has one field for the configured cost and the cost in use. Ours stands in it, and makes
// way for the operator's while the configuration is being edited or written. LSAs are built in
// later events, so they always see ours.
#include "igp/ospf6d_costs.h"

#include "igp/costs.h"
#include "igp/ospf6d_frr.h"

#include "lib/monotime.h"

// libfrr exports this hook, but declares it in no header.
DECLARE_HOOK(cmd_execute, (struct vty * vty, const char *line, char **new_line),
             (vty, line, new_line));

struct overlay {
    // 0 while the field holds the operator's cost.
    uint32_t imposed;
    bool is_lifted;
    // The operator's cost, or 0 if it follows the bandwidth.
    uint32_t typed;
};

static int (*write_interfaces)(struct vty *vty);

static struct overlay *overlay_of(struct srpm_cost *cost) {
    return srpm_cost_state(cost, sizeof(struct overlay));
}

// ospf6d keeps its own function for this to itself.
static uint32_t cost_by_bandwidth(const struct ospf6_interface *oi) {
    const struct interface *ifp = oi->interface;
    const struct ospf6 *ospf6 = ifp->vrf->info;
    uint32_t speed = ifp->speed ? ifp->speed : OSPF6_INTERFACE_BANDWIDTH;
    uint32_t reference = ospf6 ? ospf6->ref_bandwidth : OSPF6_REFERENCE_BANDWIDTH;

    return MAX((uint32_t)((double)reference / (ifp->bandwidth ? ifp->bandwidth : speed) + 0.5), 1u);
}

static uint32_t typed_cost(const struct ospf6_interface *oi, const struct overlay *overlay) {
    if (overlay->imposed && !overlay->is_lifted)
        return overlay->typed;
    return CHECK_FLAG(oi->flag, OSPF6_INTERFACE_NOAUTOCOST) ? oi->cost : 0;
}

static void put_own(struct ospf6_interface *oi, uint32_t typed) {
    oi->cost = typed ? typed : cost_by_bandwidth(oi);
    if (!typed)
        UNSET_FLAG(oi->flag, OSPF6_INTERFACE_NOAUTOCOST);
}

// The flag keeps ospf6d from working the cost out again.
static void put_ours(struct ospf6_interface *oi, struct overlay *overlay, uint32_t cost) {
    overlay->typed = typed_cost(oi, overlay);
    overlay->is_lifted = false;
    oi->cost = overlay->imposed = cost;
    SET_FLAG(oi->flag, OSPF6_INTERFACE_NOAUTOCOST);
}

static bool may_flood(const struct ospf6_interface *oi) {
    if (!oi->area)
        return true;

    const struct ospf6_lsa *last = ospf6_lsdb_lookup(htons(OSPF6_LSTYPE_ROUTER), 0,
                                                     oi->area->ospf6->router_id, oi->area->lsdb);
    return !last || monotime_since(&last->installed, NULL) >= SRPM_OSPF_GAP_US;
}

static void flood(struct ospf6_interface *oi) {
    if (!oi->area)
        return;
    ospf6_interface_connected_route_update(oi->interface);
    OSPF6_ROUTER_LSA_SCHEDULE(oi->area);
    OSPF6_INTRA_PREFIX_LSA_SCHEDULE_STUB(oi->area);
}

bool srpm_restore_cost(struct srpm_cost *cost, bool is_deleted) {
    struct ospf6_interface *oi = cost->ifp->info;
    struct overlay *overlay = overlay_of(cost);

    if (!oi || !overlay->imposed || is_deleted)
        return true;
    if (!may_flood(oi))
        return false;
    put_own(oi, typed_cost(oi, overlay));
    *overlay = (struct overlay){0};
    flood(oi);
    return true;
}

bool srpm_impose_cost(struct srpm_cost *cost) {
    struct ospf6_interface *oi = cost->ifp->info;
    struct overlay *overlay = overlay_of(cost);
    uint32_t wanted = MIN(cost->wanted, SRPM_OSPF_DRAINED - 1);

    cost->overruled = wanted < cost->wanted ? "its costs end at 65534" : NULL;
    if (!oi) {
        *overlay = (struct overlay){0};
        return true;
    }

    uint32_t typed = typed_cost(oi, overlay);
    cost->configured = typed ? typed : cost_by_bandwidth(oi);
    if (typed == SRPM_OSPF_DRAINED) {
        cost->overruled = "`ipv6 ospf6 cost 65535` drains the link";
        return srpm_restore_cost(cost, false);
    }
    if (overlay->imposed == wanted)
        return true;
    if (!may_flood(oi))
        return false;
    put_ours(oi, overlay, wanted);
    flood(oi);
    return true;
}

static void lift(struct srpm_cost *cost) {
    struct overlay *overlay = overlay_of(cost);

    if (cost->ifp->info && overlay->imposed && !overlay->is_lifted) {
        put_own(cost->ifp->info, overlay->typed);
        overlay->is_lifted = true;
    }
}

static void lay_back(struct srpm_cost *cost) {
    struct overlay *overlay = overlay_of(cost);

    if (cost->ifp->info && overlay->is_lifted)
        put_ours(cost->ifp->info, overlay, overlay->imposed);
}

// The command may have given the interface's prefixes the operator's cost.
static void lay_back_after_command(struct srpm_cost *cost) {
    struct ospf6_interface *oi = cost->ifp->info;
    struct overlay *overlay = overlay_of(cost);

    if (!oi || !overlay->is_lifted)
        return;
    lay_back(cost);

    struct ospf6_route *prefix = ospf6_route_head(oi->route_connected);
    bool has_other_cost = prefix && prefix->path.cost != oi->cost;
    if (prefix)
        ospf6_route_unlock(prefix);
    if (has_other_cost)
        flood(oi);
}

static int write_own_costs(struct vty *vty) {
    srpm_for_each_cost(lift);
    int written = write_interfaces(vty);
    srpm_for_each_cost(lay_back);
    return written;
}

static int before_command(struct vty *vty, const char *line, char **new_line) {
    if (vty->node == INTERFACE_NODE)
        srpm_for_each_cost(lift);
    return 0;
}

static int after_command(struct vty *vty, const char *line) {
    srpm_for_each_cost(lay_back_after_command);
    return 0;
}

static int wrap_writing(frr_event_loop *loop) {
    struct cmd_node *node = vector_lookup(cmdvec, INTERFACE_NODE);

    write_interfaces = node->config_write;
    node->config_write = write_own_costs;
    return 0;
}

void srpm_ospf6_costs_init(void) {
    hook_register(frr_late_init, wrap_writing);
    hook_register(cmd_execute, before_command);
    hook_register(cmd_execute_done, after_command);
}

void srpm_find_timers(json_object *timers) {
    struct listnode *node;
    struct ospf6 *ospf6;

    for (ALL_LIST_ELEMENTS_RO(om6->ospf6, node, ospf6)) {
        srpm_add_timer(timers, "timers throttle spf", MAX(ospf6->spf_delay, ospf6->spf_holdtime),
                       "set `timers throttle spf 0 50 1000` under `router ospf6`");
        srpm_add_timer(timers, "timers lsa min-arrival", ospf6->lsa_minarrival,
                       "remove that line from `router ospf6`");
    }
}
