// Preloaded into vtysh, which knows only the commands that it was compiled with.
#include "loader/builds.h"
#include "loader/config_files.h"

#include <dlfcn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// Weak, so that the library is harmless in any other program that inherits LD_PRELOAD.
extern int vtysh_execute(const char *line) __attribute__((weak));

static char reason[SRPM_MAX_REASON];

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

// `srpm check` reads this line.
static void explain_once(void) {
    static bool has_explained;

    if (!has_explained)
        fprintf(stderr, "srpm: idle in vtysh: %s\n", reason);
    has_explained = true;
}

// vtysh calls this once it has read its options, and before it reads any file.
void cmd_init(int terminal) {
    void (*frr_cmd_init)(int) = (void (*)(int))dlsym(RTLD_NEXT, "cmd_init");

    frr_cmd_init(terminal);
    if (!vtysh_execute)
        return;
    leave_ld_preload();
    srpm_keep_lines_in_saved_files();

    void (*extend)(void) = (void (*)(void))srpm_load("vtysh", "srpm_extend_vtysh", reason);
    if (extend) {
        extend();
        return;
    }
    srpm_hide_lines_in_read_files(explain_once);
    if (isatty(STDERR_FILENO))
        explain_once();
}
