// The parts of an IGP's report.
#pragma once

#include "common/frr_compat.h"

#include "lib/json.h"
#include "lib/printfrr.h"

// One interface's part of a report. The first three are JSON arrays.
struct srpm_findings {
    json_object *neighbors;
    json_object *obstacles;
    // What is left out for lack of room, and why.
    json_object *omissions;
    bool is_passive;
};

struct srpm_findings srpm_no_findings(void);
// The interface's entry in the report. It takes over the arrays.
json_object *srpm_describe(const struct interface *ifp, struct srpm_findings *findings);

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
