// ospfd's own headers, in the order that they need, and its hooks for opaque LSAs.
#pragma once

#include "common/frr_compat.h"

#include "lib/if.h"
#include "lib/ldp_sync.h"
#include "lib/stream.h"
#include "lib/table.h"
#include "ospfd/ospfd.h"
#include "ospfd/ospf_interface.h"
#include "ospfd/ospf_asbr.h"
#include "ospfd/ospf_flood.h"
#include "ospfd/ospf_ism.h"
#include "ospfd/ospf_lsa.h"
#include "ospfd/ospf_lsdb.h"
#include "ospfd/ospf_neighbor.h"
#include "ospfd/ospf_nsm.h"
#include "ospfd/ospf_opaque.h"
#include "ospfd/ospf_te.h"

// ospfd exports these, but not every version declares them in a header.
extern struct ospf_mpls_te OspfMplsTE;
extern struct zclient *ospf_zclient;

// ospfd has its lists of hooks only from `frr_late_init` on. It calls those of the wildcard first,
// then those of each LSA type. Within a list, each opaque type can be taken once.

// `hook` sees every LSA as it enters the database, before ospfd's own hooks and the flooding.
static inline bool srpm_watch_new_lsas(uint8_t opaque_type, int (*hook)(struct ospf_lsa *)) {
    return ospf_register_opaque_functab(OPAQUE_TYPE_WILDCARD, opaque_type, NULL, NULL, NULL, NULL,
                                        NULL, NULL, NULL, NULL, NULL, NULL, hook, NULL) == 0;
}

// `hook` runs after the one for traffic engineering, which is in the list of area-scope LSAs.
static inline bool srpm_watch_interface_states(void (*hook)(struct ospf_interface *, int old)) {
    return ospf_register_opaque_functab(OSPF_OPAQUE_AS_LSA, OPAQUE_TYPE_WILDCARD, NULL, NULL, hook,
                                        NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL) == 0;
}
