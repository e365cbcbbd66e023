//! Answers other routers' probes.

mod admission;
mod counters;
mod handover;
mod lsp_ping;
mod rfc6374;
mod routes;
mod shortcuts;
mod stamp;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use srpm_dataplane::{
    Family, HardwareAddress, IfIndex, KernelReflector, Membership, ShortcutKey, Topology, TxField,
    clock,
};
use srpm_protocol::lsp_ping::Mismatch;
use srpm_protocol::mpls::{Encapsulation, Label, Labels};
use srpm_protocol::rate_limit::RateLimit;
use srpm_protocol::stamp::{Policy, Reflection, Reflector};
use srpm_protocol::time::{Departure, Monotonic};
use srpm_protocol::udp::UdpHeaders;

use crate::accounting::Counter;
use crate::config::Config;
use crate::keys::Protection;
use crate::labels::Hop;
use crate::network::{
    self, Egress, FAMILIES, Member, Network, NextHop, PortId, Role, SendError, Socket, Station,
    Token,
};
use crate::session::Receivers;
use admission::Admission;
pub(crate) use counters::{Counters, Refusal, Tally};
use shortcuts::{Shortcuts, Tables};

/// Replies that wait for their neighbour's hardware address.
const MOST_WAITING: usize = 64;
const LONGEST_WAIT: Duration = Duration::from_secs(1);

/// A reply, but for its bytes.
struct Outgoing {
    message: Message,
    /// `None` where the kernel routes it.
    way: Option<Way>,
    since: Monotonic,
}

impl Outgoing {
    fn unresolved_hop(&self, network: &Network) -> Option<NextHop> {
        let next_hop = self.way.as_ref()?.hop.next_hop;
        next_hop
            .hardware_address(network.topology())
            .is_none()
            .then_some(next_hop)
    }
}

#[expect(
    clippy::large_enum_variant,
    reason = "a box would be an allocation for each packet"
)]
enum Message {
    Stamp {
        reflection: Reflection,
        protection: Protection,
        socket: Socket,
        headers: UdpHeaders,
    },
    /// With headers if it goes out of band.
    Rfc6374(srpm_protocol::rfc6374::Reply, Option<UdpHeaders>),
    LspPing(UdpHeaders),
}

impl Message {
    fn tally<'a>(&self, counters: &'a mut Counters) -> &'a mut Tally {
        match self {
            Self::Stamp { .. } => &mut counters.stamp,
            Self::Rfc6374(..) => &mut counters.rfc6374,
            Self::LspPing(_) => &mut counters.lsp_ping,
        }
    }
}

/// A reply's way to a neighbour.
struct Way {
    hop: Hop,
    /// The request's, so that a sweep covers the way back too (RFC 9779 §7).
    entropy: Option<Label>,
    traffic_class: u8,
    /// What counts the data that leaves this way.
    counter: Option<Counter>,
}

impl Way {
    fn on_link(next_hop: NextHop) -> Self {
        let labels = Labels::default();
        Self {
            hop: Hop { next_hop, labels },
            entropy: None,
            traffic_class: 0,
            counter: Some(Counter::LinkSent(next_hop.interface)),
        }
    }

    /// To the frame's own source, since ARP knows nothing of members.
    fn on_member(member: Member, from: HardwareAddress) -> Self {
        let next_hop = NextHop {
            interface: member.index,
            station: Station::Hardware(from),
        };
        Self {
            counter: None,
            ..Self::on_link(next_hop)
        }
    }

    fn labelled(hop: Hop, entropy: Option<Label>, traffic_class: u8, network: &Network) -> Self {
        Self {
            counter: network.accounting.sent_as(&hop),
            hop,
            entropy,
            traffic_class,
        }
    }

    fn egress(&self) -> Egress<'_> {
        let (path, psid) = match (self.counter, self.hop.labels.split_last()) {
            (Some(Counter::PsidSent(..)), Some((&psid, path))) => (path, Some(psid)),
            _ => (&self.hop.labels[..], None),
        };
        Egress {
            next_hop: self.hop.next_hop,
            stack: Encapsulation {
                path,
                entropy: self.entropy,
                psid,
                traffic_class: self.traffic_class,
                ..Encapsulation::default()
            },
            counter: None,
            field: None,
        }
    }
}

fn member_ports(config: &Config, topology: &Topology) -> impl Iterator<Item = PortId> {
    let settings = &config.responder;
    let answers_all = settings.stamp || settings.rfc6374 || !settings.vrfs.is_empty();
    let up = topology.interfaces().filter(|interface| interface.up);
    up.filter_map(move |member| {
        let (index, Membership { bundle, standby }) = (member.index, member.membership?);
        let is_measured = config
            .interfaces
            .contains_key(&topology.interface(bundle)?.name);
        (answers_all || is_measured).then_some(PortId::Member { index, standby })
    })
}

/// By the PSID that each is tied to.
pub(crate) type ReversePaths = BTreeMap<Label, Hop>;

pub(crate) struct Responder {
    pub admission: Admission,
    pub counters: Counters,
    pub reflector: Reflector,
    pub rfc6374: srpm_protocol::rfc6374::Responder,
    /// The UDP ports of STAMP.
    pub listening: BTreeSet<u16>,
    pub answers_rfc6374: bool,
    pub reverse_paths: ReversePaths,
    pub receivers: Receivers,
    pub shortcuts: Shortcuts,
    /// Those in which STAMP packets may arrive, beside the default one.
    vrfs: Vec<IfIndex>,
    /// Those of the bonds whose neighbours may be answered.
    member_ports: Vec<PortId>,
    mismatch_logged_at: BTreeMap<Mismatch, Monotonic>,
    reply: Vec<u8>,
    waiting: VecDeque<(Outgoing, Vec<u8>)>,
}

impl Responder {
    pub(crate) fn new(kernel: Result<KernelReflector, String>) -> Self {
        Self {
            shortcuts: Shortcuts::new(kernel),
            admission: Admission::new(&Config::default(), &Topology::default()),
            counters: Counters::default(),
            reflector: Reflector::default(),
            rfc6374: Default::default(),
            listening: BTreeSet::new(),
            answers_rfc6374: false,
            reverse_paths: BTreeMap::new(),
            receivers: Receivers::new(),
            vrfs: Vec::new(),
            member_ports: Vec::new(),
            mismatch_logged_at: BTreeMap::new(),
            reply: Vec::new(),
            waiting: VecDeque::new(),
        }
    }

    pub(crate) fn configure(&mut self, config: &Config, topology: &Topology) {
        self.admission.update(config, topology);
        let has_links = !config.interfaces.is_empty();
        // The neighbour most likely has the same profile, so its port is answered too.
        let profiles =
            (config.interfaces.values()).filter_map(|line| config.profile(line.profile.as_deref()));
        self.listening = profiles.map(|profile| profile.port).collect();
        let settings = &config.responder;
        if settings.stamp || has_links || !settings.vrfs.is_empty() {
            self.listening.insert(config.responder.stamp_port);
        } else {
            self.reflector = Reflector::default();
        }
        self.listening.extend(settings.one_way_port);
        self.receivers.configure(config, !self.listening.is_empty());
        self.reflector.policy = Policy {
            stateless: settings.stateless,
            hide_location: settings.hide_location,
            refuse_dscp: settings.refuse_class_of_service,
        };
        // Any VRF may have a service label. Without a socket there, the kernel's copy of a
        // probe would draw an ICMP error.
        let vrfs = topology.interfaces().filter(|interface| interface.is_vrf);
        self.vrfs = vrfs.map(|vrf| vrf.index).collect();
        self.member_ports = member_ports(config, topology).collect();
        self.answers_rfc6374 =
            config.responder.rfc6374 || has_links || !config.tree_sids.is_empty();
        if !self.answers_rfc6374 {
            self.rfc6374 = Default::default();
        }
        if let Some(kernel) = self.shortcuts.kernel() {
            kernel.set_rate_limit(RateLimit::per_second(settings.rate_limit));
            kernel.set_overflows(self.reflector.overflows());
        }
        self.recall_shortcuts();
    }

    /// User space answers each session once more, by what it now knows.
    pub(crate) fn recall_shortcuts(&mut self) {
        let answers = self.answers_rfc6374 || !self.listening.is_empty();
        let is_wanted = answers && !self.admission.settings.user_space;
        let (shortcuts, tables) = self.shortcuts_and_tables();
        shortcuts.reset(is_wanted, tables);
    }

    /// Takes in what the kernel has counted.
    pub(crate) fn collect(&mut self) {
        let tables = Tables {
            stamp: &mut self.reflector,
            rfc6374: &mut self.rfc6374,
        };
        self.shortcuts.collect(&mut self.counters, tables);
    }

    fn shortcuts_and_tables(&mut self) -> (&mut Shortcuts, Tables<'_>) {
        let tables = Tables {
            stamp: &mut self.reflector,
            rfc6374: &mut self.rfc6374,
        };
        (&mut self.shortcuts, tables)
    }

    fn recall_shortcut(&mut self, key: &ShortcutKey) {
        let (shortcuts, tables) = self.shortcuts_and_tables();
        shortcuts.recall(key, tables);
    }

    pub(crate) fn ports(&self) -> Vec<PortId> {
        let settings = &self.admission.settings;
        let mut ports = self.member_ports.clone();
        for family in FAMILIES {
            for vrf in std::iter::once(None).chain(self.vrfs.iter().copied().map(Some)) {
                ports.extend(self.listening.iter().map(|&port| {
                    PortId::Udp(Socket {
                        role: Role::Reflector { port },
                        family,
                        vrf,
                        zero_checksum: settings.zero_checksum,
                    })
                }));
            }
            ports.extend(
                settings
                    .lsp_ping
                    .then_some(PortId::Udp(Socket::lsp_ping(family))),
            );
            ports.extend(
                self.answers_rfc6374
                    .then_some(PortId::Udp(Socket::querier(family))),
            );
            ports.extend(
                (settings.stamp || settings.lsp_ping || settings.one_way_port.is_some())
                    .then_some(PortId::Martians(family)),
            );
        }
        if !ports.is_empty() {
            ports.extend([PortId::Frames, PortId::Labels]);
        }
        ports
    }

    /// Sends the replies whose neighbours are now known.
    pub(crate) fn follow_neighbours(&mut self, network: &mut Network) {
        let (shortcuts, tables) = self.shortcuts_and_tables();
        shortcuts.follow_neighbours(network, tables);
        for (outgoing, reply) in std::mem::take(&mut self.waiting) {
            if outgoing.unresolved_hop(network).is_some() {
                self.waiting.push_back((outgoing, reply));
                continue;
            }
            self.reply = reply;
            if let Err(refusal) = self.send_now(&outgoing, network) {
                outgoing.message.tally(&mut self.counters).refuse(refusal);
            }
        }
    }

    pub(crate) fn departed(&mut self, token: u64, left: Departure) {
        if let Some(session) = self.reflector.departed(token, left)
            && let Some(reply) = session.numbering.last_reply
        {
            self.shortcuts.replied(&session.key, reply);
        }
    }

    pub(crate) fn stamp_dropped_locally(&mut self, packets: u64) {
        self.counters.stamp.local_drops += packets;
        self.excuse(packets);
    }

    /// The packet sockets serve every protocol, so their drops go to the likeliest that is on.
    pub(crate) fn frames_dropped_locally(&mut self, packets: u64) {
        let tally = if self.answers_rfc6374 {
            &mut self.counters.rfc6374
        } else if !self.listening.is_empty() {
            &mut self.counters.stamp
        } else {
            &mut self.counters.lsp_ping
        };
        tally.local_drops += packets;
        self.excuse(packets);
    }

    /// What this host dropped must not pass for the network's loss.
    fn excuse(&mut self, packets: u64) {
        if packets > 0 {
            self.reflector.dropped_requests();
            if let Some(kernel) = self.shortcuts.kernel() {
                kernel.set_overflows(self.reflector.overflows());
            }
            self.rfc6374.dropped_queries();
            self.receivers.excuse(network::now());
        }
    }

    pub(crate) fn keep_house(&mut self, network: &Network, now: Monotonic) {
        let (shortcuts, tables) = self.shortcuts_and_tables();
        shortcuts.keep_house(network, tables, now);
        self.reflector.expire(now);
        self.rfc6374.expire(now);
        self.receivers.advance(now);
        while let Some((oldest, _)) = self.waiting.front()
            && now.since(oldest.since) > LONGEST_WAIT
        {
            (oldest.message.tally(&mut self.counters)).refuse(Refusal::NeighborUnresolved);
            self.waiting.pop_front();
        }
    }

    /// Sends `self.reply`. It waits here for ARP, because a wait after T3 would pass for delay.
    fn send(&mut self, outgoing: Outgoing, network: &mut Network) -> Result<(), Refusal> {
        if let Some(next_hop) = outgoing.unresolved_hop(network) {
            if self.waiting.len() >= MOST_WAITING {
                return Err(Refusal::NeighborUnresolved);
            }
            network.keep_fresh(next_hop);
            self.waiting
                .push_back((outgoing, std::mem::take(&mut self.reply)));
            return Ok(());
        }
        self.send_now(&outgoing, network)
    }

    fn send_now(&mut self, outgoing: &Outgoing, network: &mut Network) -> Result<(), Refusal> {
        self.transmit(outgoing, network)
            .map_err(|_| Refusal::SendFailed)?;
        outgoing.message.tally(&mut self.counters).replied += 1;
        Ok(())
    }

    fn transmit(
        &mut self,
        Outgoing { message, way, .. }: &Outgoing,
        network: &mut Network,
    ) -> Result<(), SendError> {
        let egress = way.as_ref().map(Way::egress);
        match message {
            Message::Stamp {
                reflection,
                protection,
                socket,
                headers,
            } => {
                let counts = reflection.direct_measurement.is_some() && !reflection.is_signed();
                let egress = egress.map(|egress| Egress {
                    counter: way.as_ref().and_then(|way| way.counter).filter(|_| counts),
                    field: Some(TxField::Reflector),
                    ..egress
                });
                self.reflector.finish(
                    reflection,
                    clock::wall(),
                    &network.clock,
                    protection.security(),
                    &mut self.reply,
                );
                network.send_udp(
                    *socket,
                    egress,
                    headers,
                    &self.reply,
                    reflection.token().map(Token::Reply),
                )
            }
            Message::LspPing(headers) => match egress {
                Some(egress) => network.send_echo(egress, headers, &self.reply),
                None => {
                    let socket = Socket::lsp_ping(Family::of(headers.destination.ip()));
                    network.send_udp(socket, None, headers, &self.reply, None)
                }
            },
            Message::Rfc6374(_, Some(headers)) => {
                let socket = Socket::querier(Family::of(headers.destination.ip()));
                network.send_udp(socket, None, headers, &self.reply, None)
            }
            Message::Rfc6374(reply, None) => {
                let egress = Egress {
                    counter: way
                        .as_ref()
                        .and_then(|way| way.counter)
                        .filter(|_| reply.wants_transmit_counter),
                    ..egress.ok_or(SendError::Unresolved)?
                };
                reply.finish(clock::wall(), &network.clock, &mut self.reply);
                network.send_channel_message(egress, &self.reply, None)
            }
        }
    }
}
