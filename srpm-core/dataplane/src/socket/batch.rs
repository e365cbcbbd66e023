//! Receiving many datagrams with one system call.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV6};
use std::os::fd::AsRawFd;
use std::{io, mem, ptr};

use libc::{IPPROTO_IP, IPPROTO_IPV6, c_int};
use socket2::Socket;
use srpm_protocol::time::{Timestamp, TimestampSource, WallTime};

use super::control::{self, Control, FLOW_LABEL_BITS};
use crate::{HardwareAddress, IfIndex, clock};

/// Where the hardware address starts in a `sockaddr_ll`, whose end it may overrun.
const HARDWARE_ADDRESS: usize = mem::offset_of!(libc::sockaddr_ll, sll_addr);
/// Room for the longest source address, which is a link-layer one. That of IPv6 is shorter.
const SOURCE_LEN: usize = HARDWARE_ADDRESS + HardwareAddress::MAX_LEN;

/// A datagram in a [`Batch`].
#[derive(Debug)]
pub struct Received<'a> {
    pub payload: &'a mut [u8],
    /// The datagram was longer than `payload`.
    pub truncated: bool,
    /// With its scope, if it is link-local.
    pub source: SocketAddr,
    pub destination: IpAddr,
    /// The destination is a multicast or broadcast address.
    pub multicast: bool,
    /// Where it came in. For a datagram that this host sent, or routed into a VRF by a label, it
    /// is the interface that has the destination address.
    pub interface: IfIndex,
    /// The TTL or hop limit.
    pub ttl: u8,
    /// The TOS or traffic class: DSCP and ECN.
    pub tos: u8,
    /// `None` for IPv4, and for a label of zero.
    pub flow_label: Option<u32>,
    pub timestamp: Timestamp,
}

/// A frame in a [`Batch`] that a [`LabelPort`](crate::LabelPort) filled.
#[derive(Clone, Copy, Debug)]
pub struct ReceivedFrame<'a> {
    /// From the top label on, or from the IP header if there is none. The link may have added padding.
    pub packet: &'a [u8],
    /// The frame was longer than `packet`.
    pub truncated: bool,
    pub interface: IfIndex,
    pub from: HardwareAddress,
    pub timestamp: Timestamp,
}

pub(super) struct Slot {
    payload: Box<[u8]>,
    len: usize,
    truncated: bool,
    source: [u8; SOURCE_LEN],
    pub control: Control,
}

/// What a receive copies. Each part costs the kernel some time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Parts {
    All,
    OnlyControl,
}

/// Reusable buffers for the datagrams of any port.
pub struct Batch {
    slots: Box<[Slot]>,
    filled: usize,
    read_at: WallTime,
}

impl Batch {
    /// The most datagrams that one receive yields.
    pub const CAPACITY: usize = 32;
    /// Longer datagrams are truncated.
    pub const MAX_PAYLOAD: usize = 10_240;

    pub fn new() -> Self {
        Self::with_payloads_of(Self::MAX_PAYLOAD)
    }

    pub(super) fn with_payloads_of(len: usize) -> Self {
        let slot = |_| Slot {
            payload: vec![0; len].into(),
            len: 0,
            truncated: false,
            source: [0; SOURCE_LEN],
            control: Control::new(),
        };
        Self {
            slots: (0..Self::CAPACITY).map(slot).collect(),
            filled: 0,
            read_at: WallTime::default(),
        }
    }

    /// The datagrams of the last receive, in order of arrival.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = Received<'_>> {
        let read_at = self.read_at;
        let filled = self.slots[..self.filled].iter_mut();
        filled.filter_map(move |slot| slot.datagram(read_at))
    }

    /// The frames of the last receive, in order of arrival.
    pub fn frames(&self) -> impl Iterator<Item = ReceivedFrame<'_>> {
        self.slots()
            .iter()
            .filter_map(|slot| slot.frame(self.read_at))
    }

    pub(super) fn slots(&self) -> &[Slot] {
        &self.slots[..self.filled]
    }

    /// Replaces the contents with what waits at `socket`.
    pub(super) fn fill(
        &mut self,
        socket: &Socket,
        flags: c_int,
        parts: Parts,
    ) -> io::Result<usize> {
        self.filled = 0;
        // SAFETY: both structures are integers and raw pointers, so zero is a valid value.
        let (mut headers, mut vectors): (
            [libc::mmsghdr; Self::CAPACITY],
            [libc::iovec; Self::CAPACITY],
        ) = unsafe { mem::zeroed() };
        for ((slot, header), vector) in self.slots.iter_mut().zip(&mut headers).zip(&mut vectors) {
            let header = &mut header.msg_hdr;
            if parts == Parts::All {
                vector.iov_base = slot.payload.as_mut_ptr().cast();
                vector.iov_len = slot.payload.len();
                header.msg_iov = vector;
                header.msg_iovlen = 1;
                header.msg_namelen = slot.source.len() as _;
                header.msg_name = slot.source.as_mut_ptr().cast();
            }
            header.msg_controllen = slot.control.bytes.len() as _;
            header.msg_control = slot.control.bytes.as_mut_ptr().cast();
        }
        let (fd, first) = (socket.as_raw_fd(), headers.as_mut_ptr());
        // SAFETY: every header points to buffers of the stated lengths, which outlive the call.
        let count =
            unsafe { libc::recvmmsg(fd, first, Self::CAPACITY as _, flags as _, ptr::null_mut()) };
        self.filled = usize::try_from(count).map_err(|_| io::Error::last_os_error())?;
        self.read_at = clock::wall();
        for (slot, header) in self.slots.iter_mut().zip(&headers[..self.filled]) {
            slot.len = header.msg_len as usize;
            slot.truncated = header.msg_hdr.msg_flags & libc::MSG_TRUNC != 0;
            slot.control.len = header.msg_hdr.msg_controllen as _;
        }
        Ok(self.filled)
    }
}

impl Default for Batch {
    fn default() -> Self {
        Self::new()
    }
}

impl Slot {
    pub fn payload(&self) -> &[u8] {
        &self.payload[..self.len]
    }

    /// `None` only if the kernel left out what the port asked for.
    fn datagram(&mut self, read_at: WallTime) -> Option<Received<'_>> {
        let (mut source, control) = (self.source()?, &self.control);
        let (destination, multicast, interface, ttl, tos);
        if source.is_ipv4() {
            let info: libc::in_pktinfo = control.get(IPPROTO_IP, libc::IP_PKTINFO)?;
            destination = IpAddr::from(info.ipi_addr.s_addr.to_ne_bytes());
            // For multicast and broadcast, the kernel suggests another address to answer from.
            multicast = info.ipi_addr.s_addr != info.ipi_spec_dst.s_addr;
            interface = info.ipi_ifindex as u32;
            ttl = control.get::<c_int>(IPPROTO_IP, libc::IP_TTL)? as u8;
            tos = control.get::<u8>(IPPROTO_IP, libc::IP_TOS)?;
        } else {
            let info: libc::in6_pktinfo = control.get(IPPROTO_IPV6, libc::IPV6_PKTINFO)?;
            destination = IpAddr::from(info.ipi6_addr.s6_addr);
            multicast = destination.is_multicast();
            interface = info.ipi6_ifindex;
            ttl = control.get::<c_int>(IPPROTO_IPV6, libc::IPV6_HOPLIMIT)? as u8;
            tos = control.get::<c_int>(IPPROTO_IPV6, libc::IPV6_TCLASS)? as u8;
        }
        // In a VRF, the kernel gives the VRF's device as the scope, and then refuses to send there.
        if let SocketAddr::V6(source) = &mut source
            && source.scope_id() != 0
        {
            source.set_scope_id(interface);
        }
        let flow = control
            .get(IPPROTO_IPV6, libc::IPV6_FLOWINFO)
            .map(u32::from_be);
        let flow_label = flow.map(|flow| flow & FLOW_LABEL_BITS);
        let timestamp = self.timestamp(read_at);
        Some(Received {
            payload: &mut self.payload[..self.len],
            truncated: self.truncated,
            source,
            destination,
            multicast,
            interface: IfIndex(interface),
            ttl,
            tos,
            flow_label: flow_label.filter(|&label| label != 0),
            timestamp,
        })
    }

    fn frame(&self, read_at: WallTime) -> Option<ReceivedFrame<'_>> {
        let link: libc::sockaddr_ll = control::read(&self.source)?;
        if c_int::from(link.sll_family) != libc::AF_PACKET {
            return None;
        }
        let from = self.source[HARDWARE_ADDRESS..].get(..link.sll_halen.into())?;
        Some(ReceivedFrame {
            packet: self.payload(),
            truncated: self.truncated,
            interface: IfIndex(link.sll_ifindex as u32),
            from: HardwareAddress::new(from)?,
            timestamp: self.timestamp(read_at),
        })
    }

    fn timestamp(&self, read_at: WallTime) -> Timestamp {
        let (time, source) = match self.control.timestamp() {
            Some(time) => (time, TimestampSource::Kernel),
            None => (read_at, TimestampSource::UserSpace),
        };
        let nic = self.control.nic_arrival();
        Timestamp { time, source, nic }
    }

    fn source(&self) -> Option<SocketAddr> {
        let v4: libc::sockaddr_in = control::read(&self.source)?;
        let port = u16::from_be(v4.sin_port);
        if c_int::from(v4.sin_family) == libc::AF_INET {
            return Some((Ipv4Addr::from(v4.sin_addr.s_addr.to_ne_bytes()), port).into());
        }
        let v6: libc::sockaddr_in6 = control::read(&self.source)?;
        let address = Ipv6Addr::from(v6.sin6_addr.s6_addr);
        Some(SocketAddrV6::new(address, port, 0, v6.sin6_scope_id).into())
    }
}
