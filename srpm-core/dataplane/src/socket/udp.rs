//! A UDP socket that many sessions share.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::task::{Context, Poll};

use libc::{IPPROTO_IP, IPPROTO_IPV6, c_int};
use socket2::{Domain, Protocol, Socket, Type};
use srpm_protocol::time::Departure;

use super::batch::Batch;
use super::binding::Binding;
use super::control::{Control, FLOW_LABEL_BITS};
use super::echo_filter;
use super::outbox::Envelope;
use super::stamped::{RETRIES, StampedSocket, may_come_from_icmp};
use crate::IfIndex;
use crate::socket_option;

const TTL: c_int = 255;
/// CS6, which probes have by default. As the socket's own, it saves them a control message; and Linux
/// allocates for any but the shortest list of those.
const USUAL_TOS: c_int = 48 << 2;

// Without `RECVERR` the kernel reports a packet that its own queue dropped as sent.
const V4_OPTIONS: &[(c_int, c_int)] = &[
    (libc::IP_TTL, TTL),
    (libc::IP_MULTICAST_TTL, TTL),
    (libc::IP_TOS, USUAL_TOS),
    (libc::IP_RECVERR, 1),
    (libc::IP_PKTINFO, 1),
    (libc::IP_RECVTTL, 1),
    (libc::IP_RECVTOS, 1),
];
const V6_OPTIONS: &[(c_int, c_int)] = &[
    (libc::IPV6_V6ONLY, 1),
    (libc::IPV6_UNICAST_HOPS, TTL),
    (libc::IPV6_MULTICAST_HOPS, TTL),
    // Or this router would itself answer what it sends to all routers.
    (libc::IPV6_MULTICAST_LOOP, 0),
    (libc::IPV6_RECVERR, 1),
    (libc::IPV6_RECVPKTINFO, 1),
    (libc::IPV6_RECVHOPLIMIT, 1),
    (libc::IPV6_RECVTCLASS, 1),
    (libc::IPV6_FLOWINFO, 1),
];

const V4_ZERO_CHECKSUM: &[(c_int, c_int)] = &[(libc::SOL_SOCKET, libc::SO_NO_CHECK)];
const V6_ZERO_CHECKSUM: &[(c_int, c_int)] = &[
    (libc::IPPROTO_UDP, libc::UDP_NO_CHECK6_TX),
    (libc::IPPROTO_UDP, libc::UDP_NO_CHECK6_RX),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Family {
    V4,
    V6,
}

impl Family {
    pub const fn of(address: IpAddr) -> Self {
        match address {
            IpAddr::V4(_) => Self::V4,
            IpAddr::V6(_) => Self::V6,
        }
    }

    const fn unspecified(self) -> IpAddr {
        match self {
            Self::V4 => IpAddr::V4(Ipv4Addr::UNSPECIFIED),
            Self::V6 => IpAddr::V6(Ipv6Addr::UNSPECIFIED),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Datagram<'a> {
    pub payload: &'a [u8],
    /// One of the host's addresses; `None` lets the kernel choose.
    pub from: Option<IpAddr>,
    pub to: SocketAddr,
    /// The outgoing interface. With `from` set and a global `to`, IPv6 treats it only as a
    /// preference: only a [`Frame`](crate::Frame) is sure to cross a given link.
    pub interface: Option<IfIndex>,
    pub dscp: u8,
    /// IPv4 ignores it. With `None` or zero, the kernel chooses.
    pub flow_label: Option<u32>,
}

impl Datagram<'_> {
    fn check(&self, family: Family) -> io::Result<()> {
        let mut addresses = self.from.into_iter().chain([self.to.ip()]);
        if addresses.any(|address| Family::of(address) != family) {
            return Err(io::Error::from_raw_os_error(libc::EAFNOSUPPORT));
        }
        if self.dscp > 63 || self.flow_label > Some(FLOW_LABEL_BITS) {
            return Err(ErrorKind::InvalidInput.into());
        }
        Ok(())
    }

    fn control(&self) -> Control {
        let scope = match self.to {
            SocketAddr::V4(_) => 0,
            SocketAddr::V6(to) => to.scope_id(),
        };
        let interface = self.interface.map_or(scope, |index| index.0);
        let tos = c_int::from(self.dscp << 2);
        let mut control = Control::new();
        match self.from.unwrap_or(Family::of(self.to.ip()).unspecified()) {
            IpAddr::V4(from) => {
                let s_addr = u32::from_ne_bytes(from.octets());
                let info = libc::in_pktinfo {
                    ipi_ifindex: interface as c_int,
                    ipi_spec_dst: libc::in_addr { s_addr },
                    ipi_addr: libc::in_addr { s_addr: 0 },
                };
                if interface != 0 || !from.is_unspecified() {
                    control.push(IPPROTO_IP, libc::IP_PKTINFO, info);
                }
                if tos != USUAL_TOS {
                    control.push(IPPROTO_IP, libc::IP_TOS, tos);
                }
            }
            IpAddr::V6(from) => {
                let s6_addr = from.octets();
                let info = libc::in6_pktinfo {
                    ipi6_addr: libc::in6_addr { s6_addr },
                    ipi6_ifindex: interface,
                };
                control.push(IPPROTO_IPV6, libc::IPV6_PKTINFO, info);
                control.push(IPPROTO_IPV6, libc::IPV6_TCLASS, tos);
                if let Some(label) = self.flow_label {
                    control.push(IPPROTO_IPV6, libc::IPV6_FLOWINFO, label.to_be());
                }
            }
        }
        control
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct UdpOptions {
    /// The VRF's device; `None` is the default VRF.
    pub vrf: Option<IfIndex>,
    /// Sends without a checksum, and accepts IPv6 datagrams that have none (RFC 6936).
    pub zero_checksum: bool,
}

/// A socket with the family's options, and the level and type of its extended errors.
fn configured(
    family: Family,
    kind: Type,
    protocol: Option<Protocol>,
) -> io::Result<(Socket, (c_int, c_int))> {
    let (domain, level, settings, errors) = match family {
        Family::V4 => (Domain::IPV4, IPPROTO_IP, V4_OPTIONS, libc::IP_RECVERR),
        Family::V6 => (Domain::IPV6, IPPROTO_IPV6, V6_OPTIONS, libc::IPV6_RECVERR),
    };
    let socket = Socket::new(domain, kind, protocol)?;
    // A raw socket is bound from the start, and of one family anyway.
    let applies = |name| kind == Type::DGRAM || (level, name) != (IPPROTO_IPV6, libc::IPV6_V6ONLY);
    for &(name, value) in settings.iter().filter(|(name, _)| applies(*name)) {
        socket_option::set(&socket, level, name, value)?;
    }
    Ok((socket, (level, errors)))
}

/// A non-blocking UDP socket on every address of one family in one VRF. It sends with a TTL of 255.
pub struct UdpPort {
    socket: StampedSocket,
    family: Family,
    /// `None` for ICMP, which has no ports.
    binding: Option<Binding>,
}

impl UdpPort {
    /// With `port` zero, the kernel picks one. This process may hold a number once in each VRF;
    /// while it holds it in any, no other program can take it in the default one.
    pub fn open(family: Family, port: u16, options: &UdpOptions) -> io::Result<Self> {
        let (socket, errors) = configured(family, Type::DGRAM, None)?;
        let switches = match family {
            _ if !options.zero_checksum => &[],
            Family::V4 => V4_ZERO_CHECKSUM,
            Family::V6 => V6_ZERO_CHECKSUM,
        };
        for &(level, name) in switches {
            socket_option::set(&socket, level, name, 1)?;
        }
        let address = SocketAddr::new(family.unspecified(), port);
        let binding = Binding::new(&socket, address, options.vrf)?;
        Ok(Self {
            socket: StampedSocket::new(socket, errors, true)?,
            family,
            binding: Some(binding),
        })
    }

    /// The same for ICMP echo, which takes `CAP_NET_RAW`. A payload is a whole ICMP message, and
    /// one that is received over IPv4 comes with its IP header. Only replies to srpm are received.
    pub fn open_for_echo(family: Family, vrf: Option<IfIndex>) -> io::Result<Self> {
        let protocol = match family {
            Family::V4 => Protocol::ICMPV4,
            Family::V6 => Protocol::ICMPV6,
        };
        let (socket, errors) = configured(family, Type::RAW, Some(protocol))?;
        socket.attach_filter(&echo_filter::replies(family == Family::V4))?;
        if let Some(IfIndex(index)) = vrf {
            socket_option::set(
                &socket,
                libc::SOL_SOCKET,
                libc::SO_BINDTOIFINDEX,
                index as _,
            )?;
        }
        Ok(Self {
            socket: StampedSocket::new(socket, errors, true)?,
            family,
            binding: None,
        })
    }

    pub fn local_port(&self) -> u16 {
        self.binding.as_ref().map_or(0, |it| it.port)
    }

    /// An error means that the datagram did not leave this host. With a `token`, its time of
    /// departure comes from [`Self::drain_departures`], if the driver takes one.
    pub fn send(&self, datagram: &Datagram<'_>, token: Option<u64>) -> io::Result<()> {
        datagram.check(self.family)?;
        let to = datagram.to.into();
        let attempt = || {
            self.socket
                .send(datagram.payload, &to, datagram.control(), token)
        };
        for _ in 0..RETRIES {
            match attempt() {
                Err(error) if may_come_from_icmp(&error) => {}
                outcome => return outcome,
            }
        }
        attempt()
    }

    /// As [`Self::send`], but the datagram may wait for [`Self::flush`].
    pub fn queue(&self, datagram: &Datagram<'_>, token: u64) -> io::Result<()> {
        datagram.check(self.family)?;
        let envelope = Envelope {
            to: datagram.to.into(),
            control: datagram.control(),
            token,
            nic: None,
        };
        match self.socket.queue(envelope, datagram.payload) {
            true => Ok(()),
            false => self.send(datagram, Some(token)),
        }
    }

    /// Sends what is queued with one system call, and reports each packet that did not leave.
    pub fn flush(&self, failed: impl FnMut(u64, io::Error)) {
        self.socket.flush(failed);
    }

    /// Replaces the contents of `batch`, and says how many datagrams it now holds.
    /// The port stays ready while more may wait.
    pub fn receive(&self, batch: &mut Batch) -> usize {
        self.socket.receive(batch)
    }

    /// Reports each token at most once. `departed` may send, but must not drain this port.
    pub fn drain_departures(&self, departed: impl FnMut(u64, Departure)) {
        self.socket.drain_departures(departed);
    }

    /// Ready when datagrams or departures may wait. Answer it with both [`Self::receive`] and
    /// [`Self::drain_departures`], even if no token was ever sent: ICMP errors queue there too.
    pub fn poll_ready(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.socket.poll_ready(cx)
    }

    /// Datagrams that reached this socket and were dropped, up to this moment: for lack of
    /// room, or for a bad checksum, which the kernel counts together.
    pub fn dropped(&self) -> u64 {
        self.socket.dropped()
    }
}
