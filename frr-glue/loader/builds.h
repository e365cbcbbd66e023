// FRR has no stable ABI, so srpm is built for one version of it. What FRR loads by name is only a
// loader, which uses nothing but the C library and so fits every version. The build itself lies
// beside it, in the folder srpm-frr-VERSION, and is opened only by that version of FRR.
#pragma once

#include <stddef.h>

#define SRPM_MAX_REASON 512

// The loader's own file, by the name that it was opened under.
const char *srpm_loader_path(void);

// The address of `symbol` in PART.so of the build for the running FRR. If there is none, this
// returns NULL and says why, and what to do about it, in `reason`.
void *srpm_load(const char *part, const char *symbol, char reason[SRPM_MAX_REASON]);
