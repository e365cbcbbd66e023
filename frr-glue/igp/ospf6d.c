// ospf6d's module: reports each interface's neighbours, and imposes measured costs. OSPFv3 has no
// traffic engineering in FRR, so no metrics are flooded.
#include "common/module.h"

#include "common/engine_client.h"
#include "common/link_params.h"
#include "igp/costs.h"
#include "igp/findings.h"
#include "igp/ospf6d_costs.h"
#include "igp/ospf6d_frr.h"

static json_object *describe(const struct ospf6_interface *oi) {
    struct srpm_findings findings = srpm_no_findings();
    struct listnode *node;
    const struct ospf6_neighbor *neighbor;

    for (ALL_LIST_ELEMENTS_RO(oi->neighbor_list, node, neighbor)) {
        if (neighbor->state < OSPF6_NEIGHBOR_TWOWAY)
            continue;
        json_object *id = srpm_address(AF_INET, &neighbor->router_id);
        srpm_add_address(srpm_add_neighbor(&findings, id), AF_INET6, &neighbor->linklocal_addr);
    }
    findings.is_passive = CHECK_FLAG(oi->flag, OSPF6_INTERFACE_PASSIVE);
    return srpm_describe(oi->interface, &findings);
}

static void report(json_object *interfaces) {
    struct vrf *vrf;
    struct interface *ifp;

    RB_FOREACH(vrf, vrf_id_head, &vrfs_by_id) {
        FOR_ALL_INTERFACES(vrf, ifp) {
            if (srpm_engine_sees(ifp) && srpm_ospf6_interface(ifp))
                json_object_array_add(interfaces, describe(ifp->info));
        }
    }
}

int srpm_module_init(void) {
    static const struct srpm_client client = {
        .name = "ospf6",
        .report = report,
        .report_labels = srpm_report_slow_timers,
        .follow_orders = srpm_costs_follow_orders,
        .engine_lost = srpm_costs_hold,
        .tick = srpm_costs_tick,
    };

    srpm_client_register(&client);
    srpm_costs_init();
    srpm_ospf6_costs_init();
    return 0;
}
