//! What a test can do to the network.

use std::time::Duration;

use ipnet::IpNet;
use srpm_config::CommandError;
use srpm_dataplane::{Gap, GapCause, Interface, LabelHop, TrafficDirection};

use super::Network;
use crate::addresses::{LOOPBACK, labels};
use crate::clock::Clock;
use crate::link::Impairment;
use crate::packet::Packet;
use crate::pathd::Policy;
use crate::queue::Congestion;
use crate::router::Router;

/// Links.
impl Network {
    /// In both directions.
    pub fn impair(&mut self, (a, b): (u8, u8), impairment: Impairment) {
        self.impair_one_way((a, b), impairment);
        self.impair_one_way((b, a), impairment);
    }

    pub fn impair_one_way(&mut self, direction: (u8, u8), impairment: Impairment) {
        self.direction(direction).wire.impairment = impairment;
    }

    /// The link drops everything, while its interfaces and its adjacency stay up.
    pub fn cut(&mut self, link: (u8, u8)) {
        self.set_cut(link, true);
    }

    pub fn mend(&mut self, link: (u8, u8)) {
        self.set_cut(link, false);
    }

    /// Both ends see the change, and the IGP converges.
    pub fn set_link_up(&mut self, (a, b): (u8, u8), up: bool) {
        let interface = self.direction((a, b)).from.interface();
        for router in [a, b] {
            self.with(router, |it| it.set_up(interface, up));
        }
        self.converge();
    }

    /// The IGP's, in both directions. It is 10 until then.
    pub fn set_metric(&mut self, link: (u8, u8), metric: u32) {
        self.set_metrics(&[(link, metric)]);
    }

    pub fn set_metrics(&mut self, metrics: &[((u8, u8), u32)]) {
        for &((a, b), metric) in metrics {
            self.direction((a, b)).metric = metric;
            self.direction((b, a)).metric = metric;
        }
        self.converge();
    }

    /// At both ends.
    pub fn set_mtu(&mut self, (a, b): (u8, u8), mtu: u32) {
        let interface = self.direction((a, b)).from.interface();
        for router in [a, b] {
            self.with(router, |it| it.edit_link(interface, |link| link.mtu = mtu));
        }
    }

    /// Replaces the first router's addresses on the link, which the second can then resolve. The
    /// IGP's reports and routes stay as they are.
    #[track_caller]
    pub fn set_addresses(&mut self, (a, b): (u8, u8), addresses: &[&str]) {
        let end = self.direction((a, b)).from;
        let parse = |text: &&str| text.parse::<IpNet>().expect("an address and its length");
        let addresses = Vec::from_iter(addresses.iter().map(parse));
        self.with(b, |it| it.add_neighbours(end, &addresses));
        self.with(a, |it| {
            it.edit_link(end.interface(), |link| {
                link.addresses.clear();
                *link = (addresses.iter().copied()).fold(link.clone(), Interface::with_address);
            })
        });
    }

    /// Puts a packet on the link, as if the first router had sent it.
    pub fn inject(&mut self, direction: (u8, u8), packet: Packet) {
        let from = self.direction(direction).from;
        self.transmit(from, packet);
    }

    /// The first router's counter on this link misses every packet, until it is restored.
    pub fn interrupt_counter(
        &mut self,
        end: (u8, u8),
        direction: TrafficDirection,
        cause: GapCause,
    ) {
        let gap = Gap {
            interface: self.direction(end).from.interface(),
            direction,
            cause,
        };
        self.with(end.0, |it| it.running().counters.interrupt(gap));
    }

    pub fn restore_counter(&mut self, end: (u8, u8)) {
        let interface = self.direction(end).from.interface();
        self.with(end.0, |it| it.running().counters.restore(interface));
    }

    /// Gives the first router a queue towards the second, for as long as its engine runs.
    pub fn congest(&mut self, direction: (u8, u8), congestion: Congestion) {
        let from = self.direction(direction).from;
        let counters = self.with(direction.0, |it| it.running().counters.clone());
        for packet in counters.congest(from.interface(), congestion) {
            self.transmit(from, packet);
        }
    }

    fn set_cut(&mut self, (a, b): (u8, u8), is_cut: bool) {
        for direction in [(a, b), (b, a)] {
            self.direction(direction).wire.is_cut = is_cut;
        }
    }
}

/// Routers.
impl Network {
    /// Each line lacks the word `performance-measurement`, and may start with `no`.
    #[track_caller]
    pub fn configure(&mut self, router: u8, lines: &[impl AsRef<str>]) {
        for line in lines.iter().map(AsRef::as_ref) {
            if let Err(error) = self.try_configure(router, line) {
                panic!("r{router} refused `{line}`: {error}");
            }
        }
    }

    pub fn try_configure(&mut self, router: u8, line: &str) -> Result<(), CommandError> {
        self.with(router, |it| it.configure(line))
    }

    /// Sets the default profile, whose lines lack `profile default`.
    #[track_caller]
    pub fn set_profile(&mut self, router: u8, settings: &[impl AsRef<str>]) {
        let line = |setting| format!("profile default {setting}");
        self.configure(
            router,
            &Vec::from_iter(settings.iter().map(AsRef::as_ref).map(line)),
        );
    }

    /// Gives both ends these settings of the default profile, and an `interface` line.
    #[track_caller]
    pub fn measure(&mut self, (a, b): (u8, u8), settings: &[&str]) {
        let name = self.direction((a, b)).from.name();
        for router in [a, b] {
            self.set_profile(router, settings);
            self.configure(router, &[format!("interface {name}")]);
        }
    }

    /// Adds it to the router's pathd, or replaces the one with its colour and endpoint.
    pub fn set_policy(&mut self, router: u8, policy: &Policy) {
        self.with(router, |it| {
            it.policies.insert(policy.key(), policy.clone());
            it.policies_changed();
        });
    }

    pub fn remove_policy(&mut self, router: u8, policy: &Policy) {
        self.with(router, |it| {
            it.policies.remove(&policy.key());
            it.policies_changed();
        });
    }

    pub fn set_clock(&mut self, router: u8, clock: Clock) {
        self.host(router).router.clock.settings.set(clock);
    }

    /// What the running engine takes for the version of its kernel. Forwarding stays as it is.
    pub fn set_linux_release(&mut self, router: u8, release: &'static str) {
        self.with(router, |it| {
            it.running().node.kernel_mut().release = release
        });
    }

    /// As if it were killed. The router goes on forwarding, by the routes that it has.
    pub fn stop_engine(&mut self, router: u8) {
        self.host(router).router.engine = None;
    }

    /// From the router's configuration, and the state that the engine last saved.
    pub fn start_engine(&mut self, router: u8) {
        self.with(router, Router::start_engine);
    }

    /// The engine gets no processor for so long. Packets wait in its sockets meanwhile.
    pub fn stall_engine(&mut self, router: u8, span: Duration) {
        let until = self.now() + span;
        let host = self.host(router);
        (host.stalled_until, host.wake_at) = (until, None);
        self.with(router, |_| ());
    }
}

/// Label routes that the IGP would not make. They last until it next converges.
impl Network {
    /// The first router swaps the label for these, and sends the packet to the second.
    #[track_caller]
    pub fn swap_label(&mut self, direction: (u8, u8), label: u32, outgoing: &[u32]) {
        self.spread_label(direction.0, &[direction.1], label, outgoing);
    }

    /// The same, with a next hop to each of these neighbours, whether or not its link is up.
    #[track_caller]
    pub fn spread_label(&mut self, router: u8, neighbours: &[u8], label: u32, outgoing: &[u32]) {
        let hops = Vec::from_iter(neighbours.iter().map(|&neighbour| {
            let end = self.direction((router, neighbour)).from;
            LabelHop {
                interface: end.interface(),
                via: Some(end.other().addresses()[0].addr()),
                labels: labels(outgoing),
            }
        }));
        self.with(router, |it| it.set_label_route(label, hops));
    }

    /// The router pops the label and looks at what is under it, as for its own SID without PHP.
    pub fn end_label(&mut self, router: u8, label: u32) {
        let hop = LabelHop {
            interface: LOOPBACK,
            via: None,
            labels: labels(&[]),
        };
        self.with(router, |it| it.set_label_route(label, vec![hop]));
    }
}
