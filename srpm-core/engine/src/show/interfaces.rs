//! `show performance-measurement interfaces`: measured beside advertised.

use std::fmt;
use std::net::IpAddr;

use serde::Serialize;
use serde_with::skip_serializing_none;
use srpm_dataplane::IfIndex;
use srpm_igp_export::{Advertisement, LinkMetrics, Metric};
use srpm_plan::reports::ConfiguredLink;
use srpm_plan::{Counter, Reports, Subject};

use super::policies::Traffic;
use super::text::{self, Table};
use super::{Page, Show, Snapshot, snapshot};
use crate::export;
use crate::session::{Session, State};

#[derive(Serialize)]
struct View {
    interfaces: Vec<Link>,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Link {
    interface: String,
    session: String,
    state: State,
    reason: Option<String>,
    peer: Option<IpAddr>,
    measured: Metrics,
    /// What zebra hands to the IGPs: the operator's own values, and ours where there are none.
    advertised: Metrics,
    last_advertised: LastAdvertised,
    /// Data, without measurement packets.
    sent: Option<Traffic>,
    received: Option<Traffic>,
    /// The members whose windows make up `measured`.
    derived_from: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    members: Vec<Link>,
    /// For a member: the bond gives it no data.
    standby: Option<bool>,
    notes: Vec<String>,
}

#[skip_serializing_none]
#[derive(Clone, Copy, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Metrics {
    pub delay_us: Option<u32>,
    pub min_delay_us: Option<u32>,
    pub max_delay_us: Option<u32>,
    pub variation_us: Option<u32>,
    pub loss_percent: Option<f64>,
    /// The A bits, where they are set.
    pub delay_anomalous: Option<bool>,
    pub min_max_anomalous: Option<bool>,
    pub loss_anomalous: Option<bool>,
    pub te_metric: Option<u32>,
}

#[skip_serializing_none]
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
struct LastAdvertised {
    delay: Option<Event>,
    min_max: Option<Event>,
    variation: Option<Event>,
    loss: Option<Event>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Event {
    seconds_ago: u64,
    reason: String,
}

impl From<LinkMetrics> for Metrics {
    fn from(metrics: LinkMetrics) -> Self {
        let a_bit = |metric| metrics.is_anomalous(metric).then_some(true);
        Self {
            delay_us: metrics.delay.map(|delay| delay.value),
            min_delay_us: metrics.min_max.map(|range| range.value.min),
            max_delay_us: metrics.min_max.map(|range| range.value.max),
            variation_us: metrics.variation,
            loss_percent: metrics.loss.map(|loss| loss.value.percent()),
            delay_anomalous: a_bit(Metric::Delay),
            min_max_anomalous: a_bit(Metric::MinMax),
            loss_anomalous: a_bit(Metric::Loss),
            te_metric: metrics.te_metric,
        }
    }
}

impl Link {
    pub(crate) fn snapshot(interfaces: Vec<Self>) -> Snapshot {
        snapshot(View { interfaces })
    }
}

impl Show<'_> {
    pub(crate) fn interfaces_page(&self, after: Option<String>) -> Page<String, Link> {
        let (reports, after) = (self.frr.reports(), after.unwrap_or_default());
        (self.sessions.of_interfaces_after(&after))
            .filter(|session| matches!(session.plan.subject, Subject::Link { .. }))
            .filter_map(|session| self.link(session, &reports))
            .map(|link| (link.session.clone(), link))
            .collect()
    }

    /// What each measured link advertises.
    pub(crate) fn advertised_page(&self, after: Option<String>) -> Page<String, (String, Metrics)> {
        let (reports, after) = (self.frr.reports(), after.unwrap_or_default());
        (self.sessions.of_interfaces_after(&after))
            .filter_map(|session| self.link(session, &reports))
            .map(|link| (link.session, (link.interface, link.advertised)))
            .collect()
    }

    fn link(&self, session: &Session, reports: &Reports) -> Option<Link> {
        let interface = session.plan.subject.interface()?;
        let advertiser = session.advertiser.as_ref()?;
        let derivation = session.derivation();
        let meter = session
            .probing
            .as_ref()
            .map(|probing| &probing.lead().meter);
        let current = meter.filter(|meter| !meter.liveness().is_outage(self.now));
        let window = current
            .filter(|_| derivation.is_none())
            .and_then(|meter| meter.last_window());
        let index = self
            .network
            .topology()
            .interface_named(interface)
            .map(|found| found.index);
        let counts_data = session
            .probing
            .iter()
            .flat_map(|probing| &probing.data_loss)
            .any(|data| data.forward.last_window.is_some());
        let is_synchronised = self.sessions.is_clock_synchronised;
        let mut link = Link {
            interface: interface.to_owned(),
            session: session.name.clone(),
            state: session.state(),
            reason: session.reason(),
            peer: session
                .plan
                .path
                .as_ref()
                .ok()
                .and_then(|path| path.ends.destination),
            measured: session
                .observation(is_synchronised)
                .filter(|_| window.is_some() || derivation.is_some())
                .map(LinkMetrics::from)
                .unwrap_or_default()
                .into(),
            sent: index.and_then(|index| self.traffic(Counter::LinkSent(index))),
            received: index.and_then(|index| self.traffic(Counter::LinkReceived(index))),
            advertised: Metrics::default(),
            last_advertised: LastAdvertised::default(),
            derived_from: derivation
                .map(|it| it.sources.to_vec())
                .filter(|it| !it.is_empty()),
            members: (self.sessions.members(session))
                .filter_map(|member| self.link(member, reports))
                .collect(),
            standby: match session.plan.subject {
                Subject::Member { standby, .. } => Some(standby),
                _ => None,
            },
            notes: Vec::new(),
        };
        link.members
            .sort_unstable_by(|a, b| a.interface.cmp(&b.interface));
        // What keeps a value out of the IGP is said once, of the bundle.
        let is_member = link.standby.is_some();
        if let Some(losses) = window.map(|window| window.losses).filter(|_| !counts_data) {
            // The advertised field stops at 50 %; the measurement does not.
            link.measured.loss_percent = losses.forward_percent().map(|p| super::rounded(p, 6));
            if let (None, Some(percent)) = (losses.forward_percent(), losses.round_trip_percent()) {
                link.notes.push(format!(
                    "round-trip loss is {percent:.2} %; its direction is unknown, so it is not advertised"
                ));
            }
        }
        if session.plan.profile.advertising.one_way.is_some()
            && window.is_some_and(|window| session.one_way_delay(window, is_synchronised).is_none())
        {
            link.notes.push(
                "one-way delay is not used: the clocks are not synchronized, or disagree"
                    .to_owned(),
            );
        }
        let Some(zebra) = &reports.zebra else {
            link.notes.extend(match self.frr.is_present() {
                _ if is_member => None,
                true => Some("not advertised: start zebra with `-M srpm`".to_owned()),
                false => Some("not advertised: this engine runs without FRR".to_owned()),
            });
            return Some(link);
        };
        let event = |last: Advertisement| Event {
            seconds_ago: self.seconds_since(last.at),
            reason: last.cause.to_string(),
        };
        let last = |metric| advertiser.last_advertisement(metric).map(event);
        link.last_advertised = LastAdvertised {
            delay: last(Metric::Delay),
            min_max: last(Metric::MinMax),
            variation: last(Metric::Variation),
            loss: last(Metric::Loss),
        };
        link.advertised = advertiser.advertised().into();
        let Some(IfIndex(index)) = index.filter(|_| !is_member) else {
            return Some(link);
        };
        if let Some(own) = zebra.interfaces.iter().find(|own| own.index == index) {
            link.advertised = export::flooded(own, advertiser.advertised()).into();
            link.notes.extend(overrides(own));
        }
        link.notes.extend(obstacles(index, reports));
        Some(link)
    }
}

fn overrides(own: &ConfiguredLink) -> impl Iterator<Item = String> {
    let lines = [
        (own.delay_us, "delay"),
        (own.variation_us, "delay-variation"),
        (own.loss, "packet-loss"),
    ];
    let set = lines.into_iter().filter(|(value, _)| value.is_some());
    set.map(|(_, line)| format!("`{line}` under `link-params` wins over the measured value"))
}

fn obstacles(index: u32, reports: &Reports) -> Vec<String> {
    let igps = [("IS-IS", &reports.isis), ("OSPF", &reports.ospf)];
    let on_link: Vec<_> = (igps.into_iter())
        .filter_map(|(name, report)| {
            let mut interfaces = report.as_ref()?.interfaces.iter();
            Some((name, interfaces.find(|igp| igp.index == index)?))
        })
        .collect();
    if on_link.is_empty() {
        return vec!["no isisd or ospfd with `-M srpm` runs on this interface".to_owned()];
    }
    let of_each = on_link.into_iter().flat_map(|(name, igp)| {
        let obstacles = igp.obstacles.iter();
        let omissions = igp.omissions.iter();
        obstacles
            .map(move |obstacle| format!("not flooded in {name}: {obstacle}"))
            .chain(omissions.map(move |omission| format!("left out of {name}: {omission}")))
    });
    of_each.collect()
}

impl fmt::Display for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.interfaces.is_empty() {
            return writeln!(f, "No interface is measured.");
        }
        text::paragraphs(f, &self.interfaces)
    }
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let peer = self
            .peer
            .map(|peer| format!(", peer {peer}"))
            .unwrap_or_default();
        let (name, state) = (&self.interface, self.state);
        match self.standby {
            None => writeln!(f, "Interface {name}{peer}: {state}")?,
            Some(false) => writeln!(f, "Member {name}: {state}")?,
            Some(true) => writeln!(f, "Member {name}, carrying no data: {state}")?,
        }
        if let Some(reason) = &self.reason {
            writeln!(f, "  Reason: {reason}")?;
        }
        let headings = ["", "Delay us", "Min us", "Max us", "Variation us", "Loss %"];
        let mut table = Table::new(headings, 1);
        for (title, metrics) in [("Measured", self.measured), ("Advertised", self.advertised)] {
            let cells = [
                title.to_owned(),
                text::or_dash(metrics.delay_us),
                text::or_dash(metrics.min_delay_us),
                text::or_dash(metrics.max_delay_us),
                text::or_dash(metrics.variation_us),
                text::decimals(metrics.loss_percent, 3),
            ];
            table.row(cells, None);
        }
        write!(f, "{table:2}")?;
        if let Some(members) = &self.derived_from {
            writeln!(f, "  Derived from {}", members.join(", "))?;
        }
        if let Some((sent, received)) = self.sent.zip(self.received) {
            writeln!(
                f,
                "  Data packets: {} sent, {} received",
                sent.packets, received.packets
            )?;
        }
        let Metrics {
            delay_anomalous,
            min_max_anomalous,
            loss_anomalous,
            te_metric,
            ..
        } = self.advertised;
        let a_bits = [
            (delay_anomalous, Metric::Delay),
            (min_max_anomalous, Metric::MinMax),
            (loss_anomalous, Metric::Loss),
        ];
        for (_, metric) in a_bits.iter().filter(|(bit, _)| bit.is_some()) {
            writeln!(f, "  A bit set for {metric}")?;
        }
        if let Some(te_metric) = te_metric {
            writeln!(f, "  TE metric {te_metric}")?;
        }
        let LastAdvertised {
            delay,
            min_max,
            variation,
            loss,
        } = &self.last_advertised;
        for (metric, event) in [
            ("Delay", delay),
            ("Min/max", min_max),
            ("Variation", variation),
            ("Loss", loss),
        ] {
            if let Some(Event {
                seconds_ago,
                reason,
            }) = event
            {
                writeln!(
                    f,
                    "  {metric} last advertised {} ago: {reason}",
                    text::age(*seconds_ago)
                )?;
            }
        }
        self.notes
            .iter()
            .try_for_each(|note| writeln!(f, "  Note: {note}"))?;
        for member in self.members.iter().map(Link::to_string) {
            member
                .lines()
                .try_for_each(|line| writeln!(f, "  {line}"))?;
        }
        Ok(())
    }
}
