// Keeps what we add to the LSP within what isisd can pack. isisd checks none of this itself:
//
// - An entry whose sub-TLVs do not fit in one TLV makes it flood an empty LSP.
// - It makes sure of room for 180 bytes of sub-TLVs, and aborts if more cross a fragment's end.
// - It drops what does not fit in 256 fragments, and the prefixes come last.
#pragma once

#include "igp/igp.h"
#include "igp/isisd_frr.h"

// Gives each measured link of the area as much as fits. It must run between anything that can make
// an entry longer and the next LSP.
void srpm_fit_area(struct isis_area *area);

// Says what is left out of the interface's entry, if anything.
void srpm_report_left_out(const struct interface *ifp, struct srpm_findings *findings);
