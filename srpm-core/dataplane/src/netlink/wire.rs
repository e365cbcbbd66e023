//! Routing netlink sockets, and the framing of their messages.

use std::io::{self, Read};
use std::iter;
use std::net::IpAddr;
use std::ops::ControlFlow;
use std::os::fd::AsFd;
use std::time::Duration;

use libc::{NETLINK_ROUTE, c_int};
use rtnetlink::packet_core::{
    Emitable, NLM_F_ACK, NLM_F_DUMP, NLM_F_DUMP_INTR, NLM_F_REQUEST, NLMSG_DONE, NLMSG_ERROR,
    NetlinkBuffer, NetlinkHeader, NlasIterator,
};
use rtnetlink::sys;
use socket2::Socket;

/// More than the kernel puts in one datagram.
pub const BUFFER_LEN: usize = 64 << 10;
const TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Clone, Copy)]
pub struct Message<'a> {
    pub kind: u16,
    flags: u16,
    pub body: &'a [u8],
}

pub fn messages(mut datagram: &[u8]) -> impl Iterator<Item = Message<'_>> {
    iter::from_fn(move || {
        let buffer = NetlinkBuffer::new_checked(datagram).ok()?;
        let len = (buffer.length() as usize).next_multiple_of(4);
        datagram = datagram.get(len..).unwrap_or_default();
        Some(Message {
            kind: buffer.message_type(),
            flags: buffer.flags(),
            body: buffer.payload(),
        })
    })
}

/// One attribute's value. Reading only what we need means that an attribute from a newer
/// kernel, or a name that is not UTF-8, cannot cost us a whole message.
pub fn attribute(attributes: &[u8], kind: u16) -> Option<&[u8]> {
    let mut all = NlasIterator::new(attributes).map_while(Result::ok);
    let found = all.find(|attribute| attribute.kind() == kind)?;
    let len = found.length().into();
    found.into_inner().get(4..len)
}

pub fn number(value: &[u8]) -> Option<u32> {
    value.try_into().ok().map(u32::from_ne_bytes)
}

pub fn ip_address(value: &[u8]) -> Option<IpAddr> {
    let v4 = <[u8; 4]>::try_from(value).map(IpAddr::from);
    v4.or_else(|_| <[u8; 16]>::try_from(value).map(IpAddr::from))
        .ok()
}

pub fn encode(part: &impl Emitable) -> Vec<u8> {
    let mut bytes = vec![0; part.buffer_len()];
    part.emit(&mut bytes);
    bytes
}

/// A socket that is a member of `groups`.
pub fn open(groups: &[u32]) -> io::Result<Socket> {
    open_on(NETLINK_ROUTE, groups)
}

/// The same for any netlink protocol.
pub fn open_on(protocol: c_int, groups: &[u32]) -> io::Result<Socket> {
    let mut socket = sys::Socket::new(protocol as isize)?;
    socket.bind_auto()?;
    // Makes the kernel apply the filters of a dump.
    socket.set_netlink_get_strict_chk(true)?;
    for &group in groups {
        socket.add_membership(group)?;
    }
    Ok(socket.as_fd().try_clone_to_owned()?.into())
}

/// Whether a dump is a consistent view of its table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dump {
    Consistent,
    /// The table changed meanwhile, and entries that did not change may be missing.
    Interrupted,
}

/// Blocks until the kernel has listed a table, or `each` stops the dump.
pub fn dump(
    kind: u16,
    body: &[u8],
    each: impl FnMut(Message<'_>) -> ControlFlow<()>,
) -> io::Result<Dump> {
    dump_on(NETLINK_ROUTE, kind, body, each)
}

/// The same for any netlink protocol.
pub fn dump_on(
    protocol: c_int,
    kind: u16,
    body: &[u8],
    each: impl FnMut(Message<'_>) -> ControlFlow<()>,
) -> io::Result<Dump> {
    exchange(protocol, kind, NLM_F_DUMP, body, each)
}

/// Blocks until the kernel has acknowledged a request, and returns the body of its answer.
pub fn request(kind: u16, flags: u16, body: &[u8]) -> io::Result<Vec<u8>> {
    let mut answer = Vec::new();
    exchange(NETLINK_ROUTE, kind, flags | NLM_F_ACK, body, |message| {
        answer = message.body.to_vec();
        ControlFlow::Continue(())
    })?;
    Ok(answer)
}

/// Each exchange has its own socket, since closing it is the only way to end a dump early.
fn exchange(
    protocol: c_int,
    kind: u16,
    flags: u16,
    body: &[u8],
    mut each: impl FnMut(Message<'_>) -> ControlFlow<()>,
) -> io::Result<Dump> {
    let mut socket = open_on(protocol, &[])?;
    socket.set_read_timeout(Some(TIMEOUT))?;
    let mut header = NetlinkHeader::default();
    header.length = (header.buffer_len() + body.len()) as u32;
    header.message_type = kind;
    header.flags = flags | NLM_F_REQUEST;
    socket.send(&[&encode(&header), body].concat())?;

    let mut buffer = vec![0; BUFFER_LEN];
    let mut dump = Dump::Consistent;
    loop {
        let len = match socket.read(&mut buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            other => other?,
        };
        for message in messages(&buffer[..len]) {
            if message.flags & NLM_F_DUMP_INTR != 0 {
                dump = Dump::Interrupted;
            }
            if matches!(message.kind, NLMSG_DONE | NLMSG_ERROR) {
                return match message.body.first_chunk().copied().map(i32::from_ne_bytes) {
                    Some(code) if code < 0 => Err(io::Error::from_raw_os_error(-code)),
                    _ => Ok(dump),
                };
            }
            if each(message).is_break() {
                return Ok(dump);
            }
        }
    }
}
