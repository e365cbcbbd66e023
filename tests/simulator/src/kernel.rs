//! The kernel as one engine sees it: clocks, sockets, and a copy of the tables.
//!
//! What the engine sends or asks for is only noted here. The router carries it out afterwards.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use srpm_config::Timestamps;
use srpm_dataplane::{
    Datagram, Frame, HardwareAddress, IfIndex, IpsecDirection, LabelHop, Topology,
};
use srpm_engine::driver::{Clock, Filtering, Renewal, ReplyEnds, Routing, Token, Transmit};
use srpm_plan::{PortFailure, PortId, Role, Socket};
use srpm_protocol::lsp_ping;
use srpm_protocol::mpls::Label;
use srpm_protocol::time::{ClockState, Monotonic, Now, WallTime};
use srpm_protocol::udp::UdpHeaders;

use crate::clock::RouterClock;
use crate::counters::Counters;
use crate::packet::Packet;

const EPHEMERAL_PORTS: std::ops::Range<u16> = 32_768..61_000;
const LABEL_TABLE_SIZE: u32 = 100_000;
const EMSGSIZE: i32 = 90;

pub(crate) enum Outgoing {
    /// To be routed. An unspecified source address is for the router to choose.
    Datagram {
        headers: UdpHeaders,
        payload: Vec<u8>,
    },
    /// It has passed the counters.
    Frame {
        interface: IfIndex,
        to: HardwareAddress,
        packet: Packet,
    },
}

pub(crate) enum TableChange {
    PsidDevice { exists: bool },
    PopRoute { label: Label, exists: bool },
    BypassRoute(Label, Vec<LabelHop>),
}

pub(crate) struct VirtualKernel {
    clock: Rc<RouterClock>,
    pub topology: Arc<Topology>,
    pub counters: Counters,
    pub release: &'static str,
    pub outgoing: Vec<(Outgoing, Option<Token>)>,
    pub table_changes: RefCell<Vec<TableChange>>,
    /// The links on which the all-routers groups are joined.
    pub joined: BTreeSet<IfIndex>,
    open: BTreeSet<PortId>,
    udp_ports: Vec<(Socket, u16)>,
}

impl VirtualKernel {
    pub(crate) fn new(clock: Rc<RouterClock>, topology: Arc<Topology>) -> Self {
        Self {
            clock,
            topology,
            counters: Counters::default(),
            release: "6.12.0",
            outgoing: Vec::new(),
            table_changes: RefCell::default(),
            joined: BTreeSet::new(),
            open: BTreeSet::new(),
            udp_ports: Vec::new(),
        }
    }

    fn free_port(&self) -> u16 {
        loop {
            let number = fastrand::u16(EPHEMERAL_PORTS);
            if self.udp_ports.iter().all(|&(_, taken)| taken != number) {
                return number;
            }
        }
    }

    fn change(&self, change: TableChange) {
        self.table_changes.borrow_mut().push(change);
    }
}

impl Clock for VirtualKernel {
    fn monotonic(&self) -> Monotonic {
        self.clock.monotonic()
    }

    fn wall(&self) -> WallTime {
        self.clock.wall()
    }

    fn now(&self) -> Now {
        Now {
            monotonic: self.monotonic(),
            wall: self.wall(),
        }
    }

    fn clock_state(&self) -> ClockState {
        self.clock.settings.get().state
    }
}

/// Every port opens, and no NIC has a clock.
impl Transmit for VirtualKernel {
    fn keep_open(&mut self, wanted: BTreeSet<PortId>) {
        self.udp_ports
            .retain(|&(socket, _)| wanted.contains(&PortId::Udp(socket)));
        for port in wanted.difference(&self.open) {
            let &PortId::Udp(socket) = port else { continue };
            let number = match socket.role {
                Role::Reflector { port }
                | Role::Sender {
                    port: Some(port), ..
                } => port,
                Role::LspPing => lsp_ping::PORT,
                Role::Icmp => unimplemented!("ICMP is tested in the lab"),
                Role::Sender { port: None, .. } | Role::Querier | Role::Pinger => self.free_port(),
            };
            self.udp_ports.push((socket, number));
        }
        self.udp_ports.sort_unstable();
        self.open = wanted;
    }

    fn join_all_routers(&mut self, links: BTreeSet<IfIndex>) {
        self.joined = links;
    }

    fn reopen_failed(&mut self) -> bool {
        false
    }

    fn is_open(&self, port: PortId) -> bool {
        self.open.contains(&port)
    }

    fn failure(&self, _: PortId) -> Option<PortFailure> {
        None
    }

    fn udp_ports(&self) -> &[(Socket, u16)] {
        &self.udp_ports
    }

    fn send_datagram(
        &mut self,
        socket: Socket,
        datagram: &Datagram<'_>,
        token: Option<Token>,
    ) -> io::Result<()> {
        let unspecified = match datagram.to {
            SocketAddr::V4(_) => IpAddr::from([0; 4]),
            SocketAddr::V6(_) => IpAddr::from([0; 16]),
        };
        let headers = UdpHeaders {
            source: SocketAddr::new(
                datagram.from.unwrap_or(unspecified),
                self.local_port(socket)?,
            ),
            destination: datagram.to,
            dscp: datagram.dscp,
            flow_label: datagram.flow_label.unwrap_or(0),
            zero_checksum: socket.zero_checksum,
        };
        let payload = datagram.payload.to_vec();
        self.outgoing
            .push((Outgoing::Datagram { headers, payload }, token));
        Ok(())
    }

    fn send_frame(&mut self, frame: &Frame<'_>, _: bool, token: Option<Token>) -> io::Result<()> {
        let link = self.topology.interface(frame.interface);
        let link = link.filter(|_| self.is_open(PortId::Frames));
        if frame.payload.len() > link.ok_or(io::ErrorKind::NotConnected)?.mtu as usize {
            return Err(io::Error::from_raw_os_error(EMSGSIZE));
        }
        // As on Linux, the count of this moment can be read as soon as the call returns.
        let (interface, to) = (frame.interface, frame.to);
        let mut packet = Packet::from_frame(frame.ether_type, frame.payload);
        self.counters
            .egress((interface, to), &mut packet, frame.counter);
        let outgoing = Outgoing::Frame {
            interface,
            to,
            packet,
        };
        self.outgoing.push((outgoing, token));
        Ok(())
    }

    fn flush(&mut self, _: &mut dyn FnMut(Token, io::Error)) {}

    fn use_nic_clocks(&mut self, _: BTreeSet<IfIndex>, _: Option<Timestamps>) {}

    fn uses_nic_clock(&self, _: IfIndex) -> bool {
        false
    }
}

/// Every neighbour is known from the start, and every link has a subnet that names its peer.
impl Routing for VirtualKernel {
    fn topology(&self) -> &Topology {
        &self.topology
    }

    fn snapshot(&self) -> Arc<Topology> {
        self.topology.clone()
    }

    fn neighbours_changed_on(&self) -> &BTreeSet<IfIndex> {
        static NONE: BTreeSet<IfIndex> = BTreeSet::new();
        &NONE
    }

    fn resolve(&self, _: IfIndex, _: IpAddr) {}

    fn solicit_link_local(&self, _: IfIndex) {}

    fn follow_gateways(&mut self, _: &BTreeSet<IfIndex>) {}

    fn prepare_psid_device(&self) {
        self.change(TableChange::PsidDevice { exists: true });
    }

    fn remove_psid_device(&self) {
        self.change(TableChange::PsidDevice { exists: false });
    }

    fn install_pop_route(&self, label: Label) {
        self.change(TableChange::PopRoute {
            label,
            exists: true,
        });
    }

    fn remove_pop_route(&self, label: Label) {
        self.change(TableChange::PopRoute {
            label,
            exists: false,
        });
    }

    fn set_bypass_route(&self, label: Label, hops: Vec<LabelHop>) {
        self.change(TableChange::BypassRoute(label, hops));
    }

    fn label_table_size(&self) -> u32 {
        LABEL_TABLE_SIZE
    }

    fn loopback_filters_strictly(&self) -> bool {
        false
    }

    fn release(&self) -> &str {
        self.release
    }
}

/// There is no firewall, and no IPsec.
impl Filtering for VirtualKernel {
    fn expect_reply(&mut self, _: ReplyEnds, _: Duration, _: (&mut Renewal, u32), _: Monotonic) {}

    fn drops_replies(&mut self, _: ReplyEnds, _: Monotonic) -> bool {
        false
    }

    fn has_ipsec_policy(&self, _: IpsecDirection, _: SocketAddr, _: SocketAddr) -> bool {
        false
    }
}
