// What the modules of isisd and ospfd have in common.
#pragma once

#include "common/link_params.h"
#include "igp/findings.h"

#include "lib/zclient.h"

struct srpm_igp {
    const char *name;
    // The tag of the lines with its databases.
    const char *databases_key;
    // The daemon's variable for its connection to zebra, which is set after the module's init.
    struct zclient **zebra;
    bool has_flex_algo;
    // Why a member of a bundle can be left out, in words for the operator.
    const char *member_limit;
    // NULL while the router has none.
    json_object *(*router_id)(void);
    bool (*runs_on)(struct interface *ifp);
    // Lists the neighbours on one of the IGP's interfaces, and whatever keeps its values from being
    // flooded.
    void (*inspect)(struct interface *ifp, struct srpm_findings *findings);
    // Acts on the interface's new link parameters, in place of the IGP.
    void (*params_changed)(struct interface *ifp);
    // Called every few seconds for an interface that has measured values, to make up for what
    // the IGP itself forgets to do. May be NULL.
    void (*repair)(struct interface *ifp);
    // Called every second.
    void (*tick)(void);
};

// To be called from the module's init.
void srpm_igp_register(const struct srpm_igp *igp);
