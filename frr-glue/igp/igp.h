// What the modules of isisd and ospfd have in common.
#pragma once

#include "common/link_params.h"

#include "lib/json.h"
#include "lib/printfrr.h"

// One interface's part of a report, as two JSON arrays.
struct srpm_findings {
    json_object *neighbors;
    json_object *obstacles;
};

struct srpm_igp {
    const char *name;
    bool has_flex_algo;
    // NULL while the router has none.
    json_object *(*router_id)(void);
    bool (*runs_on)(struct interface *ifp);
    // Lists the neighbours on an interface that it runs on, and what stops the flooding.
    void (*inspect)(struct interface *ifp, struct srpm_findings *findings);
    // Makes the IGP read the interface's link parameters again.
    void (*params_changed)(struct interface *ifp);
    // Called every few seconds for an interface that has measured values, to make up for what
    // the IGP itself forgets to do.
    void (*mend)(struct interface *ifp);
    // May be NULL.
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
void srpm_add_obstacle(struct srpm_findings *findings, const char *format, ...) PRINTFRR(2, 3);
