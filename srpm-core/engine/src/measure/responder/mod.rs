//! Answers other routers' probes.

mod addressing;
mod admission;
mod counters;
mod handover;
mod lsp_ping;
mod offload;
mod outgoing;
mod refusals;
mod rfc6374;
mod routes;
mod stamp;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use srpm_config::Config;
use srpm_dataplane::{IfIndex, KernelReflector, Membership, OffloadKey, Topology};
use srpm_plan::{FAMILIES, Hop, Links, PortId, Role, Socket};
use srpm_protocol::lsp_ping::Mismatch;
use srpm_protocol::mpls::Label;
use srpm_protocol::rate_limit::RateLimit;
use srpm_protocol::stamp::{Policy, Reflector, ReflectorSession};
use srpm_protocol::time::{Departure, Monotonic, Now};

use super::session::Receivers;
use crate::host::Host;
use crate::host::accounting::NoEbpf;
use admission::Admission;
use offload::{Offload, Tables};
use outgoing::{Message, Outgoing, ReplyRoute};

pub(crate) use counters::{Counters, Tally};

fn member_ports(
    config: &Config,
    links: &Links,
    topology: &Topology,
) -> impl Iterator<Item = PortId> {
    let settings = &config.responder;
    let answers_all = settings.answers_stamp() || settings.rfc6374 || !settings.vrfs.is_empty();
    let up = topology.interfaces().filter(|interface| interface.up);
    up.filter_map(move |member| {
        let (index, Membership { bundle, standby }) = (member.index, member.membership?);
        let is_measured = links.contains_key(&topology.interface(bundle)?.name);
        (answers_all || is_measured).then_some(PortId::Member { index, standby })
    })
}

/// The reverse policies' first hops, by the PSID whose `reverse-color` names them.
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
    pub offload: Offload,
    /// The VRFs in which STAMP packets may arrive, beside the default one.
    vrfs: Vec<IfIndex>,
    /// The sockets on the members of the bonds whose neighbours may be answered.
    member_ports: Vec<PortId>,
    mismatch_logged_at: BTreeMap<Mismatch, Monotonic>,
    reply: Vec<u8>,
    waiting: VecDeque<(Outgoing, Vec<u8>)>,
}

impl Responder {
    pub(crate) fn new(kernel: Result<KernelReflector, NoEbpf>) -> Self {
        Self {
            offload: Offload::new(kernel),
            admission: Admission::new(&Config::default(), &Links::new(), &Topology::default()),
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

    pub(crate) fn configure(&mut self, config: &Config, links: &Links, topology: &Topology) {
        self.admission.update(config, links, topology);
        let has_links = !links.is_empty();
        // The neighbour most likely has the same profile, so its port is answered too.
        let profiles = links
            .values()
            .filter_map(|line| config.profile(line.profile.as_deref()));
        self.listening = profiles.map(|profile| profile.port).collect();
        let settings = &config.responder;
        if settings.answers_stamp() || has_links || !settings.vrfs.is_empty() {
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
        self.member_ports = member_ports(config, links, topology).collect();
        self.answers_rfc6374 =
            config.responder.rfc6374 || has_links || !config.tree_sids.is_empty();
        if !self.answers_rfc6374 {
            self.rfc6374 = Default::default();
        }
        self.reflector.set_idle_timeout(settings.idle_timeout);
        self.rfc6374.set_idle_timeout(settings.idle_timeout);
        if let Some(kernel) = self.offload.kernel() {
            kernel.set_rate_limit(RateLimit::per_second(settings.rate_limit));
            kernel.set_overflows(self.reflector.overflows());
        }
        self.withdraw_offload();
    }

    /// Takes every session back from the kernel, so that its next reply reflects the current state.
    pub(crate) fn withdraw_offload(&mut self) {
        let answers = self.answers_rfc6374 || !self.listening.is_empty();
        let is_wanted = answers && !self.admission.settings.user_space;
        let (offload, tables) = self.offload_and_tables();
        offload.reset(is_wanted, tables);
    }

    /// Adds what the kernel has counted to the responder's counters.
    pub(crate) fn collect_totals(&mut self) {
        self.offload.collect_totals(&mut self.counters);
    }

    /// The STAMP senders after `position`, each with its own position. Their counts include what
    /// the kernel has answered.
    pub(crate) fn senders_after(
        &mut self,
        mut position: Option<usize>,
    ) -> impl Iterator<Item = (usize, ReflectorSession)> {
        std::iter::from_fn(move || {
            let start = position.map_or(0, |last| last + 1);
            let (found, &ReflectorSession { key, .. }) = self.reflector.session_from(start)?;
            position = Some(found);
            let (offload, tables) = self.offload_and_tables();
            offload.collect(&key, tables);
            Some((found, self.reflector.session_mut(&key)?.clone()))
        })
    }

    fn offload_and_tables(&mut self) -> (&mut Offload, Tables<'_>) {
        let tables = Tables {
            stamp: &mut self.reflector,
            rfc6374: &mut self.rfc6374,
        };
        (&mut self.offload, tables)
    }

    fn withdraw_offloaded(&mut self, key: &OffloadKey) {
        let (offload, tables) = self.offload_and_tables();
        offload.withdraw(key, tables);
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
            let hears_127 =
                settings.answers_stamp() || settings.lsp_ping || settings.one_way_port.is_some();
            ports.extend(
                (hears_127 || self.admission.has_measured_links())
                    .then_some(PortId::Martians(family)),
            );
        }
        if !ports.is_empty() {
            ports.extend([PortId::Frames, PortId::Labels]);
        }
        ports
    }

    pub(crate) fn follow_neighbours(&mut self, host: &mut Host) {
        let (offload, tables) = self.offload_and_tables();
        offload.follow_neighbours(host, tables);
        self.send_waiting(host);
    }

    pub(crate) fn departed(&mut self, token: u64, left: Departure) {
        if let Some(session) = self.reflector.departed(token, left)
            && let Some(reply) = session.numbering.last_reply
        {
            self.offload.replied(&session.key, reply);
        }
    }

    pub(crate) fn stamp_dropped_locally(&mut self, packets: u64, now: Now) {
        self.counters.stamp.local_drops += packets;
        self.dropped_locally(packets, now);
    }

    /// The packet sockets serve every protocol, so their drops are charged to the enabled protocol
    /// that most likely had them.
    pub(crate) fn frames_dropped_locally(&mut self, packets: u64, now: Now) {
        let tally = if self.answers_rfc6374 {
            &mut self.counters.rfc6374
        } else if !self.listening.is_empty() {
            &mut self.counters.stamp
        } else {
            &mut self.counters.lsp_ping
        };
        tally.local_drops += packets;
        self.dropped_locally(packets, now);
    }

    /// Keeps requests that this host dropped from being counted as the network's loss.
    fn dropped_locally(&mut self, packets: u64, now: Now) {
        if packets > 0 {
            self.reflector.dropped_requests();
            if let Some(kernel) = self.offload.kernel() {
                kernel.set_overflows(self.reflector.overflows());
            }
            self.rfc6374.dropped_queries();
            self.receivers.dropped_locally(now);
        }
    }

    pub(crate) fn run_housekeeping(&mut self, host: &Host, now: Monotonic) {
        let idle_timeout = self.admission.settings.idle_timeout;
        let (offload, mut tables) = self.offload_and_tables();
        offload.expire(idle_timeout, &mut tables, now);
        offload.run_housekeeping(host, tables, now);
        self.reflector.expire(now);
        self.rfc6374.expire(now);
        self.receivers.advance(now);
        self.give_up_waiting(now);
    }
}
