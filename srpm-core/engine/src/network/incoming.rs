//! Received packets, checked once and made alike whichever socket they came from.

use std::net::{IpAddr, SocketAddr};

use srpm_dataplane::{HardwareAddress, IfIndex, Received, ReceivedFrame};
use srpm_protocol::mpls::Stack;
use srpm_protocol::time::Timestamp;
use srpm_protocol::udp::UdpHeaders;

use super::Network;
use crate::labels::{Arrival, NotForUs};

/// A UDP datagram for this router.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Incoming<'a> {
    pub payload: &'a [u8],
    pub truncated: bool,
    pub headers: UdpHeaders,
    pub multicast: bool,
    pub interface: IfIndex,
    pub ttl: u8,
    pub timestamp: Timestamp,
    /// `None` if it came without labels.
    pub arrival: Option<Arrival>,
}

/// A message of the associated channel for this router, from its ACH on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ChannelMessage<'a> {
    pub message: &'a [u8],
    pub interface: IfIndex,
    pub from: HardwareAddress,
    pub timestamp: Timestamp,
    pub arrival: Arrival,
}

pub(crate) enum Labelled<'a> {
    Udp(Incoming<'a>),
    Channel(ChannelMessage<'a>),
}

impl Network {
    /// `None` for the kernel's copy of a labelled packet, which has come round through the
    /// loopback device after its labels were popped. The original was taken with its labels.
    pub(crate) fn incoming<'a>(&self, datagram: Received<'a>, port: u16) -> Option<Incoming<'a>> {
        let topology = self.topology();
        let source = datagram.source.ip();
        let via_loopback = topology
            .interface(datagram.interface)
            .is_some_and(|found| found.loopback);
        let is_copy = via_loopback && !(source.is_loopback() || topology.is_local(source));
        (!(is_copy && self.ports.sees_labels())).then_some(Incoming {
            payload: datagram.payload,
            truncated: datagram.truncated,
            headers: UdpHeaders {
                source: datagram.source,
                destination: SocketAddr::new(datagram.destination, port),
                dscp: datagram.tos >> 2,
            },
            multicast: datagram.multicast,
            interface: datagram.interface,
            ttl: datagram.ttl,
            timestamp: datagram.timestamp,
            arrival: None,
        })
    }

    pub(crate) fn labelled<'a>(&self, frame: &ReceivedFrame<'a>) -> Result<Labelled<'a>, NotForUs> {
        let (stack, payload) = Stack::split(frame.packet).ok_or(NotForUs::Transit)?;
        let arrival = self.terminations.arrival(stack, self.topology())?;
        if arrival.gal {
            return Ok(Labelled::Channel(ChannelMessage {
                message: payload,
                interface: frame.interface,
                from: frame.from,
                timestamp: frame.timestamp,
                arrival,
            }));
        }
        let is_ours = |address: IpAddr| self.topology().is_local(address) && !address.is_loopback();
        let packet =
            UdpHeaders::parse(payload).filter(|(headers, ..)| is_ours(headers.destination.ip()));
        let (headers, ttl, payload) = packet.ok_or(NotForUs::Transit)?;
        Ok(Labelled::Udp(Incoming {
            payload,
            truncated: frame.truncated,
            headers,
            multicast: false,
            interface: frame.interface,
            ttl,
            timestamp: frame.timestamp,
            arrival: Some(arrival),
        }))
    }
}
