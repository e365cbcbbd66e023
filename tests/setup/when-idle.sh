#!/bin/bash
# Runs a command with the processor time that nothing else wants.
# With autogroups the scheduler weighs sessions, so `nice` alone would still take half.
exec setsid --wait nice -n 19 sh -c '{ echo 19 >/proc/self/autogroup; } 2>/dev/null; exec "$@"' sh "$@"
