//! Getting the processor promptly on a busy host.

use std::time::Duration;
use std::{io, mem};

/// Shorter than any default slice, and long enough for a batch of probes.
const SLICE: Duration = Duration::from_micros(500);

/// Lets this thread run as soon as it wakes, for no greater share of the processor. Linux has
/// heeded it since 6.12. A policy or priority that the operator has set is kept.
pub fn ask_for_short_slices() -> io::Result<()> {
    // SAFETY: `sched_attr` is all integers, so zero is a valid value.
    let mut attributes: libc::sched_attr = unsafe { mem::zeroed() };
    let size = size_of_val(&attributes);
    // SAFETY: the pointer and the size describe `attributes`.
    if unsafe { libc::syscall(libc::SYS_sched_getattr, 0, &raw mut attributes, size, 0) } != 0 {
        return Err(io::Error::last_os_error());
    }
    if attributes.sched_policy != libc::SCHED_OTHER as u32 {
        return Ok(());
    }
    attributes.sched_runtime = SLICE.as_nanos() as u64;
    // SAFETY: the pointer is to a live `sched_attr`, which holds its own size.
    match unsafe { libc::syscall(libc::SYS_sched_setattr, 0, &raw const attributes, 0) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}
