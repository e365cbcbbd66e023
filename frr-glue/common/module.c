#include "common/module.h"

#include "common/version_check.h"

static const char *vty_socket_option;

// The priority puts this before the constructors of FRR's macros, which already use its ABI. A
// daemon ends whenever one of its modules fails to load, so ending it here loses nothing.
__attribute__((constructor(101))) static void refuse_another_frr(void) {
    if (!srpm_frr_version_fits("this module"))
        _exit(EXIT_FAILURE);
}

// libfrr does not export the value of --vty_socket, but glibc passes the command line to
// constructors.
__attribute__((constructor)) static void find_vty_socket_option(int argc, char **argv) {
    static const char shortest_spelling[] = "--vty_s";

    for (int i = 1; i < argc; i++) {
        if (strncmp(argv[i], shortest_spelling, strlen(shortest_spelling)) == 0) {
            const char *equals = strchr(argv[i], '=');
            vty_socket_option = equals ? equals + 1 : argv[i + 1];
        }
    }
}

const char *srpm_run_dir(void) {
    return vty_socket_option ? vty_socket_option : frr_runstatedir;
}

FRR_MODULE_SETUP(.name = "srpm", .version = SRPM_VERSION,
                 .description = "Performance measurement for SR-MPLS", .init = srpm_module_init);
