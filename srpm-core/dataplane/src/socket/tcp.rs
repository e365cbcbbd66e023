//! A routing protocol's TCP socket.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::os::fd::AsRawFd;

use libc::{IPPROTO_IP, IPPROTO_IPV6, IPPROTO_TCP, TCP_MD5SIG_MAXKEYLEN, c_int};
use socket2::{Domain, SockAddr, SockAddrStorage, Socket, Type};
use tokio::net::TcpSocket;
use zeroize::Zeroize;

use crate::socket_option;

/// The longest TCP MD5 key that Linux takes.
pub const MAX_TCP_KEY_LENGTH: usize = TCP_MD5SIG_MAXKEYLEN;
/// CS6.
const NETWORK_CONTROL: c_int = 0xc0;
/// Caps the unsent bytes, which would only grow stale in the kernel while the peer does not read.
const MAX_UNSENT: c_int = 32 << 10;

/// Linux's `struct tcp_md5sig`.
#[repr(C)]
struct Md5Key {
    peer: SockAddrStorage,
    flags: u8,
    prefix_length: u8,
    length: u16,
    interface: c_int,
    key: [u8; MAX_TCP_KEY_LENGTH],
}

/// Ready to connect to `peer`. With a key, each segment is signed (RFC 2385).
pub fn routing_socket(
    peer: IpAddr,
    source: Option<IpAddr>,
    key: Option<&[u8]>,
) -> io::Result<TcpSocket> {
    let peer = SocketAddr::new(peer, 0);
    let socket = Socket::new(Domain::for_address(peer), Type::STREAM.nonblocking(), None)?;
    let (level, class) = match peer {
        SocketAddr::V4(_) => (IPPROTO_IP, libc::IP_TOS),
        SocketAddr::V6(_) => (IPPROTO_IPV6, libc::IPV6_TCLASS),
    };
    socket_option::set(&socket, level, class, NETWORK_CONTROL)?;
    socket_option::set(&socket, IPPROTO_TCP, libc::TCP_NODELAY, 1)?;
    socket_option::set(&socket, IPPROTO_TCP, libc::TCP_NOTSENT_LOWAT, MAX_UNSENT)?;
    if let Some(key) = key {
        sign(&socket, peer, key).map_err(|error| io::Error::other(format!("TCP MD5: {error}")))?;
    }
    if let Some(source) = source {
        let bound = socket.bind(&SocketAddr::new(source, 0).into());
        bound.map_err(|error| io::Error::other(format!("source {source}: {error}")))?;
    }
    Ok(TcpSocket::from_std_stream(socket.into()))
}

fn sign(socket: &Socket, peer: SocketAddr, key: &[u8]) -> io::Result<()> {
    let mut option = Md5Key {
        peer: SockAddr::from(peer).as_storage(),
        flags: 0,
        prefix_length: 0,
        length: key.len() as u16,
        interface: 0,
        key: [0; MAX_TCP_KEY_LENGTH],
    };
    let room = option.key.get_mut(..key.len());
    room.ok_or(io::ErrorKind::InvalidInput)?
        .copy_from_slice(key);
    let (fd, pointer) = (socket.as_raw_fd(), (&raw const option).cast());
    let length = size_of::<Md5Key>() as _;
    // SAFETY: the pointer and the length describe `option`.
    let status = unsafe { libc::setsockopt(fd, IPPROTO_TCP, libc::TCP_MD5SIG, pointer, length) };
    option.key.zeroize();
    match status {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}
