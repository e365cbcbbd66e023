// The Prefix SIDs in an IGP's database.
#pragma once

#include "common/frr_compat.h"

#include "lib/mpls.h"
#include "lib/prefix.h"

struct srpm_prefix_sid {
    struct prefix prefix;
    // The incoming label at this router.
    mpls_label_t label;
    uint8_t algorithm;
    bool local;
    bool no_php;
};

struct srpm_prefix_sids;

// Each IGP's module defines this, to add all that its database has. Repeats do no harm.
void srpm_find_prefix_sids(struct srpm_prefix_sids *sids);
void srpm_add_prefix_sid(struct srpm_prefix_sids *sids, const struct srpm_prefix_sid *sid);

// Writes the member `prefixSids`.
void srpm_report_prefix_sids(FILE *out);
