// Gives the engine pathd's policies. It polls, since pathd's hooks are late and miss changes.
#pragma once

#include "pathd/frr.hpp"

void watch_policies(frr_event_loop *loop, srpm::Plugin &plugin);
void stop_watching_policies();
// Tells the engine of a change without waiting for the timer.
void report_policies();
