//! The few sockets that all sessions share. Each is open only while something needs it.

use std::collections::{BTreeMap, BTreeSet};
use std::task::{Context, Poll};
use std::{io, mem, thread};

use srpm_config::Timestamps;
use srpm_dataplane::{
    Batch, Family, FramePort, IfIndex, LabelPort, MemberPort, NicTimestamps, UdpOptions, UdpPort,
};
use srpm_plan::{FAMILIES, PortFailure, PortId, Role, Socket};
use srpm_protocol::lsp_ping;
use srpm_protocol::time::Departure;

use super::reply_tap::ReplyTap;
use super::watches::Watches;
use crate::host::kernel::stamp_ports;
use crate::host::token::Token;

enum Port {
    Frames(FramePort),
    /// With the UDP ports that it lets through.
    Tap {
        port: LabelPort,
        dropped: u64,
        filter: Vec<u16>,
    },
    Member {
        port: MemberPort,
        dropped: u64,
        filter: Vec<u16>,
    },
    Replies(ReplyTap),
    Udp {
        port: UdpPort,
        dropped: u64,
    },
    Failed(io::Error),
}

pub(super) struct Ports {
    pub watches: Watches,
    /// The watches and the other ports are served in turn, so that neither starves.
    were_watches_last: bool,
    ports: BTreeMap<PortId, Port>,
    /// Each open UDP socket among `ports`, with its number.
    pub udp_ports: Vec<(Socket, u16)>,
    /// While the configuration asks for hardware timestamps.
    nic_timestamps: Option<NicTimestamps>,
    /// Polling starts after this one, so a flooded port starves no other.
    last_ready: Option<PortId>,
}

impl Ports {
    pub(super) fn new() -> Self {
        Self {
            watches: Watches::open(),
            were_watches_last: false,
            ports: BTreeMap::new(),
            udp_ports: Vec::new(),
            nic_timestamps: None,
            last_ready: None,
        }
    }

    pub(super) fn keep_open(&mut self, wanted: BTreeSet<PortId>) {
        if wanted.contains(&PortId::Frames) {
            self.watches.watch_ipsec();
        }
        let (kept, unwanted) = mem::take(&mut self.ports)
            .into_iter()
            .partition(|(id, _)| wanted.contains(id) || matches!(id, PortId::Witness(_)));
        self.ports = kept;
        close(unwanted);
        for id in wanted {
            if self.ports.contains_key(&id) {
                continue;
            }
            let port = self
                .open(id)
                .inspect_err(|error| tracing::warn!("cannot open {id}: {error}"));
            self.ports.insert(id, port.unwrap_or_else(Port::Failed));
        }
        self.udp_ports = self.sockets().collect();
        self.filter_taps();
    }

    /// Makes the witness socket watch these UDP ports, or closes it if there are none.
    pub(super) fn set_witness_ports(&mut self, family: Family, numbers: Vec<u16>) {
        let id = PortId::Witness(family);
        if numbers.is_empty() {
            return close(self.ports.remove_entry(&id).into_iter().collect());
        }
        if !self.ports.contains_key(&id) {
            self.ports.extend(self.open(id).map(|port| (id, port)));
        }
        if let Some(tap) = self.reply_tap(id) {
            tap.set_numbers(numbers);
        }
    }

    pub(super) fn reply_tap(&mut self, id: PortId) -> Option<&mut ReplyTap> {
        match self.ports.get_mut(&id)? {
            Port::Replies(tap) => Some(tap),
            _ => None,
        }
    }

    pub(super) fn reopen_failed(&mut self) -> bool {
        let failed = self
            .ports
            .iter()
            .filter(|(_, port)| matches!(port, Port::Failed(_)));
        let reopened: Vec<_> = failed
            .filter_map(|(&id, _)| Some((id, self.open(id).ok()?)))
            .collect();
        let recovered = !reopened.is_empty();
        self.ports.extend(reopened);
        if recovered {
            self.udp_ports = self.sockets().collect();
        }
        recovered
    }

    pub(super) fn failure(&self, id: PortId) -> Option<PortFailure> {
        match self.ports.get(&id)? {
            Port::Failed(error) => Some(PortFailure {
                port: id,
                error: error.to_string(),
            }),
            _ => None,
        }
    }

    pub(super) fn flush(&self, mut failed: impl FnMut(Token, io::Error)) {
        let mut report = |token: u64, error| failed(token.into(), error);
        for port in self.ports.values() {
            match port {
                Port::Frames(port) => port.flush(&mut report),
                Port::Udp { port, .. } => port.flush(&mut report),
                _ => {}
            }
        }
    }

    /// The next of the ports at which answers to our probes may arrive.
    pub(super) fn next_for_answers(&self, after: Option<PortId>) -> Option<PortId> {
        let is_reflector = |id: &PortId| {
            matches!(
                id,
                PortId::Udp(Socket {
                    role: Role::Reflector { .. },
                    ..
                })
            )
        };
        self.ports
            .keys()
            .copied()
            .find(|id| Some(*id) > after && !is_reflector(id))
    }

    pub(super) fn udp(&self, socket: Socket) -> io::Result<&UdpPort> {
        match self.ports.get(&PortId::Udp(socket)) {
            Some(Port::Udp { port, .. }) => Ok(port),
            _ => Err(io::ErrorKind::NotConnected.into()),
        }
    }

    pub(super) fn is_open(&self, id: PortId) -> bool {
        self.ports
            .get(&id)
            .is_some_and(|port| !matches!(port, Port::Failed(_)))
    }

    pub(super) fn frames(&self) -> io::Result<&FramePort> {
        match self.ports.get(&PortId::Frames) {
            Some(Port::Frames(port)) => Ok(port),
            _ => Err(io::ErrorKind::NotConnected.into()),
        }
    }

    pub(super) fn use_nic_clocks(
        &mut self,
        mut egresses: BTreeSet<IfIndex>,
        wanted: Option<Timestamps>,
    ) {
        match wanted {
            Some(Timestamps::Hardware) => self
                .nic_timestamps
                .get_or_insert_default()
                .turn_on(&egresses),
            _ => self.nic_timestamps = None,
        }
        egresses.retain(|_| wanted != Some(Timestamps::Software));
        if let Some(Port::Frames(port)) = self.ports.get_mut(&PortId::Frames) {
            port.use_nic_clocks(&egresses);
        }
    }

    /// Call it every second.
    pub(super) fn check_nic_clocks(&mut self) {
        if let Some(Port::Frames(port)) = self.ports.get_mut(&PortId::Frames) {
            port.check_nic_clocks();
        }
    }

    pub(super) fn uses_nic_clock(&self, interface: IfIndex) -> bool {
        self.frames()
            .is_ok_and(|port| port.uses_nic_clock(interface))
    }

    pub(super) fn standby(&self, index: IfIndex) -> io::Result<&MemberPort> {
        match self.ports.get(&PortId::Member {
            index,
            standby: true,
        }) {
            Some(Port::Member { port, .. }) => Ok(port),
            _ => Err(io::ErrorKind::NotConnected.into()),
        }
    }

    pub(super) fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<PortId> {
        let are_watches_ready = self.watches.is_ready(cx);
        let ready = match are_watches_ready && !self.were_watches_last {
            true => None,
            false => self.next_ready(cx),
        };
        self.were_watches_last = ready.is_none() && are_watches_ready;
        let watches = are_watches_ready.then_some(PortId::Watches);
        ready.or(watches).map_or(Poll::Pending, Poll::Ready)
    }

    fn next_ready(&mut self, cx: &mut Context<'_>) -> Option<PortId> {
        let is_later = |(id, _): &(&PortId, &Port)| Some(**id) > self.last_ready;
        let later = self.ports.iter().filter(is_later);
        let earlier = self.ports.iter().filter(|entry| !is_later(entry));
        let ready = later.chain(earlier).find(|(_, port)| match port {
            Port::Frames(port) => port.poll_ready(cx).is_ready(),
            Port::Tap { port, .. } => port.poll_ready(cx).is_ready(),
            Port::Member { port, .. } => port.poll_ready(cx).is_ready(),
            Port::Udp { port, .. } => port.poll_ready(cx).is_ready(),
            Port::Replies(tap) => tap.port.poll_ready(cx).is_ready(),
            Port::Failed(_) => false,
        });
        self.last_ready = ready.map(|(id, _)| *id);
        self.last_ready
    }

    /// Reports the transmit timestamps of the port `id`, and those of the socket that sends frames.
    pub(super) fn drain_departures(&self, id: PortId, mut departed: impl FnMut(Token, Departure)) {
        let mut report = |token: u64, left| departed(token.into(), left);
        if let Ok(frames) = self.frames() {
            frames.drain_departures(&mut report);
        }
        match self.ports.get(&id) {
            Some(Port::Udp { port, .. }) => port.drain_departures(report),
            Some(Port::Member { port, .. }) => port.drain_departures(report),
            _ => {}
        }
    }

    /// Fills `batch`. Returns its size, and how many packets the socket has newly dropped.
    pub(super) fn receive(&mut self, id: PortId, batch: &mut Batch) -> Option<(usize, u64)> {
        let (count, total, seen) = match self.ports.get_mut(&id)? {
            Port::Udp { port, dropped } => (port.receive(batch), port.dropped(), dropped),
            Port::Tap { port, dropped, .. } => (port.receive(batch), port.dropped(), dropped),
            Port::Member { port, dropped, .. } => (port.receive(batch), port.dropped(), dropped),
            Port::Replies(ReplyTap { port, dropped, .. }) => {
                (port.receive(batch), port.dropped(), dropped)
            }
            Port::Frames(_) | Port::Failed(_) => return None,
        };
        Some((count, total.saturating_sub(mem::replace(seen, total))))
    }

    fn sockets(&self) -> impl Iterator<Item = (Socket, u16)> {
        self.ports.iter().filter_map(|entry| match entry {
            (&PortId::Udp(socket), Port::Udp { port, .. }) if socket.role != Role::Icmp => {
                Some((socket, port.local_port()))
            }
            _ => None,
        })
    }

    fn open(&self, id: PortId) -> io::Result<Port> {
        let tap = |port| Port::Tap {
            port,
            dropped: 0,
            filter: Vec::new(),
        };
        match id {
            PortId::Frames => FramePort::open().map(Port::Frames),
            PortId::Labels => LabelPort::open().map(tap),
            PortId::Martians(family) => LabelPort::open_for(family).map(tap),
            PortId::Member { index, standby } => Ok(Port::Member {
                port: MemberPort::open(index, standby.then(random_hardware_address))?,
                dropped: 0,
                filter: Vec::new(),
            }),
            PortId::Replies(family) | PortId::Witness(family) => {
                ReplyTap::open(family).map(Port::Replies)
            }
            PortId::Watches => Err(io::ErrorKind::AlreadyExists.into()),
            PortId::Udp(socket) => self
                .open_udp(socket)
                .map(|port| Port::Udp { port, dropped: 0 }),
        }
    }

    fn open_udp(&self, socket: Socket) -> io::Result<UdpPort> {
        let options = UdpOptions {
            vrf: socket.vrf,
            zero_checksum: socket.zero_checksum,
        };
        let open = |number| UdpPort::open(socket.family, number, &options);
        match socket.role {
            Role::Reflector { port }
            | Role::Sender {
                port: Some(port), ..
            } => open(port),
            Role::LspPing => open(lsp_ping::PORT),
            Role::Querier | Role::Pinger => open(0),
            Role::Icmp => UdpPort::open_for_echo(socket.family, socket.vrf),
            // A packet socket's filter holds few port numbers, so the VRFs share one if they can.
            Role::Sender { port: None, .. } => {
                let is_sibling = |(other, _): &(Socket, u16)| {
                    Socket {
                        vrf: socket.vrf,
                        ..*other
                    } == socket
                };
                let shared = self
                    .sockets()
                    .find(is_sibling)
                    .and_then(|(_, number)| open(number).ok());
                shared.map_or_else(|| open(0), Ok)
            }
        }
    }

    fn filter_taps(&mut self) {
        for family in FAMILIES {
            let sockets = [Socket::querier(family), Socket::pinger(family)];
            let ports = sockets.iter().filter_map(|&it| self.udp(it).ok());
            let numbers = ports.map(UdpPort::local_port).collect();
            if let Some(tap) = self.reply_tap(PortId::Replies(family)) {
                tap.set_numbers(numbers);
            }
        }
        let mut numbers = Vec::from_iter(stamp_ports(&self.udp_ports));
        if numbers.len() > LabelPort::MAX_UDP_PORTS {
            let unseen = numbers.split_off(LabelPort::MAX_UDP_PORTS);
            tracing::warn!("too many STAMP ports: labelled packets to {unseen:?} go unseen");
        }
        for port in self.ports.values_mut() {
            let (outcome, filter) = match port {
                Port::Tap { port, filter, .. } if *filter != numbers => {
                    (port.set_udp_ports(&numbers), filter)
                }
                Port::Member { port, filter, .. } if *filter != numbers => {
                    (port.set_udp_ports(&numbers), filter)
                }
                _ => continue,
            };
            match outcome {
                Ok(()) => filter.clone_from(&numbers),
                Err(error) => tracing::warn!("some STAMP packets may go unseen: {error}"),
            }
        }
    }
}

/// Closes them on another thread. Closing a packet socket waits for an RCU grace period, which
/// would stop probes for 10 ms or more.
fn close(mut ports: BTreeMap<PortId, Port>) {
    // UDP sockets close at once, since their port numbers may be needed again.
    ports.retain(|_, port| !matches!(port, Port::Udp { .. } | Port::Failed(_)));
    if !ports.is_empty() {
        // If no thread can be started, they close on this one.
        let closer = thread::Builder::new().name("srpm-close".into());
        let _ = closer.spawn(move || drop(ports));
    }
}

/// If a standby member sent probes from the bond's own address, a switch would learn it there and
/// send the bond's data to that member.
fn random_hardware_address() -> [u8; 6] {
    const LOCAL_UNICAST: u8 = 0x02;
    let mut address = [LOCAL_UNICAST; 6];
    fastrand::fill(&mut address[1..]);
    address
}
