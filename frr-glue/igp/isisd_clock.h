#pragma once

// isisd spaces its LSPs by the wall clock. When that is set back, it makes none for as long, and
// our values stay as they were. To be called on every tick.
void srpm_follow_clock_steps(void);
