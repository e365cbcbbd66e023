// Adds srpm's commands to vtysh.
#include "common/commands.h"

#include "common/arguments.h"
#include "vtysh/console.h"

#include "vtysh/vtysh.h"

#include <getopt.h>

// vtysh exports this, but declares it in no header.
extern struct option longopts[];

// Whether vtysh only checks a file (-C), or marks it up for frr-reload.py (-m).
static bool only_checks_syntax(void) {
    bool checks = false;
    int count, option;
    char **arguments = srpm_arguments(&count);

    opterr = 0;
    optind = 0;
    while ((option =
                getopt_long(count, arguments, VTYSH_OPTIONS_WITH_VALUE "Cm", longopts, NULL)) != -1)
        checks |= option == 'C' || option == 'm';
    return checks;
}

// The loader calls this.
DSO_PUBLIC void srpm_extend_vtysh(void) {
    // A check never reaches the engine, so a catch-all would pass any bad line, and frr-reload.py
    // would remove the good line that it replaces before finding out.
    bool with_catch_alls = !only_checks_syntax();

    for (const struct srpm_command *command = srpm_commands; command->syntax; command++) {
        if (command->catch_all && !with_catch_alls)
            continue;
        if (command->node == CONFIG_NODE)
            srpm_install_command(command, NULL, VTYSH_PATHD);
        else
            srpm_install_command(command, srpm_console_execute, 0);
    }
}
