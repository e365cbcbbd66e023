//! The ICMP side of a session.

use std::net::SocketAddr;

use srpm_dataplane::{Datagram, Received};
use srpm_protocol::icmp::Echo;

use super::setup::Setup;
use crate::host::{Host, SendError, Token};

impl Setup {
    /// An echo goes through the kernel's IP output, so that a firewall and IPsec treat it as they
    /// would any ping.
    pub(super) fn send_echo(
        &self,
        echo: Echo,
        token: Option<Token>,
        host: &mut Host,
        packet: &mut Vec<u8>,
    ) -> Result<(), SendError> {
        let (ends, profile) = (&self.ends, &self.profile);
        let to = ends.destination.ok_or(SendError::Unresolved)?;
        echo.write_request(to, profile.packet_size.unwrap_or(0).into(), packet);
        let datagram = Datagram {
            payload: packet,
            from: ends.source,
            to: SocketAddr::new(to, 0),
            interface: ends.link,
            dscp: profile.dscp,
            flow_label: None,
        };
        Ok(host
            .kernel
            .send_datagram(ends.socket(profile), &datagram, token)?)
    }

    pub(super) fn is_echo_on_path(&self, reply: &Received<'_>) -> bool {
        self.ends.is_far_end(reply.source.ip())
            && self.ends.link.is_none_or(|it| it == reply.interface)
    }
}
