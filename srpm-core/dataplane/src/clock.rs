//! The host's clocks, and a timer finer than tokio's millisecond.

use std::os::fd::OwnedFd;
use std::time::Duration;
use std::{io, mem};

use rustix::time::{
    self, ClockId, Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec,
};
use srpm_protocol::time::{ClockState, Monotonic, WallTime};
use tokio::io::{Interest, unix::AsyncFd};
use tokio::task::coop;

use crate::readiness;

const NANOS_PER_SECOND: i64 = 1_000_000_000;

pub fn monotonic() -> Monotonic {
    Monotonic::from_nanos(read(ClockId::Monotonic).unsigned_abs())
}

pub fn wall() -> WallTime {
    WallTime::from_unix_nanos(read(ClockId::Realtime))
}

/// What the kernel knows about its wall clock. It costs a system call, so do not call it for every
/// packet.
pub fn state() -> ClockState {
    // SAFETY: `timex` is all integers, so zero is a valid value.
    let mut timex: libc::timex = unsafe { mem::zeroed() };
    // SAFETY: the pointer is to a live `timex`. With no mode bits the call only reads.
    let status = unsafe { libc::adjtimex(&mut timex) };
    ClockState {
        synchronised: status >= 0 && status != libc::TIME_ERROR,
        error: Duration::from_micros(u64::try_from(timex.esterror).unwrap_or(0)),
        tai_offset: timex.tai,
    }
}

fn read(clock: ClockId) -> i64 {
    let now = time::clock_gettime(clock);
    nanos(now.tv_sec, now.tv_nsec)
}

/// The parts of a `timespec`, which are narrower on 32-bit hosts.
pub(crate) fn nanos(seconds: impl Into<i64>, nanos: impl Into<i64>) -> i64 {
    seconds.into() * NANOS_PER_SECOND + nanos.into()
}

fn timespec(nanos: u64) -> Timespec {
    let span = Duration::from_nanos(nanos);
    Timespec {
        tv_sec: span.as_secs() as _,
        tv_nsec: span.subsec_nanos() as _,
    }
}

/// A one-shot alarm on the monotonic clock.
#[derive(Debug)]
pub struct Timer {
    fd: AsyncFd<OwnedFd>,
    deadline: Option<Monotonic>,
}

impl Timer {
    pub fn new() -> io::Result<Self> {
        let flags = TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC;
        let fd = time::timerfd_create(TimerfdClockId::Monotonic, flags)?;
        Ok(Self {
            fd: readiness::watch(fd, Interest::READABLE)?,
            deadline: None,
        })
    }

    /// Replaces the deadline. Setting the same one again costs nothing.
    pub fn set(&mut self, deadline: Option<Monotonic>) {
        if mem::replace(&mut self.deadline, deadline) == deadline {
            return;
        }
        // Zero disarms.
        let at = deadline.map_or(0, |deadline| deadline.as_nanos().max(1));
        let alarm = Itimerspec {
            it_interval: timespec(0),
            it_value: timespec(at),
        };
        // The call fails only for a bad descriptor or an out-of-range time, and neither can occur.
        let _ = time::timerfd_settime(&self.fd, TimerfdTimerFlags::ABSTIME, &alarm);
    }

    /// Completes once per deadline, never early, and never without one. Cancel-safe.
    pub async fn expired(&mut self) {
        // The clock is checked first, so a task that is too busy to wait still keeps its schedule.
        while self.deadline.is_none_or(|deadline| monotonic() < deadline) {
            let Ok(mut ready) = self.fd.readable().await else {
                // The runtime is shutting down.
                return std::future::pending().await;
            };
            // Each expiry raises a new edge-triggered event, so the descriptor need not be read.
            ready.clear_ready();
        }
        coop::consume_budget().await;
        self.deadline = None;
    }
}
