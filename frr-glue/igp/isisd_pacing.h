// Floods our changes without holding up isisd's own. After an LSP isisd waits `lsp-gen-interval`,
// 30 s by default, before it floods even the failure of a link, and each request for an LSP
// postpones one that is due. So ours make no request, and start no wait but for our next.
#pragma once

#include "igp/isisd_frr.h"

void srpm_pacing_init(void);

// Has the circuit's entry flooded as soon as `lsp-gen-interval` allows.
void srpm_entry_changed(const struct isis_circuit *circuit);
