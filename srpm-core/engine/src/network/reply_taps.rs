//! The packet sockets that see replies ahead of this host's firewall.

use std::io;
use std::net::IpAddr;

use srpm_dataplane::{Family, LabelPort, Received, ReceivedFrame, ReplyPort};
use srpm_plan::{FAMILIES, PortId, Role};
use srpm_protocol::time::Monotonic;
use srpm_protocol::udp::UdpHeaders;

use super::copies::Via;
use super::{Echo, Network};

pub(super) struct ReplyTap {
    pub port: ReplyPort,
    pub dropped: u64,
    numbers: Vec<u16>,
    /// This host's. `None` until the first check.
    addresses: Option<Vec<IpAddr>>,
}

impl ReplyTap {
    pub(super) fn open(family: Family) -> io::Result<Self> {
        Ok(Self {
            port: ReplyPort::open(family)?,
            dropped: 0,
            numbers: Vec::new(),
            addresses: None,
        })
    }

    pub(super) fn set_numbers(&mut self, mut numbers: Vec<u16>) {
        numbers.truncate(LabelPort::MOST_UDP_PORTS);
        if self.numbers != numbers {
            self.numbers = numbers;
            self.refilter();
        }
    }

    fn set_addresses(&mut self, addresses: Vec<IpAddr>) {
        if self.addresses.as_ref() != Some(&addresses) {
            self.addresses = Some(addresses);
            self.refilter();
        }
    }

    fn refilter(&self) {
        let addresses = self.addresses.as_deref();
        if let Err(error) = self.port.set_destinations(&self.numbers, addresses) {
            tracing::warn!("replies that a firewall drops may go unseen: {error}");
        }
    }
}

/// One that may come from any address and port, which connection tracking cannot be told to expect.
pub(crate) enum TappedReply<'a> {
    Echo(Echo<'a>),
    /// A response of RFC 6374, as UDP carries it.
    Response(&'a [u8]),
}

impl Network {
    /// A frame from [`PortId::Replies`].
    pub(crate) fn tapped_reply<'a>(
        &mut self,
        frame: &ReceivedFrame<'a>,
    ) -> Option<TappedReply<'a>> {
        let (headers, _, payload) = UdpHeaders::parse(frame.packet)?;
        let topology = self.topology();
        let is_in_default_vrf = topology.interface(frame.interface)?.vrf.is_none();
        (is_in_default_vrf && topology.is_local(headers.destination.ip())).then_some(())?;
        let socket = self.ports.socket_at(headers.destination, None)?;
        match socket.role {
            Role::Querier => (self.copies.is_first(Via::Tap, headers.source, payload))
                .then_some(TappedReply::Response(payload)),
            // A ping passes over the second copy of a reply by itself.
            Role::Pinger if !self.is_copy(&headers, frame.interface, socket.family) => {
                Some(TappedReply::Echo(Echo {
                    payload,
                    headers,
                    interface: frame.interface,
                    timestamp: frame.timestamp,
                    stack: None,
                }))
            }
            _ => None,
        }
    }

    /// Whether the querier's socket has a response that the tap has not given already.
    pub(crate) fn is_new_response(&mut self, datagram: &Received<'_>) -> bool {
        let tap = PortId::Replies(Family::of(datagram.source.ip()));
        !self.ports.is_open(tap)
            || (self.copies).is_first(Via::Socket, datagram.source, datagram.payload)
    }

    /// A frame from [`PortId::Witness`].
    pub(crate) fn witness(&mut self, frame: &ReceivedFrame<'_>, port: PortId) {
        if let Some((headers, ..)) = UdpHeaders::parse(frame.packet)
            && !self.firewall.witnessed(&headers, frame.timestamp.time)
            && let Some(tap) = self.ports.reply_tap(port)
        {
            tap.set_numbers(Vec::new());
        }
    }

    /// Call it every second.
    pub(crate) fn check_reply_taps(&mut self, now: Monotonic) {
        let silent = self.firewall.check(now);
        for family in FAMILIES {
            let numbers = silent.iter().filter(|it| it.0 == family).map(|it| it.1);
            self.ports.witness(family, numbers.collect());
            for id in [PortId::Replies(family), PortId::Witness(family)] {
                let Some(tap) = self.ports.reply_tap(id) else {
                    continue;
                };
                let interfaces = self.netlink.topology().interfaces();
                let all = interfaces.flat_map(|it| &it.addresses);
                let addresses = all.map(|address| address.local.addr());
                tap.set_addresses(addresses.filter(|&it| Family::of(it) == family).collect());
            }
        }
    }
}
