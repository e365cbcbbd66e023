//! Linux's clocks.

use std::time::Duration;

use srpm_dataplane::clock;
use srpm_protocol::time::{ClockState, Monotonic, Now, WallTime};

use super::Linux;
use crate::host::kernel::Clock;

/// Reads again if the thread lost the processor in between, which would look like a clock step.
pub(crate) fn now() -> Now {
    const ATTEMPTS: usize = 4;
    const ONE_INSTANT: Duration = Duration::from_micros(200);
    let read = || Now {
        monotonic: clock::monotonic(),
        wall: clock::wall(),
    };
    let is_tight = |now: &Now| clock::monotonic().since(now.monotonic) < ONE_INSTANT;
    std::iter::repeat_with(read)
        .take(ATTEMPTS)
        .find(is_tight)
        .unwrap_or_else(read)
}

impl Clock for Linux {
    fn monotonic(&self) -> Monotonic {
        clock::monotonic()
    }

    fn wall(&self) -> WallTime {
        clock::wall()
    }

    fn now(&self) -> Now {
        now()
    }

    fn clock_state(&self) -> ClockState {
        clock::state()
    }
}
