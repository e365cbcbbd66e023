//! TCX (Linux 6.6) runs programs ahead of tc's filters. It needs no qdisc and no priority, so it is
//! in no tool's way, and the kernel detaches a program when its owner dies.
//!
//! aya is not used here: it attaches by interface name, and its query needs `CAP_SYS_ADMIN`, which
//! the engine has given up.

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::time::Instant;

use super::place::{Hook, Order, Place};
use crate::IfIndex;

// From `linux/bpf.h` and `linux/bpf_mprog.h`.
const BPF_PROG_QUERY: libc::c_int = 16;
const BPF_LINK_CREATE: libc::c_int = 28;
const BPF_TCX_INGRESS: u32 = 46;
const BPF_TCX_EGRESS: u32 = 47;
const BPF_F_BEFORE: u32 = 1 << 3;
const BPF_F_AFTER: u32 = 1 << 4;
const MAX_PROGRAMS: usize = 64;

const LOOPBACK: IfIndex = IfIndex(1);

/// The program stays attached until this is dropped.
pub struct Link {
    _descriptor: OwnedFd,
    /// The program was on its hook by then.
    pub made_at: Instant,
}

#[repr(C)]
struct LinkCreate {
    program: RawFd,
    interface: u32,
    attach_type: u32,
    flags: u32,
}

#[repr(C)]
#[derive(Default)]
struct Query {
    interface: u32,
    attach_type: u32,
    query_flags: u32,
    attach_flags: u32,
    program_ids: u64,
    count: u32,
    padding: u32,
    unused_arrays: [u64; 3],
    revision: u64,
}

pub fn is_supported() -> bool {
    programs(LOOPBACK, Hook::Ingress).is_ok()
}

pub fn attach(program: BorrowedFd<'_>, interface: IfIndex, place: Place) -> io::Result<Link> {
    let mut request = LinkCreate {
        program: program.as_raw_fd(),
        interface: interface.0,
        attach_type: attach_type(place.hook),
        flags: match place.order {
            Order::First => BPF_F_BEFORE,
            Order::Last => BPF_F_AFTER,
        },
    };
    // SAFETY: the structure is this command's and holds no pointer. The descriptor is new.
    let descriptor = unsafe { OwnedFd::from_raw_fd(bpf(BPF_LINK_CREATE, &mut request)?) };
    Ok(Link {
        _descriptor: descriptor,
        made_at: Instant::now(),
    })
}

/// The IDs of the programs on a hook, in the order in which they run.
pub fn programs(interface: IfIndex, hook: Hook) -> io::Result<Vec<u32>> {
    let mut ids = [0; MAX_PROGRAMS];
    let mut request = Query {
        interface: interface.0,
        attach_type: attach_type(hook),
        program_ids: ids.as_mut_ptr().expose_provenance() as u64,
        count: MAX_PROGRAMS as u32,
        ..Query::default()
    };
    // SAFETY: the structure is this command's, and `ids` has room for `count` numbers.
    unsafe { bpf(BPF_PROG_QUERY, &mut request) }?;
    Ok(ids.into_iter().take(request.count as usize).collect())
}

fn attach_type(hook: Hook) -> u32 {
    match hook {
        Hook::Ingress => BPF_TCX_INGRESS,
        Hook::Egress => BPF_TCX_EGRESS,
    }
}

/// # Safety
/// `request` is the part of `bpf_attr` that `command` reads and writes, and its pointers are valid.
unsafe fn bpf<T>(command: libc::c_int, request: &mut T) -> io::Result<RawFd> {
    let request = std::ptr::from_mut(request);
    // SAFETY: the caller's promise.
    match unsafe { libc::syscall(libc::SYS_bpf, command, request, size_of::<T>()) } {
        ..0 => Err(io::Error::last_os_error()),
        result => Ok(result as RawFd),
    }
}
