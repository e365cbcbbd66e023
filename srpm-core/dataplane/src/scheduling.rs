//! Getting the processor promptly on a busy host.

use std::time::Duration;
use std::{io, mem};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// Shorter than any default slice, and long enough for a batch of probes.
const SLICE: Duration = Duration::from_micros(500);
/// Three times an ordinary thread's share, so that a busy engine still starves no daemon.
const NICENESS: i32 = -5;

/// Raises `RLIMIT_NICE`, so that a thread can later raise its priority without a capability. Needs
/// root privileges.
pub fn permit_priority() -> io::Result<()> {
    let needed = (20 - NICENESS).unsigned_abs().into();
    // `None` is no limit.
    let raised = |limit: Option<u64>| limit.map(|limit| limit.max(needed));
    let Rlimit { current, maximum } = getrlimit(Resource::Nice);
    let limit = Rlimit {
        current: raised(current),
        maximum: raised(maximum),
    };
    Ok(setrlimit(Resource::Nice, limit)?)
}

/// Lets this thread run as soon as it wakes, by short slices (which Linux has heeded since 6.12)
/// and by priority where that is permitted. A policy or priority that the operator has set is kept.
pub fn ask_to_run_promptly() -> io::Result<()> {
    // SAFETY: `sched_attr` is all integers, so zero is a valid value.
    let mut attributes: libc::sched_attr = unsafe { mem::zeroed() };
    let size = size_of_val(&attributes);
    // SAFETY: the pointer and the size describe `attributes`.
    check(unsafe { libc::syscall(libc::SYS_sched_getattr, 0, &raw mut attributes, size, 0) })?;
    if attributes.sched_policy != libc::SCHED_OTHER as u32 {
        return Ok(());
    }
    attributes.sched_runtime = SLICE.as_nanos() as u64;
    // The threads that this one starts are not time-critical, and should not inherit this.
    attributes.sched_flags |= libc::SCHED_FLAG_RESET_ON_FORK as u64;
    set(&attributes)?;
    if attributes.sched_nice != 0 {
        return Ok(());
    }
    attributes.sched_nice = NICENESS;
    set(&attributes)
}

fn set(attributes: &libc::sched_attr) -> io::Result<()> {
    let attributes = std::ptr::from_ref(attributes);
    // SAFETY: the pointer is to a live `sched_attr`, which holds its own size.
    check(unsafe { libc::syscall(libc::SYS_sched_setattr, 0, attributes, 0) })
}

fn check(status: impl Into<i64>) -> io::Result<()> {
    match status.into() {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}
