//! Control messages, written and read without allocating.

use std::{iter, ptr};

use libc::{c_int, cmsghdr};
use srpm_protocol::time::WallTime;

use crate::clock;

/// Holds the most that we ask for: timestamps, an extended error, packet info, TTL, TOS
/// and flow label.
const CAPACITY: usize = 320;
const HEADER_LEN: usize = aligned(size_of::<cmsghdr>());

const fn aligned(len: usize) -> usize {
    len.next_multiple_of(size_of::<usize>())
}

/// A kernel structure that can be copied to and from bytes.
///
/// # Safety
/// The type has no padding, and every bit pattern is a valid value.
pub unsafe trait Plain: Copy {}

macro_rules! plain {
    ($($type:ty),*) => {$(
        // SAFETY: each is an integer, or a C structure of integers with no gaps.
        unsafe impl Plain for $type {}
    )*};
}
plain!(
    u8,
    u32,
    c_int,
    cmsghdr,
    libc::timespec,
    libc::sock_extended_err
);
plain!(libc::in_pktinfo, libc::in6_pktinfo, libc::packet_mreq);
plain!(libc::sockaddr_in, libc::sockaddr_in6, libc::sockaddr_ll);

pub fn read<T: Plain>(bytes: &[u8]) -> Option<T> {
    let bytes = bytes.get(..size_of::<T>())?;
    // SAFETY: there are enough bytes, and any bytes are a valid `T`.
    Some(unsafe { ptr::read_unaligned(bytes.as_ptr().cast()) })
}

fn write<T: Plain>(bytes: &mut [u8], value: T) {
    let bytes = &mut bytes[..size_of::<T>()];
    // SAFETY: there is enough room, and `T` has no padding that would be left uninitialised.
    unsafe { ptr::write_unaligned(bytes.as_mut_ptr().cast(), value) }
}

#[repr(C, align(8))]
pub struct Control {
    pub bytes: [u8; CAPACITY],
    pub len: usize,
}

impl Control {
    pub const fn new() -> Self {
        Self {
            bytes: [0; CAPACITY],
            len: 0,
        }
    }

    pub fn push<T: Plain>(&mut self, level: c_int, kind: c_int, value: T) {
        // SAFETY: `cmsghdr` is all integers, so zero is a valid value.
        let mut header: cmsghdr = unsafe { std::mem::zeroed() };
        header.cmsg_len = (HEADER_LEN + size_of::<T>()) as _;
        header.cmsg_level = level;
        header.cmsg_type = kind;
        write(&mut self.bytes[self.len..], header);
        write(&mut self.bytes[self.len + HEADER_LEN..], value);
        self.len += HEADER_LEN + aligned(size_of::<T>());
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    pub fn get<T: Plain>(&self, level: c_int, kind: c_int) -> Option<T> {
        let wanted = |header: &cmsghdr| (header.cmsg_level, header.cmsg_type) == (level, kind);
        read(self.messages().find(|(header, _)| wanted(header))?.1)
    }

    /// The software timestamp, which is the first of the three in the message.
    pub fn timestamp(&self) -> Option<WallTime> {
        let nanos = clock::nanos(self.get(libc::SOL_SOCKET, libc::SCM_TIMESTAMPING)?);
        (nanos != 0).then(|| WallTime::from_unix_nanos(nanos))
    }

    fn messages(&self) -> impl Iterator<Item = (cmsghdr, &[u8])> {
        let mut rest = self.as_bytes();
        iter::from_fn(move || {
            let header: cmsghdr = read(rest)?;
            let len: usize = header.cmsg_len as _;
            let data = rest.get(HEADER_LEN..len)?;
            rest = rest.get(aligned(len)..).unwrap_or_default();
            Some((header, data))
        })
    }
}
