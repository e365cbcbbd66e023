// This stands in for fopen, fclose and cmd_execute, because those do not change with FRR's version.
#undef _FILE_OFFSET_BITS

#include "loader/config_files.h"

#include "common/sockets.h"
#include "loader/own_lines.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

// vtysh's own: the folder of the daemons' sockets, and the path of frr.conf.
extern char vtydir[] __attribute__((weak));
extern char frr_config[] __attribute__((weak));

// A file that is being written, and the lines of ours that it had.
struct rewrite {
    char path[PATH_MAX];
    char *lines;
    bool engine_ran;
};

static bool keeps_lines;
static void (*explain_hiding)(void);
static struct rewrite integrated;
static FILE *integrated_file;

static bool engine_runs(void) {
    int fd = vtydir ? srpm_connect(vtydir, SRPM_CONSOLE_SOCKET) : -1;

    if (fd >= 0)
        close(fd);
    // A full backlog is a sign of life too.
    return fd >= 0 || (vtydir && errno == EAGAIN);
}

// An engine that ran throughout has written its lines, and if there are none they were removed.
static void restore_lines(struct rewrite *rewrite) {
    char *written = rewrite->lines ? srpm_own_lines(rewrite->path) : NULL;

    if (rewrite->lines && !written && !(rewrite->engine_ran && engine_runs())) {
        FILE *file = fopen(rewrite->path, "ae");
        bool is_saved = file && fprintf(file, "%s!\n", rewrite->lines) > 0 && fflush(file) == 0 &&
                        fsync(fileno(file)) == 0;

        if (is_saved)
            printf("srpm does not run, so its lines in %s stay as they were\n", rewrite->path);
        else
            printf("%% srpm's lines are now only in %s.sav: %s\n", rewrite->path, strerror(errno));
        if (file)
            fclose(file);
    }
    free(written);
    free(rewrite->lines);
    rewrite->lines = NULL;
}

static void start_saving(FILE *file, const char *path) {
    char backup[PATH_MAX];

    // vtysh has just renamed the old file.
    snprintf(backup, sizeof(backup), "%s.sav", path);
    snprintf(integrated.path, sizeof(integrated.path), "%s", path);
    integrated.lines = srpm_own_lines(backup);
    integrated.engine_ran = integrated.lines && engine_runs();
    integrated_file = file;
}

static FILE *hide_lines(FILE *file) {
    struct stat status;
    bool had_any;

    if (fstat(fileno(file), &status) < 0 || !(S_ISREG(status.st_mode) || S_ISFIFO(status.st_mode)))
        return file;

    FILE *copy = srpm_without_own_lines(file, &had_any);
    // Libraries open files too, and may need a real one.
    if (!had_any && S_ISREG(status.st_mode)) {
        if (copy)
            fclose(copy);
        rewind(file);
        return file;
    }
    if (had_any)
        explain_hiding();
    fclose(file);
    return copy;
}

static FILE *open_with(const char *function, const char *path, const char *mode) {
    FILE *(*open_file)(const char *, const char *) = dlsym(RTLD_NEXT, function);
    FILE *file = open_file(path, mode);

    if (file && explain_hiding && strcmp(mode, "r") == 0)
        return hide_lines(file);
    if (file && keeps_lines && strcmp(mode, "w") == 0 && strcmp(path, frr_config) == 0)
        start_saving(file, path);
    return file;
}

FILE *fopen(const char *path, const char *mode) {
    return open_with("fopen", path, mode);
}

// What a 32-bit vtysh calls. Some C libraries make the name a macro.
#undef fopen64
FILE *fopen64(const char *path, const char *mode) {
    return open_with(dlsym(RTLD_NEXT, "fopen64") ? "fopen64" : "fopen", path, mode);
}

int fclose(FILE *file) {
    int (*close_file)(FILE *) = dlsym(RTLD_NEXT, "fclose");
    bool is_integrated = file == integrated_file;
    int result = close_file(file);

    if (is_integrated) {
        integrated_file = NULL;
        restore_lines(&integrated);
    }
    return result;
}

// Without the integrated file, pathd writes its own, and all that vtysh can do is look afterwards.
int cmd_execute(void *vty, const char *line, void *matched, int is_vtysh) {
    int (*execute)(void *, const char *, void *, int) = dlsym(RTLD_NEXT, "cmd_execute");
    struct rewrite pathds = {.lines = NULL};

    if (keeps_lines) {
        const char *slash = strrchr(frr_config, '/');
        int folder_length = slash ? (int)(slash + 1 - frr_config) : 0;

        snprintf(pathds.path, sizeof(pathds.path), "%.*spathd.conf", folder_length, frr_config);
        pathds.lines = srpm_own_lines(pathds.path);
        pathds.engine_ran = pathds.lines && engine_runs();
    }

    int result = execute(vty, line, matched, is_vtysh);
    restore_lines(&pathds);
    return result;
}

void srpm_keep_lines_in_saved_files(void) {
    keeps_lines = frr_config;
}

void srpm_hide_lines_in_read_files(void (*explain)(void)) {
    explain_hiding = explain;
}
