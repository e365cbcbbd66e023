//! A packet's way through a router: counters, packet sockets, forwarding, and UDP sockets.

use std::mem;

use srpm_dataplane::{HardwareAddress, IfIndex, LabelHop, LabelRoute, RouteProtocol};
use srpm_plan::PortId;
use srpm_plan::address::ALL_ROUTERS;
use srpm_protocol::udp::UdpHeaders;

use super::{Effect, Router};
use crate::addresses::{LOOPBACK, label};
use crate::engine::Queued;
use crate::forwarding::{Tables, Verdict};
use crate::kernel::Outgoing;
use crate::packet::Packet;

impl Router {
    /// From a link.
    pub(crate) fn receive(&mut self, interface: IfIndex, mut packet: Packet) {
        if let Some(engine) = &self.engine {
            engine.counters.ingress(interface, &mut packet);
            let to = packet
                .as_udp()
                .map(|(headers, ..)| headers.destination.ip());
            if packet.stack.is_empty() && to.is_some_and(|it| ALL_ROUTERS.contains(&it)) {
                if engine.node.kernel().joined.contains(&interface) {
                    self.deliver(packet, interface);
                }
                return;
            }
            if let Some(port) = engine.tap_for(&packet) {
                self.queue(port, packet.clone(), interface);
            }
        }
        self.forward(packet, interface);
    }

    /// From a program on this router. It may have labels, such as a Binding SID.
    pub(crate) fn originate(&mut self, packet: Packet) {
        self.forward(packet, LOOPBACK);
    }

    /// Takes the place of the IGP's route for the label, and leaves the IGP's report as it is.
    pub(crate) fn set_label_route(&mut self, number: u32, hops: Vec<LabelHop>) {
        let mut routes = mem::take(&mut self.routes);
        let route = LabelRoute::new(RouteProtocol::ISIS, hops);
        routes.labels.insert(label(number), route);
        self.set_routes(routes);
    }

    /// From the engine.
    pub(super) fn send(&mut self, outgoing: Outgoing) {
        match outgoing {
            Outgoing::Datagram { headers, payload } => self.send_routed(headers, &payload),
            Outgoing::Frame {
                interface,
                to,
                packet,
            } => {
                if self.neighbour_on(interface) == to && self.can_carry(interface, &packet) {
                    self.effects
                        .push(Effect::Transmit(self.ends[&interface], packet));
                }
            }
        }
    }

    fn send_routed(&mut self, mut headers: UdpHeaders, payload: &[u8]) {
        let to = headers.destination.ip();
        let is_local = self.topology.is_local(to);
        let way = self.tables().route(to, to).filter(|_| !is_local);
        if headers.source.ip().is_unspecified() {
            headers
                .source
                .set_ip(way.map_or(to, |end| end.address_like(to)));
        }
        let packet = Packet::udp(&headers, payload);
        match way {
            Some(end) => self.transmit(end.interface(), packet),
            None if is_local => self.deliver(packet, LOOPBACK),
            None => {}
        }
    }

    fn tables(&self) -> Tables<'_> {
        Tables {
            topology: &self.topology,
            routes: &self.routes.ip,
        }
    }

    fn forward(&mut self, mut packet: Packet, interface: IfIndex) {
        match self.tables().forward(&mut packet, interface) {
            Verdict::Local(interface) => self.deliver(packet, interface),
            Verdict::Out(interface) => self.transmit(interface, packet),
            Verdict::Drop => {}
        }
    }

    fn deliver(&mut self, packet: Packet, interface: IfIndex) {
        let headers = packet.as_udp().map(|(headers, ..)| headers);
        match self
            .engine
            .as_ref()
            .zip(headers)
            .and_then(|(engine, it)| engine.socket_at(&it))
        {
            Some(socket) => self.queue(PortId::Udp(socket), packet, interface),
            None => self.effects.push(Effect::Deliver(packet)),
        }
    }

    fn queue(&mut self, port: PortId, packet: Packet, interface: IfIndex) {
        self.effects.push(Effect::Queue(Queued {
            port,
            packet,
            interface,
            from: self.neighbour_on(interface),
            arrived: self.clock.wall(),
        }));
    }

    fn can_carry(&self, interface: IfIndex, packet: &Packet) -> bool {
        let link = self.topology.interface(interface);
        link.is_some_and(|it| it.up && packet.length() <= it.mtu as usize)
    }

    fn transmit(&mut self, interface: IfIndex, mut packet: Packet) {
        if !self.can_carry(interface, &packet) {
            return;
        }
        if let Some(engine) = &self.engine {
            let next_hop = (interface, self.neighbour_on(interface));
            engine.counters.egress(next_hop, &mut packet, None);
            let Some(passed) = engine.counters.enqueue(interface, packet) else {
                return;
            };
            packet = passed;
        }
        self.effects
            .push(Effect::Transmit(self.ends[&interface], packet));
    }

    fn neighbour_on(&self, interface: IfIndex) -> HardwareAddress {
        (self.ends.get(&interface)).map_or(HardwareAddress::EMPTY, |end| end.other().hardware())
    }
}
