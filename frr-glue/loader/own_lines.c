#include "loader/own_lines.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define BLANKS " \t\r\n"

// What follows `word`, if the text starts with it.
static const char *after_word(const char *text, const char *word) {
    size_t length = strlen(word);

    text += strspn(text, BLANKS);
    bool matches = strncmp(text, word, length) == 0 && strcspn(text, BLANKS) == length;
    return matches ? text + length : NULL;
}

static bool is_ours(const char *line) {
    const char *negated = after_word(line, "no");

    return after_word(negated ? negated : line, "performance-measurement");
}

enum keep { OURS, OTHERS };

// Returns the text that is kept, for the caller to free.
static char *filter(FILE *file, enum keep keep, size_t *kept_length, bool *had_any) {
    char *kept = NULL, *line = NULL;
    size_t capacity = 0;
    FILE *output = open_memstream(&kept, kept_length);

    *had_any = false;
    if (!output)
        return NULL;
    for (ssize_t length; (length = getline(&line, &capacity, file)) > 0;) {
        bool is_own = is_ours(line);

        *had_any |= is_own;
        if (is_own == (keep == OURS)) {
            fwrite(line, 1, length, output);
            if (line[length - 1] != '\n')
                fputc('\n', output);
        } else if (is_own) {
            fputs("!\n", output);
        }
    }
    free(line);
    fclose(output);
    return kept;
}

char *srpm_own_lines(const char *path) {
    // Not fopen, which hides these very lines.
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    FILE *file = fd < 0 ? NULL : fdopen(fd, "r");
    size_t length;
    bool has_any;

    if (!file) {
        if (fd >= 0)
            close(fd);
        return NULL;
    }

    char *lines = filter(file, OURS, &length, &has_any);
    fclose(file);
    if (has_any)
        return lines;
    free(lines);
    return NULL;
}

FILE *srpm_without_own_lines(FILE *file, bool *had_any) {
    size_t length;
    char *text = filter(file, OTHERS, &length, had_any);
    // The stream frees a buffer that it has made itself.
    FILE *copy = text ? fmemopen(NULL, length + 1, "w+") : NULL;

    if (copy) {
        fwrite(text, 1, length, copy);
        rewind(copy);
    }
    free(text);
    return copy;
}
