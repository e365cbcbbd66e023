// srpm's lines in FRR's configuration files, as text.
#pragma once

#include <stdbool.h>
#include <stdio.h>

// Our lines in that file, for the caller to free. NULL if it has none, or cannot be read.
char *srpm_own_lines(const char *path);

// Reads `file` to its end, and returns a stream in which each line of ours is a comment, so that
// the others keep their numbers. NULL if memory runs out.
FILE *srpm_without_own_lines(FILE *file, bool *had_any);
