// Puts the A bits that zebra sent (RFC 8570 §4) into the LSP. isisd copies the link parameters to
// the circuit's sub-TLVs, which clears the bits, and builds the LSP from those in a later event.
// The bits are set in between.
#pragma once

#include "common/link_params.h"

// To follow each call of isis_link_params_update.
void srpm_set_a_bits(struct interface *ifp);
