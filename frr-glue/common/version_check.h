// FRR has no stable ABI, so our code may run only in the version whose headers it was built with.
#pragma once

#include <stdbool.h>

// Whether the running FRR is that version. If not, tells stderr that `part` is not loaded and why.
bool srpm_frr_version_fits(const char *part);
