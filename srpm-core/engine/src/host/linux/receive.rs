//! What the driver reads from Linux: packets, departures, and other programs' changes.

use std::net::SocketAddr;
use std::task::{Context, Poll};

use srpm_dataplane::{Batch, Change, Family, Received, ReceivedFrame, TcChanges};
use srpm_plan::{FAMILIES, PortId, Role, Socket};
use srpm_protocol::time::{Departure, Monotonic};
use srpm_protocol::udp::UdpHeaders;

use super::Linux;
use crate::host::kernel::Transmit;
use crate::host::token::Token;

/// Something for the driver to read.
pub(crate) enum Ready {
    Port(PortId),
    Topology(Change),
}

/// What other programs have changed.
pub(crate) struct HostChanges {
    pub tc: Option<TcChanges>,
    pub ipsec: bool,
}

impl Linux {
    /// Cancel-safe.
    pub(crate) async fn ready(&mut self) -> Ready {
        tokio::select! {
            port = std::future::poll_fn(|cx| self.ports.poll_ready(cx)) => Ready::Port(port),
            change = self.netlink.changed() => Ready::Topology(change),
        }
    }

    pub(crate) fn poll_ports(&mut self, cx: &mut Context<'_>) -> Poll<PortId> {
        self.ports.poll_ready(cx)
    }

    /// The next of the ports at which answers to our probes may arrive.
    pub(crate) fn next_for_answers(&self, after: Option<PortId>) -> Option<PortId> {
        self.ports.next_for_answers(after)
    }

    /// Reports the transmit timestamps of the port, and those of the socket that sends frames.
    pub(crate) fn drain_departures(&self, port: PortId, departed: impl FnMut(Token, Departure)) {
        self.ports.drain_departures(port, departed);
    }

    /// Fills `batch`. Returns its size, and how many packets the socket has newly dropped.
    pub(crate) fn receive(&mut self, port: PortId, batch: &mut Batch) -> Option<(usize, u64)> {
        self.ports.receive(port, batch)
    }

    /// Records that a STAMP reply has passed the firewall.
    pub(crate) fn delivered(&mut self, socket: Socket, datagram: &Received<'_>) {
        if matches!(socket.role, Role::Sender { .. })
            && let Ok(port) = self.local_port(socket)
        {
            let destination = SocketAddr::new(datagram.destination, port);
            (self.firewall).delivered(datagram.source, destination, datagram.timestamp.time);
        }
    }

    /// Records that a STAMP reply has reached the firewall. The frame is from [`PortId::Witness`].
    pub(crate) fn seen_before_firewall(&mut self, port: PortId, frame: &ReceivedFrame<'_>) {
        if let Some((headers, ..)) = UdpHeaders::parse(frame.packet)
            && !(self.firewall).seen_before_firewall(
                headers.source,
                headers.destination,
                frame.timestamp.time,
            )
            && let Some(tap) = self.ports.reply_tap(port)
        {
            tap.set_numbers(Vec::new());
        }
    }

    /// Call it when [`PortId::Watches`] is ready.
    pub(crate) fn take_host_changes(&mut self, now: Monotonic) -> HostChanges {
        let is_check = self.ports.watches.take_check();
        let tc = self.ports.watches.take_tc_changes(is_check, now);
        if is_check {
            self.check_reply_taps(now);
            self.ports.check_nic_clocks();
        }
        HostChanges {
            tc,
            ipsec: self.ports.watches.update_ipsec(),
        }
    }

    fn check_reply_taps(&mut self, now: Monotonic) {
        let silent = self.firewall.check(now);
        for family in FAMILIES {
            let numbers = silent.iter().filter(|it| it.0 == family).map(|it| it.1);
            self.ports.set_witness_ports(family, numbers.collect());
            for id in [PortId::Replies(family), PortId::Witness(family)] {
                let Some(tap) = self.ports.reply_tap(id) else {
                    continue;
                };
                let all = self
                    .netlink
                    .topology()
                    .interfaces()
                    .flat_map(|it| &it.addresses);
                let addresses = all.map(|address| address.local.addr());
                tap.set_addresses(addresses.filter(|&it| Family::of(it) == family).collect());
            }
        }
    }
}
