//! A router's clocks, which follow the simulation's true time.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use srpm_protocol::time::{ClockState, Monotonic, Nanos, WallTime};

/// The true time at the start of a run: noon on 1 January 2026, in Unix nanoseconds.
const START: i64 = 1_767_268_800_000_000_000;
/// Each router has been up for this much longer than the one before it.
const UPTIME: Duration = Duration::from_millis(1_000_037);

/// How a router's wall clock errs, and what its kernel says of it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Clock {
    /// Ahead of the true time. Changing it steps the clock.
    pub offset: Nanos,
    pub state: ClockState,
}

impl Clock {
    /// So many microseconds ahead, and not known to be synchronised.
    pub fn ahead_by_us(micros: i64) -> Self {
        Self {
            offset: Nanos::from_micros(micros),
            ..Self::default()
        }
    }

    pub fn synchronised(mut self) -> Self {
        self.state.synchronised = true;
        self
    }
}

/// The time since the start of the run, shared by all.
pub(crate) type TrueTime = Rc<Cell<Duration>>;

pub(crate) struct RouterClock {
    time: TrueTime,
    uptime_at_start: Duration,
    pub settings: Cell<Clock>,
}

impl RouterClock {
    pub(crate) fn new(time: TrueTime, router: u8) -> Self {
        Self {
            time,
            uptime_at_start: UPTIME * router.into(),
            settings: Cell::default(),
        }
    }

    pub(crate) fn true_time(&self) -> Duration {
        self.time.get()
    }

    pub(crate) fn monotonic(&self) -> Monotonic {
        Monotonic::default() + self.uptime_at_start + self.time.get()
    }

    pub(crate) fn wall(&self) -> WallTime {
        let elapsed = self.time.get().as_nanos() as i64;
        WallTime::from_unix_nanos(START + elapsed + self.settings.get().offset.0)
    }

    /// The true time at which the monotonic clock reads this, or now if that is past.
    pub(crate) fn when(&self, reading: Monotonic) -> Duration {
        self.time.get() + reading.since(self.monotonic())
    }
}
