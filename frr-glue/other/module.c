// srpm.so, which FRR loads for `-M srpm` when DAEMON_srpm.so does not load. It does nothing, so
// that the option can be given to every daemon.
#include "common/frr_compat.h"

#include "common/version_check.h"

#include <dlfcn.h>

static bool needs_own_module(const char *daemon) {
    static const char *const daemons[] = {"zebra", "pathd", "isisd", "ospfd"};

    for (size_t i = 0; i < array_size(daemons); i++) {
        if (strcmp(daemon, daemons[i]) == 0)
            return true;
    }
    return false;
}

// FRR has thrown the loader's error away by now, so ask the loader again.
static void explain_failure(const char *daemon) {
    Dl_info self;
    char path[PATH_MAX];

    if (!dladdr((void *)explain_failure, &self))
        return;
    const char *slash = strrchr(self.dli_fname, '/');
    int folder_length = slash ? (int)(slash + 1 - self.dli_fname) : 0;
    snprintf(path, sizeof(path), "%.*s%s_srpm.so", folder_length, self.dli_fname, daemon);
    fprintf(stderr, "srpm: %s needs its own module: %s\n", daemon,
            dlopen(path, RTLD_NOW) ? path : dlerror());
}

// A module that was built for another FRR may lack a symbol, and fail before its own check runs. If
// this one loaded in its place, the daemon would silently run without srpm.
static int init(void) {
    const char *daemon = program_invocation_short_name;

    if (!needs_own_module(daemon))
        return 0;
    if (srpm_frr_version_fits("this module"))
        explain_failure(daemon);
    return -1;
}

// Not FRR_MODULE_SETUP, which calls into libfrr: this has to load into any version.
static const struct frrmod_info info = {
    .name = "srpm",
    .version = SRPM_VERSION,
    .description = "Nothing to do in this daemon",
    .init = init,
};
static union _frrmod_runtime_u runtime = {.r = {.info = &info}};
DSO_SELF struct frrmod_runtime *frr_module = &runtime.r;
