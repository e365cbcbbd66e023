//! Keeps a [`Topology`] equal to the kernel's tables.

mod filter;
mod gateways;
mod labels;
pub(crate) mod links;
mod mirror;
mod neighbours;
pub(crate) mod psid_device;
mod route;
pub(crate) mod stacking;
pub(crate) mod wire;
mod worker;

pub use route::Route;

use std::collections::BTreeSet;
use std::future::poll_fn;
use std::io::{self, Read};
use std::net::IpAddr;
use std::sync::Arc;
use std::task::{Context, Poll};

use socket2::Socket;
use srpm_protocol::mpls::Label;
use tokio::io::{Interest, unix::AsyncFd};
use tokio::sync::mpsc;
use tracing::{info, warn};

use self::gateways::Gateways;
use self::wire::Dump;
use self::worker::{Job, JobResult, Worker};
use crate::socket_option::enlarge_buffers;
use crate::{IfIndex, Interface, LabelHop, RouteProtocol, Topology, readiness};

/// IP routes are left to `Gateways`, since a router with full tables changes them all the time.
const GROUPS: [u32; 6] = [
    libc::RTNLGRP_LINK,
    libc::RTNLGRP_IPV4_IFADDR,
    libc::RTNLGRP_IPV6_IFADDR,
    libc::RTNLGRP_NEIGH,
    libc::RTNLGRP_MPLS_ROUTE,
    libc::RTNLGRP_MPLS_NETCONF,
];
/// Bounds how long one poll keeps the caller from its packets.
const EVENTS_PER_POLL: usize = 100;

/// Which parts of the [`Topology`] changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Change {
    /// Interfaces or their addresses.
    pub interfaces: bool,
    pub neighbours: bool,
    pub gateways: bool,
    /// Label routes, the links that they may use, or the failures of pop routes.
    pub labels: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Following,
    /// Events were lost. Those still queued are older than the loss, and must not be applied.
    Discarding,
    /// Events stay queued, to be applied on top of the fresh tables.
    Reloading,
}

/// Follows the kernel's tables. Its requests return at once and run on threads of its own;
/// what comes of them is reported by [`Self::changed`].
pub struct Netlink {
    topology: Arc<Topology>,
    events: AsyncFd<Socket>,
    buffer: Box<[u8]>,
    phase: Phase,
    /// Keeps a lasting failure to one line in the log.
    reload_failed: bool,
    results: mpsc::UnboundedReceiver<JobResult>,
    requests: Worker,
    gateways: Gateways,
    /// The links of the neighbours in the last change.
    neighbours_changed_on: BTreeSet<IfIndex>,
}

impl Netlink {
    /// Loads the tables, which is the only time that it waits for the kernel.
    pub fn open() -> io::Result<Self> {
        let events = wire::open(&GROUPS)?;
        events.set_nonblocking(true)?;
        enlarge_buffers(&events)?;
        events.attach_filter(&filter::without_bridge_entries())?;
        let (topology, dump) = mirror::load()?;
        let (sender, results) = mpsc::unbounded_channel();
        Ok(Self {
            topology: Arc::new(topology),
            events: readiness::watch(events, Interest::READABLE)?,
            buffer: vec![0; wire::BUFFER_LEN].into(),
            phase: match dump {
                Dump::Consistent => Phase::Following,
                Dump::Interrupted => Phase::Discarding,
            },
            reload_failed: false,
            results,
            requests: Worker::spawn("srpm-netlink", sender)?,
            gateways: Gateways::new()?,
            neighbours_changed_on: BTreeSet::new(),
        })
    }

    pub fn topology(&self) -> &Topology {
        &self.topology
    }

    /// The topology as it is now. It is copied only if it changes while the snapshot is held.
    pub fn snapshot(&self) -> Arc<Topology> {
        self.topology.clone()
    }

    /// Waits until the topology has changed, taking a burst as one change. Cancel-safe.
    pub async fn changed(&mut self) -> Change {
        poll_fn(|cx| {
            let mut change = Change::default();
            self.neighbours_changed_on.clear();
            while let Poll::Ready(Some(result)) = self.results.poll_recv(cx) {
                self.accept(result, &mut change);
            }
            self.read_events(cx, &mut change);
            change.gateways = self.gateways.poll(cx, &mut self.topology, &mut self.buffer);
            if change == Change::default() {
                Poll::Pending
            } else {
                Poll::Ready(change)
            }
        })
        .await
    }

    /// The links whose neighbours the last [`Change`] is about, unless all tables were read afresh.
    pub fn neighbours_changed_on(&self) -> &BTreeSet<IfIndex> {
        &self.neighbours_changed_on
    }

    /// Makes the kernel resolve a neighbour, or confirm a stale one, as traffic to it would. Static
    /// entries are left alone. Needs `CAP_NET_ADMIN`.
    pub fn resolve(&self, interface: IfIndex, address: IpAddr) {
        self.requests.submit(Job::Resolve(interface, address));
    }

    /// Pings all IPv6 nodes on a link once, so that they appear as neighbours. Does nothing until
    /// the interface has a link-local address. Needs `CAP_NET_RAW` and `CAP_NET_ADMIN`.
    pub fn solicit_link_local(&self, interface: IfIndex) {
        let known = self.topology.interface(interface);
        let mut addresses = known.iter().flat_map(|known| &known.addresses);
        let link_local = addresses.find_map(|address| match address.local.addr() {
            IpAddr::V6(v6) if v6.is_unicast_link_local() => Some(v6),
            _ => None,
        });
        if let Some(from) = link_local {
            self.requests.submit(Job::Solicit(interface, from));
        }
    }

    /// Refreshes [`Topology::gateways`] once, by a walk of the routes of every table.
    pub fn find_gateways(&self, interfaces: impl IntoIterator<Item = IfIndex>) {
        self.gateways.find(interfaces.into_iter().collect());
    }

    /// Keeps [`Topology::gateways`] up to date for these interfaces and no others, at no cost for
    /// the routes of other links. Call it about every second: it begins the walks that are due.
    pub fn follow_gateways(&mut self, interfaces: &BTreeSet<IfIndex>) {
        self.gateways.follow(interfaces, &self.topology);
    }

    /// Makes this host pop `label` and receive what is under it: another label, IPv4 or IPv6. That
    /// comes in on the PSID device if there is one, or else on `lo`. Needs `CAP_NET_ADMIN`.
    ///
    /// The result shows as a [`Topology::label_route`] or a [`Topology::pop_route_failure`]. It is
    /// tried once, and never replaces another owner's route. The route outlives this process.
    pub fn install_pop_route(&self, label: Label) {
        self.requests.submit(Job::InstallPopRoute(label));
    }

    /// Removes the label's route if it is ours, and forgets its failure.
    pub fn remove_pop_route(&self, label: Label) {
        self.requests.submit(Job::RemovePopRoute(label));
    }

    /// Makes the veth pair `srpm-pop` and `srpm-psid` for pop routes, or restores its settings. It
    /// outlives this process. Needs `CAP_NET_ADMIN`.
    pub fn prepare_psid_device(&self) {
        self.requests.submit(Job::PreparePsidDevice);
    }

    /// Removes the PSID device, and with it the pop routes that lead to it.
    pub fn remove_psid_device(&self) {
        self.requests.submit(Job::RemovePsidDevice);
    }

    /// The end of the PSID device that pop routes name, and the end that their data comes in on.
    pub fn psid_device(&self) -> Option<[&Interface; 2]> {
        self.topology().psid_device()
    }

    /// Gives `label` a route of [`RouteProtocol::SRPM_BYPASS`], or removes it if `hops` is empty.
    /// Another owner's route is left alone. Needs `CAP_NET_ADMIN`.
    pub fn set_bypass_route(&self, label: Label, hops: Vec<LabelHop>) {
        self.requests.submit(Job::SetBypassRoute(label, hops));
    }

    /// Removes all bypass routes. It blocks until they are gone, so it can be called at exit.
    pub fn remove_bypass_routes(&self) {
        for (label, route) in self.topology().label_routes() {
            if route.protocol == RouteProtocol::SRPM_BYPASS {
                // The next start removes what is left.
                let _ = labels::set_bypass_route(label, &[]);
            }
        }
    }

    fn accept(&mut self, result: JobResult, change: &mut Change) {
        let topology = Arc::make_mut(&mut self.topology);
        match result {
            JobResult::PopRouteFailure(label, failure) => {
                let failure = failure.map(|error| error.to_string());
                change.labels |= topology.set_pop_route_failure(label, failure);
            }
            JobResult::Tables(Ok((fresh, Dump::Consistent))) => {
                topology.replace(*fresh);
                self.phase = Phase::Following;
                self.reload_failed = false;
                change.interfaces = true;
                change.neighbours = true;
                change.labels = true;
            }
            JobResult::Tables(Ok((_, Dump::Interrupted))) => self.phase = Phase::Discarding,
            JobResult::Tables(Err(error)) => {
                if !std::mem::replace(&mut self.reload_failed, true) {
                    warn!("cannot read the kernel's interfaces, and will keep trying: {error}");
                }
                self.phase = Phase::Discarding;
            }
        }
    }

    fn read_events(&mut self, cx: &mut Context<'_>, change: &mut Change) {
        for _ in 0..EVENTS_PER_POLL {
            match self.phase {
                Phase::Reloading => return,
                Phase::Discarding => {
                    let read = self.events.get_ref().read(&mut self.buffer);
                    if read.is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock) {
                        self.requests.submit(Job::Reload);
                        self.phase = Phase::Reloading;
                    }
                }
                Phase::Following => {
                    let Poll::Ready(Ok(mut ready)) = self.events.poll_read_ready(cx) else {
                        return;
                    };
                    match ready.try_io(|events| events.get_ref().read(&mut self.buffer)) {
                        Ok(Ok(len)) => {
                            let topology = Arc::make_mut(&mut self.topology);
                            for message in wire::messages(&self.buffer[..len]) {
                                let before = std::mem::take(&mut change.neighbours);
                                mirror::apply(topology, message, change);
                                let link =
                                    neighbours::link_of(message).filter(|_| change.neighbours);
                                self.neighbours_changed_on.extend(link);
                                change.neighbours |= before;
                            }
                        }
                        Ok(Err(error)) => {
                            info!("missed interface events, and will read them afresh: {error}");
                            self.phase = Phase::Discarding;
                        }
                        Err(_would_block) => {}
                    }
                }
            }
        }
        cx.waker().wake_by_ref();
    }
}
