// ospf6d's own headers, in the order that they need.
#pragma once

#include "common/frr_compat.h"

#include "lib/if.h"
#include "lib/linklist.h"
#include "lib/prefix.h"
#include "lib/table.h"
#include "ospf6d/ospf6_proto.h"
#include "ospf6d/ospf6_lsa.h"
#include "ospf6d/ospf6_lsdb.h"
#include "ospf6d/ospf6_route.h"
#include "ospf6d/ospf6_message.h"
#include "ospf6d/ospf6_top.h"
#include "ospf6d/ospf6_area.h"
#include "ospf6d/ospf6_interface.h"
#include "ospf6d/ospf6_neighbor.h"
#include "ospf6d/ospf6_intra.h"
#include "ospf6d/ospf6d.h"

// NULL unless OSPFv3 runs on the interface.
static inline struct ospf6_interface *srpm_ospf6_interface(const struct interface *ifp) {
    struct ospf6_interface *oi = ifp->info;

    return oi && oi->area ? oi : NULL;
}
