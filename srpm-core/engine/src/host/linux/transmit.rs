//! Sending on Linux's sockets, past its firewall.

use std::collections::BTreeSet;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use srpm_config::Timestamps;
use srpm_dataplane::{Datagram, Frame, IfIndex, IpsecDirection};
use srpm_plan::{PortFailure, PortId, Socket};
use srpm_protocol::time::Monotonic;

use super::Linux;
use crate::host::kernel::{Filtering, Renewal, ReplyEnds, Transmit};
use crate::host::token::Token;

impl Transmit for Linux {
    fn keep_open(&mut self, wanted: BTreeSet<PortId>) {
        self.ports.keep_open(wanted);
    }

    fn join_all_routers(&mut self, links: BTreeSet<IfIndex>) {
        self.all_routers.keep_joined(&links);
    }

    fn reopen_failed(&mut self) -> bool {
        self.ports.reopen_failed()
    }

    fn is_open(&self, port: PortId) -> bool {
        self.ports.is_open(port)
    }

    fn failure(&self, port: PortId) -> Option<PortFailure> {
        self.ports.failure(port)
    }

    fn udp_ports(&self) -> &[(Socket, u16)] {
        &self.ports.udp_ports
    }

    fn send_datagram(
        &mut self,
        socket: Socket,
        datagram: &Datagram<'_>,
        token: Option<Token>,
    ) -> io::Result<()> {
        let port = self.ports.udp(socket)?;
        match token {
            Some(token) if token.may_wait() => port.queue(datagram, token.into()),
            _ => port.send(datagram, token.map(u64::from)),
        }
    }

    fn send_frame(
        &mut self,
        frame: &Frame<'_>,
        is_standby: bool,
        token: Option<Token>,
    ) -> io::Result<()> {
        let (ports, number) = (&self.ports, token.map(u64::from));
        match token {
            _ if is_standby => ports.standby(frame.interface)?.send(frame, number),
            Some(token) if token.may_wait() => ports.frames()?.queue(frame, token.into()),
            _ => ports.frames()?.send(frame, number),
        }
    }

    fn flush(&mut self, failed: &mut dyn FnMut(Token, io::Error)) {
        self.ports.flush(failed);
    }

    fn use_nic_clocks(&mut self, egresses: BTreeSet<IfIndex>, wanted: Option<Timestamps>) {
        self.ports.use_nic_clocks(egresses, wanted);
    }

    fn uses_nic_clock(&self, interface: IfIndex) -> bool {
        self.ports.uses_nic_clock(interface)
    }
}

impl Filtering for Linux {
    fn expect_reply(
        &mut self,
        ends: ReplyEnds,
        timeout: Duration,
        flow: (&mut Renewal, u32),
        now: Monotonic,
    ) {
        self.firewall.expect(ends, timeout, flow, now);
    }

    fn drops_replies(&mut self, ends: ReplyEnds, until: Monotonic) -> bool {
        self.firewall.drops(ends, until)
    }

    fn has_ipsec_policy(
        &self,
        direction: IpsecDirection,
        from: SocketAddr,
        to: SocketAddr,
    ) -> bool {
        self.ports.watches.has_policy(direction, from, to)
    }
}
