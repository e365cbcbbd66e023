#include "common/module.h"

#include "common/arguments.h"

static const char *vty_socket_option;

// libfrr does not export the value of --vty_socket.
static void find_vty_socket_option(void) {
    static const char shortest_spelling[] = "--vty_s";
    int count;
    char **arguments = srpm_arguments(&count);

    for (int i = 1; i < count; i++) {
        if (strncmp(arguments[i], shortest_spelling, strlen(shortest_spelling)) == 0) {
            const char *equals = strchr(arguments[i], '=');
            vty_socket_option = equals ? equals + 1 : arguments[i + 1];
        }
    }
}

const char *srpm_run_dir(void) {
    return vty_socket_option ? vty_socket_option : frr_runstatedir;
}

static int start(void) {
    find_vty_socket_option();
    return srpm_module_init();
}

FRR_MODULE_SETUP(.name = "srpm", .version = SRPM_VERSION,
                 .description = "Performance measurement for SR-MPLS", .init = start);
