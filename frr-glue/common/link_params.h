// How measured values travel in FRR's link parameters, from zebra to the IGPs.
#pragma once

#include "common/frr_compat.h"

#include "lib/if.h"
#include "lib/vrf.h"

#define SRPM_METRICS (LP_DELAY | LP_MM_DELAY | LP_DELAY_VAR | LP_PKT_LOSS)
// All that zebra's module can lay over an interface's own parameters.
#define SRPM_OVERLAID (SRPM_METRICS | LP_TE_METRIC)
#define SRPM_WITH_A_BIT (LP_DELAY | LP_MM_DELAY | LP_PKT_LOSS)

// Each measured metric's bit in lp_status is repeated this far up, where FRR has no bits of its
// own. That is how the IGP modules tell our values from the operator's.
#define SRPM_MARK_SHIFT 20
// It is repeated this far up too if the metric's A bit is set. The value itself has no room for
// that bit, since loss travels as a float.
#define SRPM_ANOMALY_SHIFT 10
// The operator has no `link-params` on the interface: it has parameters only because of us.
#define SRPM_SUPPLIED (1u << 30)
// The measured TE metric stands in place of the operator's.
#define SRPM_HIDES_TE_METRIC (1u << 31)

_Static_assert(SRPM_OVERLAID << SRPM_MARK_SHIFT < SRPM_SUPPLIED, "the marks must lie below");
_Static_assert(SRPM_WITH_A_BIT << SRPM_ANOMALY_SHIFT < 1 << SRPM_MARK_SHIFT &&
                   LP_DELAY << SRPM_ANOMALY_SHIFT > LP_USE_BW,
               "the A bits must lie between FRR's bits and the marks");

// The LP_ bits of the metrics in `params` that were measured.
static inline uint32_t srpm_marks(const struct if_link_params *params) {
    return params ? (params->lp_status >> SRPM_MARK_SHIFT) & SRPM_OVERLAID : 0;
}

static inline bool srpm_supplies_params(const struct if_link_params *params) {
    return params && (params->lp_status & SRPM_SUPPLIED);
}

static inline uint32_t srpm_measured_metrics(const struct interface *ifp) {
    return srpm_marks(ifp->link_params);
}

// The LP_ bits of the measured metrics whose A bit is set.
static inline uint32_t srpm_anomalous_metrics(const struct interface *ifp) {
    uint32_t candidates = srpm_measured_metrics(ifp) & SRPM_WITH_A_BIT;

    return candidates ? (ifp->link_params->lp_status >> SRPM_ANOMALY_SHIFT) & candidates : 0;
}

// Whether the engine knows this interface by its index: it sees only its own network namespace.
static inline bool srpm_engine_sees(const struct interface *ifp) {
    return ifp->ifindex != IFINDEX_INTERNAL &&
           (ifp->vrf->vrf_id == VRF_DEFAULT || !vrf_is_backend_netns());
}
