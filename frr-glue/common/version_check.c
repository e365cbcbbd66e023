#include "common/frr_compat.h"

#include "common/version_check.h"

#include "lib/defaults.h"

#ifndef SRPM_BUILT_FOR
#define SRPM_BUILT_FOR FRR_VER_SHORT
#endif

bool srpm_frr_version_fits(const char *part) {
    // This function has the same signature in every version of FRR. Until a configuration has been
    // read, it returns the library's own version.
    const char *running = frr_defaults_version();

    if (strcmp(running, SRPM_BUILT_FOR) == 0)
        return true;
    fprintf(stderr,
            "srpm: %s was built for FRR %s and refuses to load into FRR %s; "
            "build and install srpm again\n",
            part, SRPM_BUILT_FOR, running);
    return false;
}
