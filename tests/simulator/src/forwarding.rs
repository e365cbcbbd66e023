//! A model of how Linux forwards IP and MPLS.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::IpAddr;

use ipnet::IpNet;
use srpm_dataplane::{IfIndex, Topology};

use crate::addresses::{End, LOOPBACK};
use crate::label_hash;
use crate::packet::Packet;

pub(crate) struct Tables<'a> {
    pub topology: &'a Topology,
    pub routes: &'a [(IpNet, Vec<End>)],
}

pub(crate) enum Verdict {
    /// For a socket of this router, as having come in on this interface.
    Local(IfIndex),
    Out(IfIndex),
    Drop,
}

impl Tables<'_> {
    /// Edits the packet as forwarding does.
    pub(crate) fn forward(&self, packet: &mut Packet, mut interface: IfIndex) -> Verdict {
        while let Some(&top) = packet.stack.first() {
            if top.ttl <= 1 {
                return Verdict::Drop;
            }
            let (out, labels) = match self.topology.label_route(top.label) {
                _ if top.label.is_explicit_null() => (LOOPBACK, &[][..]),
                Some(route) if !route.next_hops.is_empty() => {
                    let hop = choose(&route.next_hops, packet);
                    (hop.interface, &hop.labels[..])
                }
                _ => return Verdict::Drop,
            };
            packet.stack.remove(0);
            packet.push(labels, top.traffic_class, top.ttl - 1);
            if packet.stack.is_empty() {
                packet.set_ip_ttl(top.ttl - 1);
            }
            if !self.is_loopback(out) {
                return Verdict::Out(out);
            }
            interface = out;
        }
        self.forward_ip(packet, interface)
    }

    /// The way out for a packet that this router sends. `None` if there is no route.
    pub(crate) fn route(&self, to: IpAddr, flow: impl Hash) -> Option<End> {
        let (_, ways) = self
            .routes
            .iter()
            .find(|(prefix, _)| prefix.contains(&to))?;
        Some(ways[hash(flow) % ways.len()])
    }

    fn forward_ip(&self, packet: &mut Packet, interface: IfIndex) -> Verdict {
        let Some((headers, ttl, _)) = packet.as_udp() else {
            return Verdict::Drop;
        };
        let (from, to) = (headers.source.ip(), headers.destination.ip());
        // Only IPv4 refuses a packet from outside that has one of the router's addresses as source.
        if from.is_ipv4() && self.topology.is_local(from) && !self.is_loopback(interface) {
            return Verdict::Drop;
        }
        if self.topology.is_local(to) {
            return Verdict::Local(interface);
        }
        match self.route(to, (from, to)).filter(|_| ttl > 1) {
            Some(end) => {
                packet.set_ip_ttl(ttl - 1);
                Verdict::Out(end.interface())
            }
            None => Verdict::Drop,
        }
    }

    fn is_loopback(&self, interface: IfIndex) -> bool {
        self.topology
            .interface(interface)
            .is_some_and(|it| it.loopback)
    }
}

fn choose<'a, T>(ways: &'a [T], packet: &Packet) -> &'a T {
    match ways {
        [only] => only,
        _ => &ways[label_hash::of(&packet.to_bytes()) as usize % ways.len()],
    }
}

fn hash(flow: impl Hash) -> usize {
    let mut hasher = DefaultHasher::new();
    flow.hash(&mut hasher);
    hasher.finish() as usize
}
