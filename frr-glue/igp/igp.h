// What the modules of isisd and ospfd have in common.
#pragma once

#include "common/link_params.h"

#include "lib/json.h"
#include "lib/printfrr.h"
#include "lib/zclient.h"

// One interface's part of a report, as JSON arrays.
struct srpm_findings {
    json_object *neighbors;
    json_object *obstacles;
    // What is left out for lack of room, and why.
    json_object *omissions;
};

struct srpm_igp {
    const char *name;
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

// An address as JSON text; NULL, which is JSON's null, for none.
json_object *srpm_address(int family, const void *address);
// Writes a member of the report, and frees `value`.
void srpm_write_member(FILE *out, const char *key, json_object *value);

// Adds a neighbour, which takes over `id`, and returns the array for its addresses.
json_object *srpm_add_neighbor(struct srpm_findings *findings, json_object *id);
void srpm_add_address(json_object *addresses, int family, const void *address);
// The kinds of obstacle, as the engine names them. SRPM_CONFIGURATION's text is the fix.
#define SRPM_CONFIGURATION "configuration"
#define SRPM_NO_ADJACENCY "noAdjacency"
#define SRPM_OTHER_OBSTACLE "other"
void srpm_add_obstacle(struct srpm_findings *findings, const char *kind, const char *format, ...)
    PRINTFRR(3, 4);
