// The sub-TLVs that a measured link has because of us: the metrics, and what isisd adds to any link
// that has link parameters.
#pragma once

#include "common/link_params.h"
#include "igp/isisd_frr.h"

#include "lib/typesafe.h"

#define EXT_METRICS (EXT_TE_METRIC | EXT_DELAY | EXT_MM_DELAY | EXT_DELAY_VAR | EXT_PKT_LOSS)

// What keeps sub-TLVs out of a link's entry.
enum srpm_shortage {
    SRPM_ENTRY_FULL,
    SRPM_FIRST_FRAGMENT_FULL,
    SRPM_FEW_FRAGMENTS,
};

PREDECL_RBTREE_UNIQ(link_tree);

struct srpm_link {
    struct link_tree_item item;
    const struct interface *ifp;
    // The EXT_ bits of the sub-TLVs that the link would lack without us.
    uint32_t added;
    // Those of them for which there is no room, and why.
    uint32_t left_out;
    enum srpm_shortage shortage;
    // The circuit's sub-TLVs before `srpm_fill_link`.
    struct isis_ext_subtlvs previous;
};

void srpm_links_init(void);

// NULL for a link that has no measured values.
struct srpm_link *srpm_find_link(const struct interface *ifp);
void srpm_add_link(const struct interface *ifp);
// Takes all that we added out of the link's entry, and forgets the link.
void srpm_remove_link(struct interface *ifp);

// Puts all that we want into the circuit's entry, whether or not it fits.
void srpm_fill_link(struct srpm_link *link, struct isis_circuit *circuit);
