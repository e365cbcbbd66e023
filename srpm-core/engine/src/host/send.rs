//! Sending a probe or a reply: by routing, or as a frame straight to a neighbour.

use std::io;

use srpm_dataplane::{Datagram, Frame, FrameCounter, IpsecDirection, NeighbourState, TxField};
use srpm_plan::address::is_any_router;
use srpm_plan::{Counter, NextHop, Socket, Station};
use srpm_protocol::mpls::{self, Encapsulation};
use srpm_protocol::udp::{UdpHeaders, Unsendable};

use super::{Host, Kernel, Token};

/// How to send a packet straight to a neighbour, whatever routing would prefer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Egress<'a> {
    pub next_hop: NextHop,
    pub stack: Encapsulation<'a>,
    /// The counter that eBPF writes into the message as it leaves.
    pub counter: Option<Counter>,
    /// Where the count goes in a STAMP packet. With `None`, eBPF only keeps it as a snapshot.
    pub field: Option<TxField>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum SendError {
    #[error("the next hop does not answer ARP or neighbor discovery")]
    Unresolved,
    #[error("the key chain has no key")]
    NoKey,
    #[error(
        "an IPsec policy covers these probes, which cannot be encrypted on this path; \
         exempt their UDP port"
    )]
    CoveredByIpsec,
    #[error(transparent)]
    Unsendable(#[from] Unsendable),
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl<K: Kernel + ?Sized> Host<K> {
    /// Without an `egress` the kernel routes the packet, and chooses its source address if that
    /// is unspecified.
    pub(crate) fn send_udp(
        &mut self,
        socket: Socket,
        egress: Option<Egress<'_>>,
        headers: &UdpHeaders,
        payload: &[u8],
        token: Option<Token>,
    ) -> Result<(), SendError> {
        let interface = match egress {
            None => None,
            // IPsec is applied only to what a UDP socket sends.
            Some(egress) if self.needs_ipsec(headers) && self.is_plain_link(&egress, headers) => {
                Some(egress.next_hop.interface)
            }
            Some(egress) => {
                let write = |out: &mut _| headers.write(payload, out);
                return self.send_udp_frame(egress, headers, write, token);
            }
        };
        let datagram = Datagram {
            payload,
            from: Some(headers.source.ip()).filter(|from| !from.is_unspecified()),
            to: headers.destination,
            interface,
            dscp: headers.dscp,
            flow_label: Some(headers.flow_label).filter(|&label| label != 0),
        };
        Ok(self.kernel.send_datagram(socket, &datagram, token)?)
    }

    /// Whether the kernel would not send this in clear text.
    pub(crate) fn needs_ipsec(&self, headers: &UdpHeaders) -> bool {
        let (from, to) = (headers.source, headers.destination);
        // The kernel would not send a packet that is addressed to this host, so no policy applies.
        let is_for_this_host =
            is_any_router(to.ip()) || to.ip().is_loopback() || to.ip() == from.ip();
        !is_for_this_host && self.kernel.has_ipsec_policy(IpsecDirection::Out, from, to)
    }

    /// Whether the kernel would refuse this in clear text.
    pub(crate) fn expects_ipsec(&self, headers: &UdpHeaders) -> bool {
        self.kernel
            .has_ipsec_policy(IpsecDirection::In, headers.source, headers.destination)
    }

    /// Whether a UDP socket can send the same way: without labels, to the neighbour itself.
    pub(crate) fn is_plain_link(&self, egress: &Egress<'_>, headers: &UdpHeaders) -> bool {
        let NextHop { interface, station } = egress.next_hop;
        station == Station::Address(headers.destination.ip())
            && self.members.get(interface).is_none()
            && !egress.stack.write(&mut Vec::new())
    }

    /// Sends an LSP Ping packet with an IP TTL of 1, so that it is not routed on if its labels end
    /// early (RFC 8029 §4.3).
    pub(crate) fn send_echo(
        &mut self,
        egress: Egress<'_>,
        headers: &UdpHeaders,
        payload: &[u8],
        router_alert: bool,
    ) -> Result<(), SendError> {
        let write = |out: &mut _| match router_alert {
            true => headers.write_with_router_alert(1, payload, out),
            false => headers.write_with_ttl(1, payload, out),
        };
        self.send_udp_frame(egress, headers, write, None)
    }

    fn send_udp_frame(
        &mut self,
        egress: Egress<'_>,
        headers: &UdpHeaders,
        write_packet: impl FnOnce(&mut Vec<u8>) -> Result<(), Unsendable>,
        token: Option<Token>,
    ) -> Result<(), SendError> {
        if self.needs_ipsec(headers) {
            return Err(SendError::CoveredByIpsec);
        }
        self.frame.clear();
        let ether_type = match egress.stack.write(&mut self.frame) {
            true => mpls::ETHER_TYPE,
            false => headers.ether_type(),
        };
        write_packet(&mut self.frame)?;
        self.send_frame(egress, ether_type, token)
    }

    /// Sends a message of the associated channel, under the stack and a GAL.
    pub(crate) fn send_channel_message(
        &mut self,
        egress: Egress<'_>,
        message: &[u8],
        token: Option<Token>,
    ) -> Result<(), SendError> {
        self.frame.clear();
        let gal = true;
        Encapsulation {
            gal,
            ..egress.stack
        }
        .write(&mut self.frame);
        self.frame.extend(message);
        self.send_frame(egress, mpls::ETHER_TYPE, token)
    }

    /// Our frames bypass the kernel's neighbour table, so it must be told that an entry is in use.
    pub(crate) fn keep_fresh(&self, NextHop { interface, station }: NextHop) {
        let Station::Address(address) = station else {
            return;
        };
        let topology = self.topology();
        let state = topology
            .neighbour(interface, address)
            .map(|found| found.state);
        let needs_arp = topology
            .interface(interface)
            .is_some_and(|found| !found.no_arp && found.membership.is_none());
        if needs_arp && state != Some(NeighbourState::Confirmed) {
            self.kernel.resolve(interface, address);
        }
    }

    fn send_frame(
        &mut self,
        egress: Egress<'_>,
        ether_type: u16,
        token: Option<Token>,
    ) -> Result<(), SendError> {
        let NextHop { interface, station } = egress.next_hop;
        let (member, topology) = (self.members.get(interface), self.kernel.topology());
        let to = match member {
            Some(member) => self.members.resolve(member, station, topology),
            None => egress.next_hop.hardware_address(topology),
        };
        let frame = Frame {
            interface,
            to: to.ok_or(SendError::Unresolved)?,
            ether_type,
            payload: &self.frame,
            counter: egress.counter.and_then(|counter| {
                let channel = self.accounting.channel(counter)?;
                Some(FrameCounter {
                    channel,
                    field: egress.field,
                })
            }),
        };
        let is_standby = member.is_some_and(|it| it.standby);
        Ok(self.kernel.send_frame(&frame, is_standby, token)?)
    }
}
