#include "loader/builds.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define FIX "install srpm's package for this FRR, or build srpm again; then restart FRR"

// It has the same signature in every version of FRR. Until a configuration has been read, it
// returns the library's own version.
extern const char *frr_defaults_version(void) __attribute__((weak));

const char *srpm_loader_path(void) {
    Dl_info self;

    return dladdr((void *)srpm_loader_path, &self) ? self.dli_fname : "";
}

void *srpm_load(const char *part, const char *symbol, char reason[SRPM_MAX_REASON]) {
    const char *running = frr_defaults_version ? frr_defaults_version() : "of an unknown version";
    const char *self = srpm_loader_path();
    const char *slash = strrchr(self, '/');
    int folder_length = slash ? (int)(slash + 1 - self) : 0;
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "%.*ssrpm-frr-%s/%s.so", folder_length, self, running, part);
    if (strcmp(running, SRPM_BUILT_FOR) != 0 && access(path, F_OK) < 0) {
        snprintf(reason, SRPM_MAX_REASON, "built for FRR %s, but this is FRR %.40s: " FIX,
                 SRPM_BUILT_FOR, running);
        return NULL;
    }

    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    void *address = library ? dlsym(library, symbol) : NULL;
    if (!address)
        snprintf(reason, SRPM_MAX_REASON, "%.400s: " FIX, dlerror());
    return address;
}
