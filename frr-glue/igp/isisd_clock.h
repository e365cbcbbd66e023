#pragma once

// isisd paces its LSPs by the wall clock. If that is set back, it generates none until the clock
// has caught up, and our values go stale. To be called on every tick.
void srpm_follow_clock_steps(void);
