//! One run of the engine on a router, and the sockets by which packets reach it.

use std::sync::Arc;

use srpm_config::Config;
use srpm_dataplane::{Family, HardwareAddress, IfIndex, Received, ReceivedFrame};
use srpm_engine::driver::{Durable, NoEbpf, Node, Programs, SavedState, Transmit};
use srpm_plan::address::is_any_router;
use srpm_plan::labels::Holders;
use srpm_plan::{PortId, Role, Socket};
use srpm_protocol::time::{Monotonic, Timestamp, TimestampSource, WallTime};
use srpm_protocol::udp::UdpHeaders;

use crate::counters::Counters;
use crate::kernel::VirtualKernel;
use crate::packet::Packet;

pub(crate) struct Engine {
    pub node: Node<VirtualKernel>,
    pub counters: Counters,
    pub holders: Arc<Holders>,
}

/// A packet that waits in a socket.
pub(crate) struct Queued {
    pub port: PortId,
    pub packet: Packet,
    pub interface: IfIndex,
    pub from: HardwareAddress,
    /// By the router's clock.
    pub arrived: WallTime,
}

impl Engine {
    pub(crate) fn start(
        config: Config,
        saved: SavedState,
        kernel: VirtualKernel,
        now: Monotonic,
    ) -> Self {
        let counters = kernel.counters.clone();
        let programs = Programs {
            counters: Ok(Box::new(counters.clone())),
            reflector: Err(NoEbpf("the simulator answers in user space".into())),
        };
        let node = Node::new(Durable::new(config, saved, programs, now), kernel, true);
        Self {
            node,
            counters,
            holders: Arc::default(),
        }
    }

    /// The packet socket whose filter passes a packet that comes in from a link.
    pub(crate) fn tap_for(&self, packet: &Packet) -> Option<PortId> {
        let port = match packet.as_udp() {
            None if packet.has_gal() => PortId::Labels,
            None => return None,
            Some((headers, ..)) => self.udp_tap(&headers, !packet.stack.is_empty())?,
        };
        Some(port).filter(|&port| self.node.kernel().is_open(port))
    }

    fn udp_tap(&self, headers: &UdpHeaders, is_labelled: bool) -> Option<PortId> {
        let (from, to) = (headers.source.ip(), headers.destination.ip());
        let (family, role) = (Family::of(to), self.socket_at(headers)?.role);
        let is_martian = is_any_router(to) || to.is_loopback() || (to.is_ipv4() && from == to);
        match role {
            Role::Querier if is_labelled => None,
            _ if is_labelled => Some(PortId::Labels),
            Role::Querier => Some(PortId::Replies(family)),
            _ if is_martian => Some(PortId::Martians(family)),
            Role::Pinger => Some(PortId::Replies(family)),
            _ => None,
        }
    }

    pub(crate) fn socket_at(&self, headers: &UdpHeaders) -> Option<Socket> {
        self.node.kernel().socket_at(headers.destination, None)
    }

    /// The engine reads a packet, unless its socket has been closed meanwhile.
    pub(crate) fn read(&mut self, queued: Queued) {
        let Queued {
            port,
            packet,
            interface,
            from,
            arrived,
        } = queued;
        if !self.node.kernel().is_open(port) {
            return;
        }
        let timestamp = Timestamp {
            time: arrived,
            source: TimestampSource::Kernel,
            nic: None,
        };
        match (port, packet.as_udp()) {
            (PortId::Udp(socket), Some((headers, ttl, payload))) => {
                let datagram = Received {
                    payload: &mut payload.to_vec(),
                    truncated: false,
                    source: headers.source,
                    destination: headers.destination.ip(),
                    multicast: headers.destination.ip().is_multicast(),
                    interface,
                    ttl,
                    tos: headers.dscp << 2 | UdpHeaders::ecn(&packet.payload),
                    flow_label: Some(headers.flow_label).filter(|&label| label != 0),
                    timestamp,
                };
                self.node.receive_datagram(socket, datagram);
            }
            _ => {
                let packet = &packet.to_bytes();
                let frame = ReceivedFrame {
                    packet,
                    truncated: false,
                    interface,
                    from,
                    timestamp,
                };
                self.node.receive_frame(port, &frame);
            }
        }
    }
}
