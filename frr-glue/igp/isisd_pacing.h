// Floods our changes without delaying isisd's own. After an LSP, isisd waits `lsp-gen-interval` (30
// s by default) before it floods even a link failure, and each request for an LSP postpones one
// that is due. So our changes make no such request, and delay only our own next change.
#pragma once

#include "igp/isisd_frr.h"

void srpm_pacing_init(void);

// Has the circuit's entry flooded as soon as `lsp-gen-interval` allows.
void srpm_entry_changed(const struct isis_circuit *circuit);
