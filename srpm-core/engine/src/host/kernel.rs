//! All that the engine needs of the machine that it runs on.
//!
//! `Linux` is the real one. A simulator gives the engine another.

use std::collections::BTreeSet;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use srpm_config::Timestamps;
use srpm_dataplane::{Datagram, Family, Frame, IfIndex, IpsecDirection, LabelHop, Topology};
use srpm_plan::{PortFailure, PortId, Role, Socket};
use srpm_protocol::mpls::Label;
use srpm_protocol::time::{ClockState, Monotonic, Now, WallTime};

use super::token::Token;

pub trait Kernel: Clock + Transmit + Routing + Filtering + 'static {}

impl<T: Clock + Transmit + Routing + Filtering + 'static> Kernel for T {}

pub trait Clock {
    fn monotonic(&self) -> Monotonic;

    fn wall(&self) -> WallTime;

    /// Both clocks at one instant.
    fn now(&self) -> Now;

    /// May be a system call, so it is not for every packet.
    fn clock_state(&self) -> ClockState;
}

/// The sending side of the sockets. The driver reads them, and passes what they receive to the
/// node.
pub trait Transmit {
    /// Opens these, and closes all others.
    fn keep_open(&mut self, wanted: BTreeSet<PortId>);

    /// Joins the all-routers groups on these links, and leaves them on all others.
    fn join_all_routers(&mut self, links: BTreeSet<IfIndex>);

    /// True if a port that had failed is now open.
    fn reopen_failed(&mut self) -> bool;

    fn is_open(&self, port: PortId) -> bool;

    /// Why a wanted port is not open.
    fn failure(&self, port: PortId) -> Option<PortFailure>;

    /// Each open UDP socket with its port number, in the order of the sockets.
    fn udp_ports(&self) -> &[(Socket, u16)];

    /// The packet's time of departure comes back with its `token`.
    fn send_datagram(
        &mut self,
        socket: Socket,
        datagram: &Datagram<'_>,
        token: Option<Token>,
    ) -> io::Result<()>;

    /// `is_standby` says that the frame leaves by a member that its bond would not send on.
    fn send_frame(
        &mut self,
        frame: &Frame<'_>,
        is_standby: bool,
        token: Option<Token>,
    ) -> io::Result<()>;

    /// Sends the probes that were queued because their tokens allow it, and reports those that
    /// fail.
    fn flush(&mut self, failed: &mut dyn FnMut(Token, io::Error));

    /// Uses hardware timestamps for frames that leave by `egresses`, on NICs that have them turned
    /// on. `wanted` can ask to turn them on, or not to use them.
    fn use_nic_clocks(&mut self, egresses: BTreeSet<IfIndex>, wanted: Option<Timestamps>);

    fn uses_nic_clock(&self, interface: IfIndex) -> bool;

    fn local_port(&self, socket: Socket) -> io::Result<u16> {
        let open = self.udp_ports();
        let nth = open.binary_search_by_key(&socket, |&(it, _)| it);
        Ok(open[nth.or(Err(io::ErrorKind::NotConnected))?].1)
    }

    /// The socket that a datagram would reach.
    fn socket_at(&self, destination: SocketAddr, vrf: Option<IfIndex>) -> Option<Socket> {
        let place = (Family::of(destination.ip()), vrf, destination.port());
        self.udp_ports().iter().find_map(|&(socket, number)| {
            ((socket.family, socket.vrf, number) == place).then_some(socket)
        })
    }

    /// The port numbers at which STAMP and LSP Ping are expected.
    fn stamp_ports(&self) -> BTreeSet<u16> {
        stamp_ports(self.udp_ports())
    }
}

pub(super) fn stamp_ports(open: &[(Socket, u16)]) -> BTreeSet<u16> {
    let stamp = open
        .iter()
        .filter(|(socket, _)| socket.role != Role::Querier);
    stamp.map(|&(_, number)| number).collect()
}

/// The kernel's tables. A request to change them returns at once, and its effect shows in a later
/// `topology`.
pub trait Routing {
    fn topology(&self) -> &Topology;

    /// The topology as it is now, for work that outlasts a borrow.
    fn snapshot(&self) -> Arc<Topology>;

    /// The links whose neighbours the last change was about.
    fn neighbours_changed_on(&self) -> &BTreeSet<IfIndex>;

    /// Resolves a neighbour, or confirms a stale one, as traffic to it would.
    fn resolve(&self, interface: IfIndex, address: IpAddr);

    /// Makes the IPv6 nodes of a link appear as neighbours.
    fn solicit_link_local(&self, interface: IfIndex);

    /// Keeps the gateways of these interfaces up to date, and of no others.
    fn follow_gateways(&mut self, interfaces: &BTreeSet<IfIndex>);

    /// Makes the device that PSIDs are popped to, or restores its settings.
    fn prepare_psid_device(&self);

    fn remove_psid_device(&self);

    fn install_pop_route(&self, label: Label);

    fn remove_pop_route(&self, label: Label);

    /// With no hops, it removes the route.
    fn set_bypass_route(&self, label: Label, hops: Vec<LabelHop>);

    /// One more than the highest label that can have a route.
    fn label_table_size(&self) -> u32;

    /// Whether reverse-path filtering drops IPv4 that comes in on `lo` with a remote source.
    fn loopback_filters_strictly(&self) -> bool;

    /// The version of Linux, such as `6.1.140-1`. Empty if it is not known.
    fn release(&self) -> &str;
}

/// The host's firewall and IPsec policies, which a probe that leaves as a frame would bypass.
pub trait Filtering {
    /// Makes a stateful firewall treat the replies as `established`, as it would those of a routed
    /// probe. Call it before each probe.
    fn expect_reply(
        &mut self,
        ends: ReplyEnds,
        timeout: Duration,
        flow: (&mut Renewal, u32),
        now: Monotonic,
    );

    /// Whether the last reply that reached this host failed to reach its socket. Asking also keeps
    /// these replies under watch `until` that time.
    fn drops_replies(&mut self, ends: ReplyEnds, until: Monotonic) -> bool;

    /// Whether an IPsec policy applies to such a datagram.
    fn has_ipsec_policy(&self, direction: IpsecDirection, from: SocketAddr, to: SocketAddr)
    -> bool;
}

/// Where a flow's unlabelled replies arrive, and where from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ReplyEnds {
    pub local: SocketAddr,
    pub remote: Option<SocketAddr>,
}

/// When a flow's connection-tracking entry was last renewed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Renewal(pub(super) Option<Monotonic>);
