//! A session that has a path: it sends probes and takes their replies.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::num::NonZeroU16;
use std::time::Duration;

use srpm_dataplane::{Family, Received};
use srpm_protocol::measure::{Discard, Liveness, Meter, MeterSettings};
use srpm_protocol::stamp;
use srpm_protocol::time::{ClockState, Monotonic, Now};
use srpm_protocol::udp::UdpHeaders;

use crate::config::Profile;
use crate::network::{self, Network, Role, SendError, Token};
use crate::plan::{Path, Subject};

/// Time for ARP before the first probe.
const LEAD_IN: Duration = Duration::from_millis(50);
/// First probes are spread over this long at most, so that sessions do not fire together.
const LONGEST_STAGGER: Duration = Duration::from_secs(1);

/// All that probing depends on. Any other change to a session leaves it running.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Setup {
    pub path: Path,
    pub settings: MeterSettings,
    pub port: u16,
    pub dscp: u8,
}

impl Setup {
    pub(super) fn new(path: &Path, profile: &Profile) -> Self {
        Self {
            path: path.clone(),
            settings: MeterSettings {
                interval: profile.interval,
                window: profile.window,
                timeout: profile.timeout,
                multiplier: profile.liveness_multiplier,
            },
            port: profile.port,
            dscp: profile.dscp,
        }
    }
}

/// What stands between the session and an answer, where that is known.
enum Trouble {
    Sending(SendError),
    RepliesElsewhere,
    RepliesLate,
}

pub(crate) struct Probing {
    pub setup: Setup,
    pub meter: Meter,
    /// Replies from the wrong address or over the wrong link.
    pub strays: u64,
    /// Probes left out because the engine was too late for them.
    pub skipped: u64,
    sender: stamp::Sender,
    next_probe: Monotonic,
    trouble: Option<Trouble>,
}

impl Probing {
    pub(super) fn start(setup: Setup, ssid: NonZeroU16, now: Monotonic) -> Self {
        let mut sender = stamp::Sender::new(ssid);
        sender.reply_on_same_link = setup.path.link.is_some();
        let stagger = setup
            .settings
            .interval
            .min(LONGEST_STAGGER)
            .mul_f64(fastrand::f64());
        Self {
            meter: Meter::new(setup.settings, now),
            setup,
            strays: 0,
            skipped: 0,
            sender,
            next_probe: now + LEAD_IN + stagger,
            trouble: None,
        }
    }

    pub(crate) fn ssid(&self) -> NonZeroU16 {
        self.sender.ssid
    }

    pub(super) fn deadline(&self, now: Monotonic) -> Monotonic {
        self.meter
            .deadline(now)
            .map_or(self.next_probe, |at| at.min(self.next_probe))
    }

    pub(super) fn clear_counters(&mut self, now: Monotonic) {
        self.meter.clear_totals(now);
        (self.strays, self.skipped) = (0, 0);
    }

    pub(super) fn probe_if_due(
        &mut self,
        now: Monotonic,
        network: &mut Network,
        packet: &mut Vec<u8>,
    ) {
        if now < self.next_probe {
            return;
        }
        // A burst to catch up would measure its own queue.
        let interval = self.setup.settings.interval;
        let missed = now.since(self.next_probe).as_nanos() / interval.as_nanos();
        let missed = u32::try_from(missed).unwrap_or(u32::MAX - 1);
        self.skipped += u64::from(missed);
        self.next_probe = self.next_probe + interval.saturating_mul(missed + 1);

        match self.probe(network, packet) {
            Ok(()) => self
                .trouble
                .take_if(|trouble| matches!(trouble, Trouble::Sending(_))),
            Err(error) => {
                self.meter.not_sent(now);
                self.trouble.replace(Trouble::Sending(error))
            }
        };
    }

    fn probe(&mut self, network: &mut Network, packet: &mut Vec<u8>) -> Result<(), SendError> {
        let Setup {
            path, port, dscp, ..
        } = &self.setup;
        let (family, unspecified) = match path.destination {
            IpAddr::V4(_) => (Family::V4, Ipv4Addr::UNSPECIFIED.into()),
            IpAddr::V6(_) => (Family::V6, Ipv6Addr::UNSPECIFIED.into()),
        };
        let own_port = network.ports.udp(Role::Sender, family)?.local_port();
        let headers = UdpHeaders {
            source: SocketAddr::new(path.source.unwrap_or(unspecified), own_port),
            destination: SocketAddr::new(path.destination, *port),
            dscp: *dscp,
        };
        let sequence = self.meter.next_sequence();
        let token = Token::Probe {
            session: self.ssid().get().into(),
            sequence,
        };
        let now = network::now();
        let echo = self
            .sender
            .probe(sequence, now.wall, &network.clock, packet);
        network.send_udp(Role::Sender, path.egress, &headers, packet, Some(token))?;
        self.meter.sent(now, echo);
        Ok(())
    }

    pub(super) fn receive(
        &mut self,
        reply: &stamp::Reply<'_>,
        datagram: &Received<'_>,
        now: Now,
        clock: &ClockState,
    ) {
        let path = &self.setup.path;
        let crossed_link = path.link.is_none_or(|link| link == datagram.interface);
        if !crossed_link || datagram.source.ip() != path.destination {
            self.strays += 1;
            self.trouble = Some(Trouble::RepliesElsewhere);
            return;
        }
        match self
            .meter
            .answered(now, reply.answer(datagram.timestamp, clock))
        {
            Ok(()) => self.trouble = None,
            Err(Discard::Late) => self.trouble = Some(Trouble::RepliesLate),
            Err(_) => {}
        }
    }

    pub(super) fn reason(&self, subject: &Subject) -> Option<String> {
        let peer = self.setup.path.destination;
        let is_link = matches!(subject, Subject::Link { .. });
        Some(match (self.meter.liveness(), &self.trouble) {
            (Liveness::Active, _) => return None,
            (_, Some(Trouble::Sending(error))) => format!("cannot send: {error}"),
            (_, Some(Trouble::RepliesElsewhere)) if is_link => format!(
                "replies from {peer} do not come over this link; \
                 its reflector must support reply on the same link (RFC 9503)"
            ),
            (_, Some(Trouble::RepliesElsewhere)) => {
                format!("replies come from another address than {peer}")
            }
            (_, Some(Trouble::RepliesLate)) => {
                format!("replies from {peer} come too late; raise the profile's `timeout`")
            }
            (Liveness::Starting, None) => format!("waiting for the first reply from {peer}"),
            _ if self.meter.has_been_active() => format!("{peer} has stopped answering"),
            _ if is_link => format!(
                "no reply from {peer}; it needs `performance-measurement interface` on this link"
            ),
            _ => format!(
                "no reply from {peer}; it needs a STAMP reflector on port {}",
                self.setup.port
            ),
        })
    }
}
