#include "igp/isisd_anomalies.h"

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

#else

static void set_in_aslas(struct isis_ext_subtlvs *subtlvs, uint32_t anomalous) {}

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
