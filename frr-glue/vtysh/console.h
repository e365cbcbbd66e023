// Runs a command such as `show` or `ping mpls` on the engine's console socket, so that pathd's
// thread never waits for it. The engine answers a line with text, a NUL byte and a status byte.
#pragma once

#include "common/commands.h"

srpm_handler srpm_console_execute;
