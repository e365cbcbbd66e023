//! One stream of probes, with its own identifier and its own results. A session has several
//! when it sweeps entropy labels, or falls back on another way to probe.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::num::NonZeroU16;
use std::time::Duration;

use srpm_dataplane::Family;
use srpm_protocol::measure::{Answer, Discard, Liveness, Meter};
use srpm_protocol::mpls::Label;
use srpm_protocol::rfc6374::{self, Code, Count, Querier};
use srpm_protocol::stamp;
use srpm_protocol::time::{Monotonic, Now, WireTime};
use srpm_protocol::udp::UdpHeaders;

use super::setup::Setup;
use crate::network::{self, Egress, Network, Role, SendError, Token};

/// An error ends a session (RFC 6374 §4.1). It is tried again no more often than this.
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(1);

/// The SSID in STAMP, and the Session Identifier in RFC 6374.
pub(crate) type FlowId = NonZeroU16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Variant {
    pub with_psid: bool,
    /// RFC 6374 responses come out of band.
    pub over_udp: bool,
    pub entropy: Option<Label>,
}

pub(super) enum Prober {
    Stamp(stamp::Sender),
    Rfc6374(Box<Querier>),
}

/// What stands between the flow and an answer, where that is known.
pub(super) enum Trouble {
    Sending(SendError),
    Declined(Code),
    RepliesElsewhere,
    RepliesLate,
}

pub(crate) struct Flow {
    pub id: FlowId,
    pub variant: Variant,
    pub meter: Meter,
    /// Replies from the wrong address or over the wrong link.
    pub strays: u64,
    pub(super) prober: Prober,
    pub(super) trouble: Option<Trouble>,
    /// A fall-back sleeps while a better flow is answered.
    pub(super) awake: bool,
    paused_until: Monotonic,
}

impl Flow {
    pub(super) fn new(id: FlowId, variant: Variant, setup: &Setup, now: Monotonic) -> Self {
        Self {
            id,
            variant,
            meter: Meter::new(setup.meter_settings(), now),
            strays: 0,
            prober: setup.prober(id, variant),
            trouble: None,
            awake: true,
            paused_until: now,
        }
    }

    pub(crate) fn is_active(&self) -> bool {
        self.awake && self.meter.liveness() == Liveness::Active
    }

    /// The interval that the responder has asked for, if it has.
    pub(super) fn agreed_interval(&self) -> Option<Duration> {
        match &self.prober {
            Prober::Stamp(_) => None,
            Prober::Rfc6374(querier) => Some(querier.interval()),
        }
    }

    /// Sends the next probe. `data` is its count of data, if it measures direct loss.
    pub(super) fn probe(
        &mut self,
        setup: &Setup,
        egress: Option<Egress<'_>>,
        data: Option<Count>,
        network: &mut Network,
        packet: &mut Vec<u8>,
    ) -> Option<(Now, WireTime)> {
        let now = network::now();
        if now.monotonic < self.paused_until {
            return None;
        }
        match self.send(setup, egress, data, now, network, packet) {
            Ok(echo) => {
                self.trouble
                    .take_if(|trouble| matches!(trouble, Trouble::Sending(_)));
                self.meter.sent(now, echo);
                Some((now, echo))
            }
            Err(error) => {
                self.trouble = Some(Trouble::Sending(error));
                self.meter.not_sent(now.monotonic);
                None
            }
        }
    }

    /// True if the answer counts.
    pub(super) fn answered(&mut self, now: Now, answer: Answer) -> bool {
        let taken = self.meter.answered(now, answer);
        match taken {
            Ok(()) => self.trouble = None,
            Err(Discard::Late) => self.trouble = Some(Trouble::RepliesLate),
            Err(_) => {}
        }
        taken.is_ok()
    }

    pub(super) fn strayed(&mut self) {
        self.strays += 1;
        self.trouble = Some(Trouble::RepliesElsewhere);
    }

    /// The responder has the probe, and gives a code in place of a measurement.
    pub(super) fn declined(&mut self, sequence: u32, code: Code, now: Monotonic) {
        self.trouble = Some(Trouble::Declined(code));
        self.meter.declined(sequence);
        if code.is_error() {
            self.meter.fail(now);
            self.paused_until = now + PAUSE_AFTER_ERROR;
        }
    }

    fn send(
        &mut self,
        setup: &Setup,
        egress: Option<Egress<'_>>,
        data: Option<Count>,
        now: Now,
        network: &mut Network,
        packet: &mut Vec<u8>,
    ) -> Result<WireTime, SendError> {
        let sequence = self.meter.next_sequence();
        let token = Some(Token::Probe {
            session: self.id.get().into(),
            sequence,
        });
        match &mut self.prober {
            Prober::Stamp(sender) => {
                let headers = stamp_headers(setup, network)?;
                let echo = sender.probe(sequence, now.wall, &network.clock, packet);
                network.send_udp(Role::Sender, egress, &headers, packet, token)?;
                Ok(echo)
            }
            Prober::Rfc6374(querier) => {
                let count = data.unwrap_or(rfc6374::Count::Inferred {
                    sent_before: sequence,
                });
                let echo = querier.query(count, now.wall, &network.clock, packet);
                network.send_channel_message(
                    egress.ok_or(SendError::Unresolved)?,
                    packet,
                    token,
                )?;
                Ok(echo)
            }
        }
    }
}

fn stamp_headers(setup: &Setup, network: &Network) -> Result<UdpHeaders, SendError> {
    let destination = setup.ends.destination.unwrap_or(Ipv4Addr::LOCALHOST.into());
    let unspecified: IpAddr = match destination {
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let own_port = network
        .ports
        .udp(Role::Sender, Family::of(destination))?
        .local_port();
    Ok(UdpHeaders {
        source: SocketAddr::new(setup.ends.source.unwrap_or(unspecified), own_port),
        destination: SocketAddr::new(destination, setup.profile.port),
        dscp: setup.profile.dscp,
    })
}
