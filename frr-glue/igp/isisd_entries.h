// The size of a circuit's entries in the LSP: one for each topology, in TLV 22 or 222.
#pragma once

#include "igp/isisd_frr.h"

// Beside isisd's EXT_ bits, this stands for the application-specific link attributes as a whole.
#define EXT_ASLA (1u << 31)

struct srpm_entries {
    // The bytes of sub-TLVs in the entry that has most.
    int longest;
    // The bytes that all of them can take in an LSP.
    int total;
};

// The entries without the sub-TLVs in `omitted`. They include the SIDs that isisd may yet give the
// present adjacencies, since it adds those of TI-LFA and SRv6 without calling any hook.
struct srpm_entries srpm_measure_entries(const struct isis_circuit *circuit, uint32_t omitted);

// Takes sub-TLVs out of the circuit's entries.
void srpm_omit_subtlvs(struct isis_ext_subtlvs *subtlvs, uint32_t omitted);
