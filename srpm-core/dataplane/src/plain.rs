//! The C types that may be passed to and from the kernel as bytes.

use libc::{c_int, cmsghdr};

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
    [libc::timespec; 3],
    libc::sock_extended_err
);
plain!(libc::in_pktinfo, libc::in6_pktinfo, libc::packet_mreq);
plain!(libc::sockaddr_in, libc::sockaddr_in6, libc::sockaddr_ll);
