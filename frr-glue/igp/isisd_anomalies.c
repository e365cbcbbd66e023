#include "igp/isisd_anomalies.h"

#include "igp/param_updates.h"
#include "igp/isisd_frr.h"

#if FRR_HAS_FLEX_ALGO

// The application-specific link attributes (RFC 9479) have copies of the values.
static void set_in_aslas(struct isis_ext_subtlvs *subtlvs, uint32_t anomalous) {
    struct listnode *node;
    struct isis_asla_subtlvs *asla;

    for (ALL_LIST_ELEMENTS_RO(subtlvs->aslas, node, asla)) {
        if (anomalous & LP_DELAY)
            asla->delay |= TE_EXT_ANORMAL;
        if (anomalous & LP_MM_DELAY)
            asla->min_delay |= TE_EXT_ANORMAL;
        if (anomalous & LP_PKT_LOSS)
            asla->pkt_loss |= TE_EXT_ANORMAL;
    }
}

static bool configures_instance(const struct vty *vty) {
    return vty->node == ISIS_NODE || vty->node == ISIS_FLEX_ALGO_NODE;
}

#else

static void set_in_aslas(struct isis_ext_subtlvs *subtlvs, uint32_t anomalous) {}

static bool configures_instance(const struct vty *vty) {
    return vty->node == ISIS_NODE;
}

#endif

void srpm_set_a_bits(struct interface *ifp) {
    uint32_t anomalous = srpm_anomalous_metrics(ifp);
    const struct isis_circuit *circuit = anomalous ? circuit_scan_by_ifp(ifp) : NULL;
    if (!circuit || !circuit->ext)
        return;

    if (anomalous & LP_DELAY)
        circuit->ext->delay |= TE_EXT_ANORMAL;
    if (anomalous & LP_MM_DELAY)
        circuit->ext->min_delay |= TE_EXT_ANORMAL;
    if (anomalous & LP_PKT_LOSS)
        circuit->ext->pkt_loss |= TE_EXT_ANORMAL;
    set_in_aslas(circuit->ext, anomalous);
}

static int after_update(struct interface *ifp, const struct if_link_params *before) {
    srpm_set_a_bits(ifp);
    return 0;
}

// isisd also copies the parameters at `mpls-te on`, and at the first `flex-algo`.
static int after_command(struct vty *vty, const char *line) {
    struct vrf *vrf;
    struct interface *ifp;

    if (!configures_instance(vty))
        return 0;
    RB_FOREACH(vrf, vrf_name_head, &vrfs_by_name) {
        FOR_ALL_INTERFACES(vrf, ifp)
            srpm_set_a_bits(ifp);
    }
    return 0;
}

void srpm_anomalies_init(void) {
    hook_register(srpm_params_updated, after_update);
    hook_register(cmd_execute_done, after_command);
}
