// Keeps the engine's PSIDs at the end of the segment lists that zebra has from pathd.
#pragma once

#include "pathd/frr.hpp"

void start_steering(frr_event_loop *loop, srpm::Plugin &plugin);
// pathd has deleted its policies from zebra by then, so there is nothing to restore.
void stop_steering();
