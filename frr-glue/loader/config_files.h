// Keeps srpm's lines in FRR's files while srpm does not run, as after an upgrade of FRR.
#pragma once

// From now on, saving the configuration carries our lines over from the old file, unless the engine
// runs and so has supplied them.
void srpm_keep_lines_in_saved_files(void);

// From now on, vtysh sees no line of ours in the files that it reads, since it would refuse them.
// `explain` is called when a file had some.
void srpm_hide_lines_in_read_files(void (*explain)(void));
