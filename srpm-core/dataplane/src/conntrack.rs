//! Adds connection-tracking entries for UDP that we send by a packet socket, which netfilter never
//! sees.

use std::io::{self, Read};
use std::net::{IpAddr, SocketAddr};
use std::path::Path;
use std::time::Duration;

use rtnetlink::packet_core::{NLA_F_NESTED, NLM_F_CREATE, NLM_F_REQUEST};
use socket2::{Domain, Socket, Type};

use crate::netlink::wire;

// From `linux/netfilter/nfnetlink_conntrack.h` and `nf_conntrack_common.h`.
const IPCTNL_MSG_CT_NEW: u16 = (libc::NFNL_SUBSYS_CTNETLINK as u16) << 8;
const CTA_TUPLE_ORIG: u16 = 1;
const CTA_TUPLE_REPLY: u16 = 2;
const CTA_STATUS: u16 = 3;
const CTA_TIMEOUT: u16 = 7;
const CTA_TUPLE_IP: u16 = 1;
const CTA_TUPLE_PROTO: u16 = 2;
const CTA_IP_V4: [u16; 2] = [1, 2];
const CTA_IP_V6: [u16; 2] = [3, 4];
const CTA_PROTO_NUM: u16 = 1;
const CTA_PROTO_PORTS: [u16; 2] = [2, 3];
const IPS_SEEN_REPLY: u32 = 1 << 1;
const IPS_CONFIRMED: u32 = 1 << 3;

/// A netlink socket. Using it needs `CAP_NET_ADMIN`.
pub struct Conntrack {
    socket: Socket,
    request: Vec<u8>,
}

impl Conntrack {
    /// `None` while connection tracking is not loaded, because a request would make the kernel load
    /// it.
    pub fn open() -> io::Result<Option<Self>> {
        if !Path::new("/proc/sys/net/netfilter/nf_conntrack_count").exists() {
            return Ok(None);
        }
        let (domain, protocol) = (Domain::from(libc::AF_NETLINK), libc::NETLINK_NETFILTER);
        let socket = Socket::new(domain, Type::DGRAM, Some(protocol.into()))?;
        socket.set_nonblocking(true)?;
        let request = Vec::with_capacity(256);
        Ok(Some(Self { socket, request }))
    }

    /// Makes or renews the entry that an exchange between two UDP sockets would have made, so that
    /// a packet from `remote` to `local` is `established`. It takes some microseconds.
    pub fn track(
        &mut self,
        local: SocketAddr,
        remote: SocketAddr,
        lifetime: Duration,
    ) -> io::Result<()> {
        write_request(&mut self.request, local, remote, lifetime);
        self.socket.send(&self.request)?;
        // The kernel has handled the request by now, and answers only with errors.
        let mut answer = [0; 512];
        let len = (&self.socket).read(&mut answer).unwrap_or(0);
        let code = wire::messages(&answer[..len]).find_map(|it| it.body.first_chunk().copied());
        match code.map(|code| -i32::from_ne_bytes(code)) {
            // An assured entry refuses the change of status, but still gets its new lifetime.
            None | Some(libc::EBUSY | libc::EEXIST) => Ok(()),
            Some(code) => Err(io::Error::from_raw_os_error(code)),
        }
    }
}

fn write_request(out: &mut Vec<u8>, local: SocketAddr, remote: SocketAddr, lifetime: Duration) {
    let family = match local {
        SocketAddr::V4(_) => libc::AF_INET,
        SocketAddr::V6(_) => libc::AF_INET6,
    };
    // `nlmsghdr`, whose length comes last, and `nfgenmsg`.
    out.clear();
    out.extend([0; 4]);
    out.extend(IPCTNL_MSG_CT_NEW.to_ne_bytes());
    out.extend((NLM_F_REQUEST | NLM_F_CREATE).to_ne_bytes());
    out.extend([0; 8]);
    out.extend([family as u8, 0, 0, 0]);

    put_tuple(out, CTA_TUPLE_ORIG, [local, remote]);
    put_tuple(out, CTA_TUPLE_REPLY, [remote, local]);
    let seconds = u32::try_from(lifetime.as_secs()).unwrap_or(u32::MAX);
    put(out, CTA_TIMEOUT, &seconds.to_be_bytes());
    // If a reply came before there was a firewall, the existing entry has the opposite direction.
    let status = IPS_CONFIRMED | IPS_SEEN_REPLY;
    put(out, CTA_STATUS, &status.to_be_bytes());
    let len = out.len() as u32;
    out[..4].copy_from_slice(&len.to_ne_bytes());
}

/// `ends` are the source and the destination.
fn put_tuple(out: &mut Vec<u8>, kind: u16, ends: [SocketAddr; 2]) {
    put_with(out, kind | NLA_F_NESTED, |out| {
        put_with(out, CTA_TUPLE_IP | NLA_F_NESTED, |out| {
            for (nth, end) in ends.iter().enumerate() {
                match end.ip() {
                    IpAddr::V4(address) => put(out, CTA_IP_V4[nth], &address.octets()),
                    IpAddr::V6(address) => put(out, CTA_IP_V6[nth], &address.octets()),
                }
            }
        });
        put_with(out, CTA_TUPLE_PROTO | NLA_F_NESTED, |out| {
            put(out, CTA_PROTO_NUM, &[libc::IPPROTO_UDP as u8]);
            for (kind, end) in CTA_PROTO_PORTS.into_iter().zip(ends) {
                put(out, kind, &end.port().to_be_bytes());
            }
        });
    });
}

fn put(out: &mut Vec<u8>, kind: u16, value: &[u8]) {
    put_with(out, kind, |out| out.extend(value));
}

fn put_with(out: &mut Vec<u8>, kind: u16, write_value: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.extend([0; 2]);
    out.extend(kind.to_ne_bytes());
    write_value(out);
    let len = (out.len() - start) as u16;
    out[start..start + 2].copy_from_slice(&len.to_ne_bytes());
    out.resize(out.len().next_multiple_of(4), 0);
}
