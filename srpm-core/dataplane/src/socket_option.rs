//! Socket options that `socket2` lacks.

use std::io;
use std::os::fd::AsRawFd;

use libc::{SOL_SOCKET, c_int};
use socket2::Socket;

use crate::IfIndex;
use crate::plain::Plain;

const BUFFER_BYTES: c_int = 8 << 20;

pub fn set(socket: &Socket, level: c_int, name: c_int, value: c_int) -> io::Result<()> {
    set_to(socket, level, name, value)
}

/// Has the interface accept frames for a further hardware address, while the socket is open.
pub fn add_unicast_address(
    socket: &Socket,
    interface: IfIndex,
    address: [u8; 6],
) -> io::Result<()> {
    let mut request = libc::packet_mreq {
        mr_ifindex: interface.0 as _,
        mr_type: libc::PACKET_MR_UNICAST as _,
        mr_alen: address.len() as _,
        mr_address: [0; 8],
    };
    request.mr_address[..address.len()].copy_from_slice(&address);
    set_to(
        socket,
        libc::SOL_PACKET,
        libc::PACKET_ADD_MEMBERSHIP,
        request,
    )
}

fn set_to<T: Plain>(socket: &Socket, level: c_int, name: c_int, value: T) -> io::Result<()> {
    let (pointer, len) = ((&raw const value).cast(), size_of::<T>() as _);
    // SAFETY: the pointer and the length describe `value`.
    match unsafe { libc::setsockopt(socket.as_raw_fd(), level, name, pointer, len) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Room for bursts. The send side needs it too: packets that wait for one stalled link count
/// against a buffer that all links share. Without `CAP_NET_ADMIN`, the host's limits apply.
pub fn enlarge_buffers(socket: &Socket) -> io::Result<()> {
    for (forced, limited) in [
        (libc::SO_RCVBUFFORCE, libc::SO_RCVBUF),
        (libc::SO_SNDBUFFORCE, libc::SO_SNDBUF),
    ] {
        set(socket, SOL_SOCKET, forced, BUFFER_BYTES)
            .or_else(|_| set(socket, SOL_SOCKET, limited, BUFFER_BYTES))?;
    }
    Ok(())
}

/// The kernel's wrapping count of packets that it dropped at this socket.
pub fn drops(socket: &Socket) -> Option<u32> {
    const DROPS: usize = libc::SK_MEMINFO_DROPS as usize;
    let mut info = [0u32; DROPS + 1];
    let mut len = size_of_val(&info) as libc::socklen_t;
    let (fd, pointer) = (socket.as_raw_fd(), info.as_mut_ptr().cast());
    // SAFETY: the pointer and the length describe `info`, for which any bytes are valid.
    let status = unsafe { libc::getsockopt(fd, SOL_SOCKET, libc::SO_MEMINFO, pointer, &mut len) };
    (status == 0).then_some(info[DROPS])
}
