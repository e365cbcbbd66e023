//! The STAMP side of a session: its sender's settings, its headers, and what its replies report.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use std::time::Duration;

use srpm_config::{AccessNetwork, Mode, Padding, Protocol};
use srpm_plan::address::any_router;
use srpm_protocol::stamp::{
    self, AccessReporter, MicroSession, ReflectorInfo, ReplyPath, Sender, Stamping,
};
use srpm_protocol::udp::UdpHeaders;

use super::setup::Setup;
use super::variant::{FlowId, Swept, Variant};
use crate::host::{Host, ReplyEnds};

/// What the last reply said beside its timestamps.
#[derive(Debug, Default)]
pub(crate) struct ReplyInfo {
    /// `None` while replies have told nothing but the TTL, as is so in most sessions.
    telling: Option<Box<ReflectorInfo>>,
    sender_ttl: Option<u8>,
    pub reply_dscp: u8,
    /// How far the reflector says that its clock may be off.
    pub clock_error: Duration,
    pub return_path_refused: bool,
}

impl ReplyInfo {
    pub(crate) fn reflector_info(&self) -> ReflectorInfo {
        (self.telling.as_deref().copied()).unwrap_or(ReflectorInfo {
            sender_ttl: self.sender_ttl,
            ..ReflectorInfo::default()
        })
    }

    pub(super) fn set_reflector_info(&mut self, told: ReflectorInfo) {
        self.sender_ttl = told.sender_ttl;
        if self.reflector_info() != told {
            **self.telling.get_or_insert_default() = told;
        }
    }
}

impl Setup {
    pub(super) fn sender(&self, id: FlowId, variant: Variant) -> Sender {
        let (ends, profile, options) = (&self.ends, &self.profile, &self.profile.stamp);
        let mut sender = Sender::new(id.ssid);
        sender.mode = match profile.mode {
            Mode::Loopback | Mode::TimestampAndForward => {
                stamp::Mode::Loopback(ends.action.map(|action| Stamping {
                    offset: action.offset.into(),
                    format: action.format,
                }))
            }
            _ if options.twamp_light => stamp::Mode::TwampLight,
            _ => stamp::Mode::Stamp,
        };
        sender.return_path = match (profile.mode, variant.swept, ends.sweep_return_sid) {
            (Mode::OneWay, ..) => ReplyPath::NoReply,
            _ if ends.link.is_some() => ReplyPath::SameLink,
            // Replies to one address would all take one path (the STAMP draft, §10).
            (_, Some(Swept::Destination(address)), Some(own_sid)) => ReplyPath::Via {
                address: Some(address),
                labels: own_sid.into(),
            },
            _ => ReplyPath::Via {
                address: ends.return_address,
                labels: self.return_labels(),
            },
        };
        sender.return_traffic_class = profile.dscp >> 3;
        sender.destination_node = match variant.swept {
            Some(Swept::Destination(_)) => ends.destination.or(ends.node),
            _ => ends.node,
        };
        sender.micro_session = self.micro_session_id.map(|id| MicroSession {
            sender: id.get(),
            reflector: None,
        });
        sender.format = profile.timestamp_format.unwrap_or(sender.format);
        sender.size = profile.packet_size.unwrap_or(0);
        sender.padding = match options.padding {
            Padding::Zeros => stamp::Padding::Zeros,
            Padding::Random => stamp::Padding::PseudoRandom,
        };
        sender.follow_up = options.follow_up_telemetry;
        sender.location = options.location;
        sender.timestamp_information = options.timestamp_information;
        sender.class_of_service = options.class_of_service;
        sender.access_report = options.access_report.map(|line| {
            let network = match line.network {
                AccessNetwork::ThreeGpp => stamp::AccessNetwork::ThreeGpp,
                AccessNetwork::NonThreeGpp => stamp::AccessNetwork::NonThreeGpp,
            };
            let available = line.available;
            AccessReporter::new(
                stamp::AccessReport { network, available },
                line.retransmit,
                line.attempts,
            )
        });
        sender
    }

    /// `None` unless STAMP replies may come by IP.
    pub(super) fn reply_ends(&self, host: &Host) -> Option<ReplyEnds> {
        let (ends, profile) = (&self.ends, &self.profile);
        (profile.protocol == Protocol::Stamp && !self.is_unanswered()).then_some(())?;
        let port = host.kernel.local_port(ends.socket(profile)).ok()?;
        let local = SocketAddr::new(ends.return_address.or(ends.source)?, port);
        let far_end = ends.destination.or(ends.node);
        let far_end = far_end.filter(|it| it.is_ipv4() == local.is_ipv4());
        let remote = match profile.mode.is_looped() {
            true => Some(local),
            false => far_end.map(|address| SocketAddr::new(address, profile.port)),
        };
        Some(ReplyEnds { local, remote })
    }

    pub(super) fn stamp_headers(&self, variant: Variant, own_port: u16) -> UdpHeaders {
        let (ends, profile) = (&self.ends, &self.profile);
        let source = ends.source.unwrap_or(match ends.destination {
            Some(IpAddr::V6(_)) => Ipv6Addr::UNSPECIFIED.into(),
            _ => Ipv4Addr::UNSPECIFIED.into(),
        });
        let far_end = match variant.swept {
            Some(Swept::Destination(address)) => address,
            _ => ends.destination.unwrap_or(any_router(0, source)),
        };
        let source = SocketAddr::new(source, own_port);
        UdpHeaders {
            source,
            destination: match profile.mode.is_looped() {
                true => source,
                false => SocketAddr::new(far_end, profile.port),
            },
            dscp: profile.dscp,
            flow_label: profile.stamp.flow_label.unwrap_or(0),
            zero_checksum: profile.stamp.zero_checksum,
        }
    }
}
