//! Sending on a chosen link to a chosen neighbour, whatever the routes say.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::task::{Context, Poll};

use socket2::{Domain, SockAddr, SockAddrStorage, Socket, Type};
use srpm_protocol::mpls::Stack;
use srpm_protocol::time::Departure;
use srpm_protocol::udp::UdpHeaders;

use super::control::Control;
use super::nic;
use super::outbox::Envelope;
use super::stamped::StampedSocket;
use crate::{FrameCounter, HardwareAddress, IfIndex};

/// From `linux/if_packet.h`.
pub(super) const PACKET_TX_TIMESTAMP: libc::c_int = 16;
/// The ACH and a loss message, to the end of its first timestamp (RFC 6374 §3.1, §3.3).
const BEFORE_ANY_COUNTER: usize = 24;
/// An unauthenticated STAMP packet (RFC 8972 §3).
const BEFORE_ANY_TLV: usize = 44;

#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    pub interface: IfIndex,
    pub to: HardwareAddress,
    pub ether_type: u16,
    /// All that follows the link header, which the kernel adds. It must fit the MTU.
    pub payload: &'a [u8],
    /// Has an effect only on an interface that [`crate::Counters`] is attached to.
    pub counter: Option<FrameCounter>,
}

/// `sockaddr_ll`, with room for addresses of more than eight bytes.
#[repr(C)]
struct LinkAddress {
    family: u16,
    protocol: u16,
    interface: u32,
    hardware_type: u16,
    packet_type: u8,
    len: u8,
    bytes: [u8; HardwareAddress::MAX_LEN],
}

impl Frame<'_> {
    /// A part of the payload that identifies it, and that no eBPF program changes on the way out.
    fn unchanged(&self) -> &[u8] {
        if self.counter.is_none() {
            return self.payload;
        }
        let message = match Stack::split(self.payload) {
            Some((_, message)) if self.ether_type == libc::ETH_P_MPLS_UC as u16 => message,
            _ => self.payload,
        };
        // The UDP checksum changes with the TLV.
        if let Some((_, _, stamp)) = UdpHeaders::parse(message) {
            return &stamp[..stamp.len().min(BEFORE_ANY_TLV)];
        }
        let changing = message.len().saturating_sub(BEFORE_ANY_COUNTER);
        &self.payload[..self.payload.len() - changing]
    }

    fn destination(&self) -> SockAddr {
        let to = self.to.as_bytes();
        let mut storage = SockAddrStorage::zeroed();
        // SAFETY: `LinkAddress` is a socket address of integers, and smaller than the storage.
        let address = unsafe { storage.view_as::<LinkAddress>() };
        address.family = libc::AF_PACKET as u16;
        address.protocol = self.ether_type.to_be();
        address.interface = self.interface.0;
        address.len = to.len() as u8;
        address.bytes[..to.len()].copy_from_slice(to);
        // SAFETY: the storage holds an `AF_PACKET` address of that length.
        unsafe { SockAddr::new(storage, size_of::<LinkAddress>() as _) }
    }
}

/// A non-blocking packet socket that only sends. Opening it needs `CAP_NET_RAW`.
pub struct FramePort {
    socket: StampedSocket,
    /// Whether each interface that was asked for stamps in hardware. `None` if it never can.
    nics: BTreeMap<IfIndex, Option<bool>>,
}

impl FramePort {
    pub fn open() -> io::Result<Self> {
        // With no protocol, it receives nothing.
        let socket = Socket::new(Domain::PACKET, Type::DGRAM, None)?;
        let socket = StampedSocket::new(socket, (libc::SOL_PACKET, PACKET_TX_TIMESTAMP), false)?;
        Ok(Self {
            socket,
            nics: BTreeMap::new(),
        })
    }

    /// Uses hardware timestamps on these interfaces only, and only where they are turned on. It
    /// changes no setting: see [`crate::NicTimestamps`].
    pub fn use_nic_clocks(&mut self, interfaces: &BTreeSet<IfIndex>) {
        self.nics.retain(|index, _| interfaces.contains(index));
        for &index in interfaces {
            self.nics.entry(index).or_insert_with(|| is_stamping(index));
        }
    }

    /// Reads the settings again, since any program may change them unannounced.
    pub fn check_nic_clocks(&mut self) {
        for (&index, state) in &mut self.nics {
            *state = state.map(|_| is_stamping(index) == Some(true));
        }
    }

    pub fn uses_nic_clock(&self, interface: IfIndex) -> bool {
        self.nics.get(&interface) == Some(&Some(true))
    }

    /// An error means that the frame did not leave this host. With a `token`, its time of
    /// departure comes from [`Self::drain_departures`], if the driver takes one.
    ///
    /// The kernel may accept a frame for a link without carrier: see [`crate::Interface::up`].
    pub fn send(&self, frame: &Frame<'_>, token: Option<u64>) -> io::Result<()> {
        let mut control = Control::new();
        if let Some(counter) = frame.counter {
            control.push(
                libc::SOL_SOCKET,
                libc::SO_MARK,
                counter.mark() as libc::c_int,
            );
        }
        self.socket.send_known_by(
            frame.unchanged(),
            frame.payload,
            &frame.destination(),
            control,
            token,
            Some(frame.interface).filter(|&it| self.uses_nic_clock(it)),
        )
    }

    /// As [`Self::send`], but a frame without a counter may wait for [`Self::flush`].
    pub fn queue(&self, frame: &Frame<'_>, token: u64) -> io::Result<()> {
        let envelope = Envelope {
            to: frame.destination(),
            control: Control::new(),
            token,
            nic: Some(frame.interface).filter(|&it| self.uses_nic_clock(it)),
        };
        match frame.counter.is_none() && self.socket.queue(envelope, frame.payload) {
            true => Ok(()),
            false => self.send(frame, Some(token)),
        }
    }

    /// Sends what is queued with one system call, and reports each packet that did not leave.
    pub fn flush(&self, failed: impl FnMut(u64, io::Error)) {
        self.socket.flush(failed);
    }

    /// Reports each token at most once. `departed` may send, but must not drain this port.
    pub fn drain_departures(&self, departed: impl FnMut(u64, Departure)) {
        self.socket.drain_departures(departed);
    }

    /// Ready when departures may wait, until [`Self::drain_departures`] has taken them.
    pub fn poll_ready(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.socket.poll_ready(cx)
    }
}

fn is_stamping(interface: IfIndex) -> Option<bool> {
    nic::read(interface).ok().map(nic::Settings::stamp_probes)
}
