//! The settings that a session's flows are built from. The flows restart only if these change.

use std::num::NonZeroU16;
use std::sync::Arc;

use srpm_config::{CounterSize, CounterUnit, Ecmp, Message, Mode, Profile, Protocol};
use srpm_dataplane::Family;
use srpm_plan::address::{any_router, is_on_link};
use srpm_plan::{Ends, Path, Plan, Socket, Subject};
use srpm_protocol::measure::{MeterSettings, Width};
use srpm_protocol::mpls::{Label, Labels};
use srpm_protocol::rfc6374::{Kind, Querier, QuerierSettings, Return, SessionId};

use super::variant::{FlowId, Swept, Variant};
use crate::host::Host;

/// Any labels would do; a fixed series makes two runs comparable.
const FIRST_ENTROPY_LABEL: u32 = 1001;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Setup {
    pub ends: Arc<Ends>,
    /// Settings that only advertising reads are reset here, so that changing them restarts nothing.
    pub profile: Arc<Profile>,
    pub is_tree: bool,
    pub(super) micro_session_id: Option<NonZeroU16>,
    is_routed: bool,
    /// The port at the source that out-of-band responses come to.
    udp_return_port: Option<u16>,
    /// On an unnumbered link, a Source Address TLV would make the query look like a policy's.
    names_source: bool,
}

pub(super) fn meter_settings(profile: &Profile) -> MeterSettings {
    MeterSettings {
        interval: profile.interval,
        window: profile.window,
        timeout: profile.timeout,
        multiplier: profile.liveness_multiplier,
    }
}

impl Setup {
    pub(super) fn new(plan: &Plan, Path { ends, hops, .. }: &Path, host: &Host) -> Self {
        let querier = ends.source.map(|it| Socket::querier(Family::of(it)));
        let querier = querier.filter(|_| plan.profile.protocol == Protocol::Rfc6374);
        let link = ends.link.and_then(|link| host.topology().interface(link));
        Self {
            ends: ends.clone(),
            profile: match plan.profile.without_advertising() {
                same if same == *plan.profile => plan.profile.clone(),
                other => other.into(),
            },
            is_tree: plan.subject == Subject::Tree,
            micro_session_id: ends
                .member
                .and_then(|index| Some(host.members.get(index)?.id)),
            is_routed: hops.is_empty(),
            udp_return_port: querier.and_then(|it| host.kernel.local_port(it).ok()),
            names_source: link
                .zip(ends.destination)
                .is_none_or(|(link, peer)| is_on_link(peer, link)),
        }
    }

    /// Whether at most the return labels have changed, as they do when a computed path moves. The
    /// flows and their totals can then go on.
    pub(super) fn continues(&self, earlier: &Self) -> bool {
        let mut earlier = earlier.clone();
        if let Some((old, new)) = (Arc::make_mut(&mut earlier.ends).return_labels.as_mut())
            .zip(self.ends.return_labels.as_ref())
        {
            old.clone_from(new);
        }
        *self == earlier
    }

    /// True for one-way STAMP: no reply comes back, and the results are at the receiver.
    pub(crate) fn is_unanswered(&self) -> bool {
        (self.profile.protocol, self.profile.mode) == (Protocol::Stamp, Mode::OneWay)
    }

    /// The variants of the probes, best first: with the PSID before without, with a closing SID
    /// before without, in band before over UDP.
    pub(super) fn variants(&self) -> Vec<Variant> {
        let Ends {
            psid,
            link,
            return_labels,
            ..
        } = &*self.ends;
        let over_udp: &[bool] = match (self.profile.protocol, self.profile.mode) {
            (Protocol::Rfc6374, Mode::OneWay) => &[true],
            (Protocol::Rfc6374, Mode::TwoWay) if link.is_none() && return_labels.is_none() => {
                &[false, true]
            }
            _ => &[false],
        };
        let with_psid: &[bool] = match psid {
            None => &[false],
            Some(_) if self.is_unanswered() => &[true],
            Some(_) => &[true, false],
        };
        let has_closing_sid = self
            .ends
            .shortfall
            .is_some_and(|it| it.closing_sid.is_some());
        let mut variants = Vec::new();
        for &with_psid in with_psid {
            // Data has no closing SID, so a probe with one must not vouch for the PSID.
            let with_closing_sid: &[bool] = match has_closing_sid && !with_psid {
                true => &[true, false],
                false => &[false],
            };
            for &with_closing_sid in with_closing_sid {
                variants.extend(over_udp.iter().map(|&over_udp| Variant {
                    with_psid,
                    over_udp,
                    with_closing_sid,
                    swept: None,
                }));
            }
        }
        variants
    }

    /// The values of an ECMP sweep. Empty unless the path has labels and leads to one endpoint.
    pub(super) fn sweep(&self) -> Vec<Swept> {
        let (ends, profile) = (&self.ends, &self.profile);
        let (Some(source), None, false) = (ends.source, ends.link, self.is_tree || self.is_routed)
        else {
            return Vec::new();
        };
        let is_looped = profile.mode.is_looped();
        match profile.ecmp {
            // In a looped mode the far end does not pop the ELI, so return labels must bring the
            // probe back to this router.
            Some(Ecmp::EntropyLabel(count)) if !is_looped || ends.return_labels.is_some() => {
                let labels =
                    (0..count.into()).filter_map(|nth: u32| Label::new(FIRST_ENTROPY_LABEL + nth));
                labels.map(Swept::Entropy).collect()
            }
            Some(Ecmp::DestinationSweep(count))
                if !is_looped && profile.protocol == Protocol::Stamp =>
            {
                (0..count.into())
                    .map(|nth| Swept::Destination(any_router(nth, source)))
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    /// Empty if it names none.
    pub(super) fn return_labels(&self) -> Labels {
        (self.ends.return_labels.as_deref().cloned()).unwrap_or_default()
    }

    pub(super) fn flow_count(&self) -> usize {
        self.variants().len() + self.sweep().len()
    }

    pub(super) fn querier(&self, id: FlowId, variant: Variant) -> Querier {
        let (profile, options) = (&self.profile, &self.profile.rfc6374);
        let kind = match options.message {
            Message::Combined => Kind::Combined,
            Message::Delay => Kind::Delay,
            Message::Loss => Kind::Loss,
        };
        let session = SessionId::truncating(id.number());
        let mut settings = QuerierSettings::new(session, kind, profile.interval);
        settings.return_by = match self.ends.source.zip(self.udp_return_port) {
            _ if profile.mode == Mode::Loopback => Return::Loopback,
            Some(address) if variant.over_udp => Return::Udp(address.into()),
            _ => Return::InBand(self.return_labels()),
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
