// This router's own Adjacency SIDs.
#pragma once

#include "common/frr_compat.h"

#include "lib/if.h"
#include "lib/json.h"
#include "lib/mpls.h"

struct srpm_adjacency_sid {
    mpls_label_t label;
    const struct interface *ifp;
    int family;
    // Either is NULL if that end has none.
    const void *local_address;
    const void *remote_address;
    // The report takes ownership of this.
    json_object *neighbor;
};

// Each IGP's module defines this, to add all that it has to the array `sids`.
void srpm_find_adjacency_sids(json_object *sids);
void srpm_add_adjacency_sid(json_object *sids, const struct srpm_adjacency_sid *sid);

// Writes the member `adjacencySids`.
void srpm_report_adjacency_sids(FILE *out);
