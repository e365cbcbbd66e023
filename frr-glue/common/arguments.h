#pragma once

// The program's command line, which FRR keeps to itself. The list ends with NULL and is never
// freed. It is empty where /proc is not mounted.
char **srpm_arguments(int *count);
