//! Replies that a packet socket reads before this host's firewall can drop them.

use srpm_dataplane::{Family, Received, ReceivedFrame};
use srpm_plan::{PortId, Role};
use srpm_protocol::udp::UdpHeaders;

use super::copies::Via;
use super::{Echo, Host, Kernel};

/// A reply that may come from any address and port, so connection tracking cannot expect it.
pub(crate) enum TappedReply<'a> {
    Echo(Echo<'a>),
    /// A response of RFC 6374, as UDP carries it.
    Response(&'a [u8]),
}

impl<K: Kernel + ?Sized> Host<K> {
    /// A frame from [`PortId::Replies`].
    pub(crate) fn tapped_reply<'a>(
        &mut self,
        frame: &ReceivedFrame<'a>,
    ) -> Option<TappedReply<'a>> {
        let (headers, _, payload) = UdpHeaders::parse(frame.packet)?;
        let topology = self.topology();
        let is_in_default_vrf = topology.interface(frame.interface)?.vrf.is_none();
        (is_in_default_vrf && topology.is_local(headers.destination.ip())).then_some(())?;
        let socket = self.kernel.socket_at(headers.destination, None)?;
        match socket.role {
            Role::Querier => (self.copies.is_first(Via::Tap, headers.source, payload))
                .then_some(TappedReply::Response(payload)),
            // A ping ignores the second copy of a reply, so none needs to be filtered here.
            Role::Pinger if !self.is_copy(&headers, frame.interface, socket.family) => {
                Some(TappedReply::Echo(Echo {
                    payload,
                    headers,
                    interface: frame.interface,
                    timestamp: frame.timestamp,
                    stack: None,
                    ip_packet: frame.packet,
                }))
            }
            _ => None,
        }
    }

    /// Whether a response on the querier's UDP socket was not already read from the packet socket.
    pub(crate) fn is_new_response(&mut self, datagram: &Received<'_>) -> bool {
        let tap = PortId::Replies(Family::of(datagram.source.ip()));
        !self.kernel.is_open(tap)
            || (self.copies).is_first(Via::Socket, datagram.source, datagram.payload)
    }
}
