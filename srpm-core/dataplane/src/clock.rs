//! The host's clocks, and a timer finer than tokio's millisecond.

use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, FromRawFd};
use std::time::Duration;
use std::{mem, ptr};

use srpm_protocol::time::{ClockState, Monotonic, WallTime};
use tokio::io::{Interest, unix::AsyncFd};
use tokio::task::coop;

use crate::readiness;

const NANOS_PER_SECOND: i64 = 1_000_000_000;

pub fn monotonic() -> Monotonic {
    Monotonic::from_nanos(read(libc::CLOCK_MONOTONIC).unsigned_abs())
}

pub fn wall() -> WallTime {
    WallTime::from_unix_nanos(read(libc::CLOCK_REALTIME))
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

fn read(clock: libc::clockid_t) -> i64 {
    let mut time = timespec(Duration::ZERO);
    // SAFETY: the pointer is to a live `timespec`. Both clocks always exist, so it cannot fail.
    unsafe { libc::clock_gettime(clock, &mut time) };
    nanos(time)
}

#[allow(
    clippy::useless_conversion,
    reason = "the fields are narrower on 32-bit hosts"
)]
pub(crate) fn nanos(time: libc::timespec) -> i64 {
    i64::from(time.tv_sec) * NANOS_PER_SECOND + i64::from(time.tv_nsec)
}

fn timespec(span: Duration) -> libc::timespec {
    libc::timespec {
        tv_sec: span.as_secs().try_into().unwrap_or(libc::time_t::MAX),
        tv_nsec: span.subsec_nanos() as _,
    }
}

/// A one-shot alarm on the monotonic clock.
#[derive(Debug)]
pub struct Timer {
    fd: AsyncFd<File>,
    deadline: Option<Monotonic>,
}

impl Timer {
    pub fn new() -> io::Result<Self> {
        let flags = libc::TFD_NONBLOCK | libc::TFD_CLOEXEC;
        // SAFETY: the call takes no pointers.
        let fd = unsafe { libc::timerfd_create(libc::CLOCK_MONOTONIC, flags) };
        if fd < 0 {
            return Err(io::Error::last_os_error());
        }
        // SAFETY: the descriptor is new, and nothing else owns it.
        let file = unsafe { File::from_raw_fd(fd) };
        Ok(Self {
            fd: readiness::watch(file, Interest::READABLE)?,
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
        let alarm = libc::itimerspec {
            it_interval: timespec(Duration::ZERO),
            it_value: timespec(Duration::from_nanos(at)),
        };
        let (fd, flags) = (self.fd.as_raw_fd(), libc::TFD_TIMER_ABSTIME);
        // SAFETY: `alarm` is live, and the old value may be null. The call fails only for a bad
        // descriptor or an out-of-range time, and neither can occur here.
        unsafe { libc::timerfd_settime(fd, flags, &alarm, ptr::null_mut()) };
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
