// What FRR loads for `-M srpm`: DAEMON_srpm.so is a link to this file, and a daemon that has no
// such link gets srpm.so. A daemon ends if a module fails, so this one never does.
#include "config.h"

#include <stdio.h>
#include <string.h>
#include <syslog.h>

#include "lib/module.h"

#include "loader/builds.h"

static int init(void);

// `show modules` prints this.
static struct frrmod_info info = {
    .name = "srpm",
    .version = SRPM_VERSION,
    .description = "Nothing to do in this daemon",
    .init = init,
};

// Not FRR_MODULE_SETUP, which calls into libfrr.
static union _frrmod_runtime_u runtime = {.r = {.info = &info}};
DSO_SELF struct frrmod_runtime *frr_module = &runtime.r;

static bool find_daemon(char *name, size_t size) {
    const char *path = srpm_loader_path();
    const char *slash = strrchr(path, '/');
    const char *file = slash ? slash + 1 : path;
    const char *end = strstr(file, "_srpm.so");

    if (end)
        snprintf(name, size, "%.*s", (int)(end - file), file);
    return end;
}

// FRR's own log is part of the ABI that may have changed.
static void stay_idle(const char *daemon, const char *reason) {
    static char description[SRPM_MAX_REASON + 16];

    snprintf(description, sizeof(description), "Idle: %s", reason);
    info.description = description;
    fprintf(stderr, "srpm: idle in %s: %s\n", daemon, reason);
    syslog(LOG_ERR, "srpm: idle in %s: %s", daemon, reason);
}

static int init(void) {
    char daemon[32], reason[SRPM_MAX_REASON];

    if (!find_daemon(daemon, sizeof(daemon)))
        return 0;

    struct frrmod_runtime **module = srpm_load(daemon, "frr_module", reason);
    if (!module)
        stay_idle(daemon, reason);
    else if ((*module)->info->init() != 0)
        stay_idle(daemon, "it could not start; the daemon's standard error says why");
    else
        info.description = (*module)->info->description;
    return 0;
}
