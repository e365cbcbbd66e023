// Fragments of this router's LSP that we originate. They are in isisd's database, which floods and
// ages them, but not on fragment 0's list, where each regeneration would purge them. isisd takes
// one over when its own LSP grows that far.
//
// None is ever purged. When a purged fragment leaves an FRR router's database, that router drops
// all of the originator from its TE database, until the originator's next LSP.
#pragma once

#include "igp/isisd_frr.h"

#define LAST_FRAGMENT 255

// Fragment 0, or NULL.
struct isis_lsp *srpm_own_lsp(struct isis_area *area, int level);
// Where a fragment's TLVs start: after the header and the Authentication TLV.
size_t srpm_tlvs_at(const struct isis_area *area, int level);
// How many fragments isisd fills, in the level that has most.
int srpm_count_fragments(struct isis_area *area);
bool srpm_is_free_fragment(struct isis_lsp *zero, int number);

// Gives a free fragment these TLVs, or none for NULL. To be called every second: it refreshes the
// fragment, and holds back a change that comes too soon.
void srpm_keep_fragment(struct isis_lsp *zero, int number, struct stream *tlvs);
// Takes over the fragments that isisd has just purged. To be called when we have shortened its LSP.
void srpm_keep_purged_fragments(struct isis_lsp *zero);
// Refreshes the empty fragments that we have taken over, up to the number `last`.
void srpm_keep_empty_fragments(struct isis_lsp *zero, int last);
