#include "common/frr_compat.h"

#include "common/arguments.h"

#define MAX_ARGUMENTS 4096

char **srpm_arguments(int *count) {
    static char *arguments[MAX_ARGUMENTS + 1];
    FILE *file = fopen("/proc/self/cmdline", "re");

    for (*count = 0; file && *count < MAX_ARGUMENTS; ++*count) {
        char *argument = NULL;
        size_t size = 0;

        if (getdelim(&argument, &size, '\0', file) < 0) {
            free(argument);
            break;
        }
        arguments[*count] = argument;
    }
    if (file)
        fclose(file);
    return arguments;
}
