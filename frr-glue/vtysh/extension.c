// Preloaded into vtysh, which knows only the commands that it was compiled with.
#include "common/commands.h"

#include "common/version_check.h"
#include "vtysh/console.h"

#include "vtysh/vtysh.h"

#include <dlfcn.h>
#include <getopt.h>

// Weak, so that the library is harmless in any other program that inherits LD_PRELOAD.
extern struct option longopts[] __attribute__((weak));
#pragma weak vtysh_execute

static int argument_count;
static char **arguments;

// glibc hands constructors the command line.
__attribute__((constructor)) static void keep_arguments(int argc, char **argv) {
    argument_count = argc;
    arguments = argv;
}

// Whether vtysh only checks a file (-C), or marks it up for frr-reload.py (-m).
static bool only_checks_syntax(void) {
    bool checks = false;
    int option;

    opterr = 0;
    optind = 0;
    while ((option = getopt_long(argument_count, arguments, VTYSH_OPTIONS_WITH_VALUE "Cm", longopts,
                                 NULL)) != -1)
        checks |= option == 'C' || option == 'm';
    return checks;
}

// Removes this library from LD_PRELOAD: the pager, ping and shell that vtysh starts do not need it.
static void leave_ld_preload(void) {
    const char *preload = getenv("LD_PRELOAD");
    char *libraries = preload ? strdup(preload) : NULL;
    char *others = preload ? calloc(1, strlen(preload) + 1) : NULL;
    char *rest = libraries;

    for (char *library; others && (library = strsep(&rest, " :"));) {
        if (*library && !strstr(library, "libsrpm-vtysh.so"))
            strcat(strcat(others, *others ? ":" : ""), library);
    }
    if (others && *others)
        setenv("LD_PRELOAD", others, 1);
    else
        unsetenv("LD_PRELOAD");
    free(libraries);
    free(others);
}

static void install_commands(void) {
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

DSO_PUBLIC void cmd_init(int terminal) {
    void (*frr_cmd_init)(int) = (void (*)(int))dlsym(RTLD_NEXT, "cmd_init");

    frr_cmd_init(terminal);
    if (!vtysh_execute)
        return;
    leave_ld_preload();
    if (srpm_frr_version_fits("the vtysh extension"))
        install_commands();
}
