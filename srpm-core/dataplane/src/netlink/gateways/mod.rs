//! The next hops that routes use on some links. The tables are read once, and again only when an
//! event for one of these links leaves a doubt. Events for other links never leave the kernel.

mod schedule;
mod walk;

use std::collections::BTreeSet;
use std::io::{self, Read};
use std::sync::{Arc, mpsc};
use std::task::{Context, Poll};
use std::thread;

use socket2::Socket;
use tokio::io::{Interest, unix::AsyncFd};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use tracing::debug;

use self::schedule::{Need, Schedule};
use super::{EVENTS_PER_POLL, filter, wire};
use crate::socket_option::enlarge_buffers;
use crate::{IfIndex, Topology, clock, readiness};

const RTNLGRP_NEXTHOP: u32 = 32;
const GROUPS: [u32; 3] = [
    libc::RTNLGRP_IPV4_ROUTE,
    libc::RTNLGRP_IPV6_ROUTE,
    RTNLGRP_NEXTHOP,
];
/// How many of a route's next hops the filter looks at. The largest that the kernel accepts is
/// used.
const HOPS_TO_FILTER: [usize; 5] = [32, 16, 8, 2, 0];

pub struct Gateways {
    followed: BTreeSet<IfIndex>,
    /// Open while any link is followed.
    events: Option<AsyncFd<Socket>>,
    schedule: Schedule,
    walks: mpsc::Sender<BTreeSet<IfIndex>>,
    found: UnboundedReceiver<(BTreeSet<IfIndex>, io::Result<walk::Found>)>,
}

impl Gateways {
    /// Starts a thread, which ends when this is dropped.
    pub fn new() -> io::Result<Self> {
        let (walks, requests) = mpsc::channel();
        let (report, found) = unbounded_channel();
        let serve = move || {
            for links in requests {
                let found = walk::find(&links);
                let _ = report.send((links, found));
            }
        };
        thread::Builder::new()
            .name("srpm-routes".into())
            .spawn(serve)?;
        Ok(Self {
            followed: BTreeSet::new(),
            events: None,
            schedule: Schedule::default(),
            walks,
            found,
        })
    }

    pub fn find(&self, links: BTreeSet<IfIndex>) {
        let _ = self.walks.send(links);
    }

    pub fn follow(&mut self, links: &BTreeSet<IfIndex>, topology: &Topology) {
        if *links != self.followed {
            for &link in links.difference(&self.followed) {
                self.schedule.add(link, Need::Urgent);
            }
            for &link in self.followed.difference(links) {
                self.schedule.forget(link);
            }
            self.followed.clone_from(links);
            if let Err(error) = self.subscribe() {
                debug!("netlink: routes are not followed, and will be polled: {error}");
            }
        }
        // No event names a link when a route moves from it to another, or vanishes with an address.
        // That matters only for a link that has several gateways to choose from.
        for &link in links {
            let gateways = topology.gateways(link);
            let ipv4 = gateways.iter().filter(|it| it.is_ipv4()).count();
            if ipv4 > 1 || gateways.len() - ipv4 > 1 || self.events.is_none() {
                self.schedule.add(link, Need::Routine);
            }
        }
        if let Some(links) = self.schedule.begin(clock::monotonic()) {
            self.find(links);
        }
    }

    /// True if the topology has changed.
    pub fn poll(
        &mut self,
        cx: &mut Context<'_>,
        topology: &mut Arc<Topology>,
        buffer: &mut [u8],
    ) -> bool {
        let mut has_changed = false;
        while let Poll::Ready(Some((links, found))) = self.found.poll_recv(cx) {
            self.schedule
                .end(&links, found.is_err(), clock::monotonic());
            let found = found.inspect_err(|error| debug!("netlink: cannot read routes: {error}"));
            for (link, gateways) in found.unwrap_or_default() {
                has_changed |= Arc::make_mut(topology).set_gateways(link, Vec::from_iter(gateways));
            }
        }
        self.read_events(cx, topology, buffer);
        has_changed
    }

    fn subscribe(&mut self) -> io::Result<()> {
        let events = match self.events.take() {
            _ if self.followed.is_empty() => return Ok(()),
            Some(events) => events,
            None => {
                let socket = wire::open(&GROUPS)?;
                socket.set_nonblocking(true)?;
                enlarge_buffers(&socket)?;
                readiness::watch(socket, Interest::READABLE)?
            }
        };
        // The old filter would count against the socket's memory for the new one. Meanwhile all
        // events pass.
        let socket = self.events.insert(events).get_ref();
        let _ = socket.detach_filter();
        let mut filters = HOPS_TO_FILTER
            .iter()
            .map(|&hops| filter::routes_over(&self.followed, hops));
        if !filters.any(|filter| socket.attach_filter(&filter).is_ok()) {
            debug!("netlink: the kernel has no room for a filter of route events");
        }
        Ok(())
    }

    fn read_events(&mut self, cx: &mut Context<'_>, topology: &Topology, buffer: &mut [u8]) {
        let Some(events) = &self.events else { return };
        for _ in 0..EVENTS_PER_POLL {
            let Poll::Ready(Ok(mut ready)) = events.poll_read_ready(cx) else {
                return;
            };
            let datagram = match ready.try_io(|events| events.get_ref().read(buffer)) {
                Ok(Ok(len)) => &buffer[..len],
                Ok(Err(_overflow)) => {
                    (self.followed.iter()).for_each(|&link| self.schedule.add(link, Need::Urgent));
                    continue;
                }
                Err(_would_block) => continue,
            };
            for message in wire::messages(datagram) {
                let gateways = walk::gateways(message);
                for (link, gateway) in gateways.filter(|(link, _)| self.followed.contains(link)) {
                    // A walk that is under way may have passed this route's place.
                    if walk::is_removal(message) || self.schedule.is_walking(link) {
                        self.schedule.add(link, Need::Routine);
                    }
                    if !walk::is_removal(message) && !topology.gateways(link).contains(&gateway) {
                        self.schedule.add(link, Need::Urgent);
                    }
                }
            }
        }
        cx.waker().wake_by_ref();
    }
}
