// How measured values travel in FRR's link parameters, from zebra to the IGPs.
#pragma once

#include "common/frr_compat.h"

#include "lib/if.h"
#include "lib/vrf.h"

#define SRPM_METRICS (LP_DELAY | LP_MM_DELAY | LP_DELAY_VAR | LP_PKT_LOSS)

// Each measured metric's bit in lp_status is repeated this far up, where FRR has no bits of its
// own. That is how the IGP modules tell our values from the operator's.
#define SRPM_MARK_SHIFT 20

// The LP_ bits of the metrics on `ifp` that were measured.
static inline uint32_t srpm_measured_metrics(const struct interface *ifp) {
    return ifp->link_params ? (ifp->link_params->lp_status >> SRPM_MARK_SHIFT) & SRPM_METRICS : 0;
}

// Whether the engine knows this interface by its index: it sees only its own network namespace.
static inline bool srpm_engine_sees(const struct interface *ifp) {
    return ifp->ifindex != IFINDEX_INTERNAL &&
           (ifp->vrf->vrf_id == VRF_DEFAULT || !vrf_is_backend_netns());
}
