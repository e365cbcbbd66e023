//! All that a session's flows are built from. Any other change leaves them running.

use std::net::SocketAddr;

use srpm_dataplane::Family;
use srpm_protocol::measure::{MeterSettings, Width};
use srpm_protocol::mpls::Label;
use srpm_protocol::rfc6374::{Kind, Querier, QuerierSettings, Return, SessionId};
use srpm_protocol::stamp;

use super::flow::{FlowId, Prober, Variant};
use crate::config::{CounterSize, CounterUnit, Message, Mode, Profile, Protocol};
use crate::network::{Network, Role};
use crate::plan::{Ends, Path, Plan, Subject, is_on_link};

/// Any labels would do; a fixed series makes two runs comparable.
const FIRST_ENTROPY_LABEL: u32 = 1001;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Setup {
    pub ends: Ends,
    /// With the default for each setting that only advertising reads.
    pub profile: Profile,
    pub is_tree: bool,
    /// Where out-of-band responses come to.
    udp_return: Option<SocketAddr>,
    /// On an unnumbered link, a Source Address TLV would make the query look like a policy's.
    names_source: bool,
}

impl Setup {
    pub(super) fn new(plan: &Plan, Path { ends, .. }: &Path, network: &Network) -> Self {
        let udp_return = ends.source.and_then(|source| {
            let port = network.ports.udp(Role::Querier, Family::of(source)).ok()?;
            Some(SocketAddr::new(source, port.local_port()))
        });
        let link = ends
            .link
            .and_then(|link| network.topology().interface(link));
        Self {
            ends: ends.clone(),
            profile: plan.profile.without_advertising(),
            is_tree: plan.subject == Subject::Tree,
            udp_return: udp_return.filter(|_| plan.profile.protocol == Protocol::Rfc6374),
            names_source: link
                .zip(ends.destination)
                .is_none_or(|(link, peer)| is_on_link(peer, link)),
        }
    }

    pub(super) fn meter_settings(&self) -> MeterSettings {
        MeterSettings {
            interval: self.profile.interval,
            window: self.profile.window,
            timeout: self.profile.timeout,
            multiplier: self.profile.liveness_multiplier,
        }
    }

    /// The ways to probe, best first: with the PSID before without, in band before over UDP.
    pub(super) fn ladder(&self) -> Vec<Variant> {
        let Ends {
            psid,
            link,
            return_labels,
            ..
        } = &self.ends;
        let over_udp: &[bool] = match (self.profile.protocol, self.profile.mode) {
            (Protocol::Rfc6374, Mode::OneWay) => &[true],
            (Protocol::Rfc6374, Mode::TwoWay) if link.is_none() && return_labels.is_none() => {
                &[false, true]
            }
            _ => &[false],
        };
        let with_psid: &[bool] = if psid.is_some() {
            &[true, false]
        } else {
            &[false]
        };
        let variants = with_psid.iter().flat_map(|&with_psid| {
            over_udp.iter().map(move |&over_udp| Variant {
                with_psid,
                over_udp,
                entropy: None,
            })
        });
        variants.collect()
    }

    /// A link has one path, and a tree's are told apart by their leaves.
    pub(super) fn entropy_labels(&self) -> impl Iterator<Item = Label> + use<> {
        let can_sweep = self.ends.link.is_none() && !self.is_tree;
        let count = self
            .profile
            .entropy_labels
            .filter(|_| can_sweep)
            .unwrap_or(0);
        (0..count.into()).filter_map(|nth: u32| Label::new(FIRST_ENTROPY_LABEL + nth))
    }

    pub(super) fn flow_count(&self) -> usize {
        self.ladder().len() + self.entropy_labels().count()
    }

    pub(super) fn prober(&self, id: FlowId, variant: Variant) -> Prober {
        match self.profile.protocol {
            Protocol::Stamp => Prober::Stamp(self.sender(id)),
            Protocol::Rfc6374 => Prober::Rfc6374(Box::new(self.querier(id, variant))),
        }
    }

    fn sender(&self, ssid: FlowId) -> stamp::Sender {
        let mut sender = stamp::Sender::new(ssid);
        sender.reply_on_same_link = self.ends.link.is_some();
        sender.format = self.profile.timestamp_format.unwrap_or(sender.format);
        sender.size = self.profile.packet_size.unwrap_or(0);
        sender
    }

    fn querier(&self, id: FlowId, variant: Variant) -> Querier {
        let (profile, options) = (&self.profile, &self.profile.rfc6374);
        let kind = match options.message {
            Message::Combined => Kind::Combined,
            Message::Delay => Kind::Delay,
            Message::Loss => Kind::Loss,
        };
        let session = SessionId::truncating(id.get().into());
        let mut settings = QuerierSettings::new(session, kind, profile.interval);
        settings.return_by = match self.udp_return {
            _ if profile.mode == Mode::Loopback => Return::Loopback,
            Some(address) if variant.over_udp => Return::Udp(address),
            _ => Return::InBand(self.ends.return_labels.clone().unwrap_or_default()),
        };
        settings.source = self.ends.source.filter(|_| self.names_source);
        settings.destination = self.ends.destination;
        settings.format = self.profile.timestamp_format.unwrap_or(settings.format);
        settings.dscp = profile.dscp;
        settings.width = match options.counter_size {
            CounterSize::Bits32 => Width::Bits32,
            CounterSize::Bits64 => Width::Bits64,
        };
        settings.octets = options.counter_unit == CounterUnit::Octets;
        settings.by_class = options.traffic_class_only;
        settings.size = profile.packet_size.unwrap_or(0);
        Querier::new(settings)
    }
}
