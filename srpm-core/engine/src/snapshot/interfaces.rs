//! Measured links, and what each advertises.

use srpm_config::Protocol;
use srpm_dataplane::IfIndex;
use srpm_igp_export::{LinkMetrics, Metric, Packets};
use srpm_plan::reports::{ConfiguredLink, Obstacle};
use srpm_plan::{Counter, Reports, Subject};
use srpm_view::interfaces::{Advertised, LastAdvertised, LastChange, Link, LossEstimate, Metrics};
use srpm_view::{Page, Remark, Severity};

use super::{Snapshot, setting_notes};
use crate::decide::advertising;
use crate::measure::session::{Session, metrics};

impl Snapshot<'_> {
    pub(crate) fn interfaces_page(&self, after: Option<String>) -> Page<String, Link> {
        let after = after.unwrap_or_default();
        let links = (self.sessions.of_interfaces_after(&after))
            .filter(|session| matches!(session.plan.subject, Subject::Link { .. }))
            .filter_map(|session| self.link(session));
        self.page(links.map(|link| (link.session.clone(), link)))
    }

    /// What each measured link advertises.
    pub(crate) fn advertised_page(&self, after: Option<String>) -> Page<String, Advertised> {
        let after = after.unwrap_or_default();
        let sessions = self.sessions.of_interfaces_after(&after);
        let links = sessions.filter_map(|session| self.link(session));
        self.page(links.map(|link| {
            (
                link.session,
                Advertised {
                    interface: link.interface,
                    metrics: link.advertised,
                    cost: link.cost,
                },
            )
        }))
    }

    fn link(&self, session: &Session) -> Option<Link> {
        let interface = session.plan.subject.interface()?;
        let advertiser = session.advertiser.as_ref()?;
        let derivation = session.derivation();
        let meter = session
            .probing
            .as_ref()
            .map(|probing| &probing.selected().meter);
        let current = meter.filter(|meter| !meter.is_out(self.now));
        let window = current
            .filter(|_| derivation.is_none())
            .and_then(|meter| meter.last_window());
        let index = self
            .host
            .topology()
            .interface_named(interface)
            .map(|found| found.index);
        let counts_data = session
            .probing
            .iter()
            .flat_map(|probing| &probing.data_loss)
            .any(|data| data.forward.last_window.is_some());
        let clock = self.sessions.clock;
        let estimate = session
            .loss_estimate()
            .filter(|_| !session.is_down(self.now));
        let mut link = Link {
            interface: interface.to_owned(),
            session: session.name.to_string(),
            state: session.state(),
            reason: self.sessions.reason(session),
            peer: session
                .plan
                .path
                .as_ref()
                .ok()
                .and_then(|path| path.ends.destination),
            measured: session
                .observation(clock)
                .filter(|_| window.is_some() || derivation.is_some())
                .map(LinkMetrics::from)
                .map(metrics)
                .unwrap_or_default(),
            loss_estimate: estimate.map(|it| LossEstimate {
                percent: super::rounded(it.percent(), 6),
                error_percent: super::rounded(it.error_percent(), 6),
                packets: it.sent,
            }),
            sent: index.and_then(|index| self.traffic(Counter::LinkSent(index))),
            received: index.and_then(|index| self.traffic(Counter::LinkReceived(index))),
            advertised: Metrics::default(),
            last_advertised: LastAdvertised::default(),
            derived_from: derivation
                .map(|it| it.sources.to_vec())
                .filter(|it| !it.is_empty()),
            members: (self.sessions.members(session))
                .filter_map(|member| self.link(member))
                .collect(),
            standby: match session.plan.subject {
                Subject::Member { standby, .. } => Some(standby),
                _ => None,
            },
            ..Link::default()
        };
        link.members
            .sort_unstable_by(|a, b| a.interface.cmp(&b.interface));
        // Why a value is not advertised is noted once on the bundle, and not on each member.
        let is_member = link.standby.is_some();
        if let Some(losses) = window.map(|window| window.losses).filter(|_| !counts_data) {
            // The advertised field stops at 50 %; the measurement does not.
            let forward = Packets::of_probes(&losses).and_then(Packets::percent_lost);
            link.measured.loss_percent = forward.map(|it| super::rounded(it, 6));
            let advertising = &session.plan.profile.advertising;
            let is_undirected = match &session.loss {
                Some(loss) if !advertising.loss_per_window => loss.has_undirected(),
                _ => forward.is_none(),
            };
            if let Some(percent) = losses.round_trip_percent().filter(|_| is_undirected) {
                link.note(undirected_loss(percent, advertising.round_trip_loss));
            }
        }
        let profile = &session.plan.profile;
        if let Some(window) = window.filter(|_| profile.advertising.one_way.is_some())
            && session.one_way_delay(window, clock).is_none()
        {
            link.note(setting_notes::unused_one_way(profile, window, clock));
        }
        if profile.protocol == Protocol::Icmp {
            link.note(setting_notes::far_ends_time());
        }
        self.add_cost(&mut link, session);
        let Some(zebra) = &self.reports.zebra else {
            if !is_member {
                link.note(match self.has_frr {
                    true => Remark::fault("not advertised")
                        .explained_by_fix("start zebra with `-M srpm`"),
                    false => Remark::fault("not advertised: this engine runs without FRR"),
                });
            }
            return Some(link);
        };
        let event = |last: srpm_igp_export::Advertisement| LastChange {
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
        link.advertised = metrics(advertiser.advertised());
        let Some(IfIndex(index)) = index.filter(|_| !is_member) else {
            return Some(link);
        };
        if let Some(own) = zebra.interfaces.iter().find(|own| own.index == index) {
            link.advertised = metrics(advertising::flooded(own, advertiser.advertised()));
            overrides(own).for_each(|note| link.note(note));
        }
        for mut note in flooding_notes(index, self.reports) {
            // A cost needs no traffic engineering, and may be all that the link is measured for.
            if profile.sets_cost {
                note.severity = Severity::Info;
                note.cause = format!("apart from the cost, {}", note.cause);
            }
            link.note(note);
        }
        Some(link)
    }
}

fn undirected_loss(percent: f64, is_advertised: bool) -> Remark {
    let seen =
        format!("round-trip loss is {percent:.2} % in the last window; its direction is unknown");
    match is_advertised {
        true => Remark::new(
            Severity::Info,
            format!("{seen}, so the advertised loss is an upper bound"),
        ),
        false => Remark::warning(format!("{seen}, so it is not advertised"))
            .with_fix("use a stateful reflector, `loss direct`, or `advertise loss round-trip`"),
    }
}

fn overrides(own: &ConfiguredLink) -> impl Iterator<Item = Remark> {
    let lines = [
        (own.delay_us, "delay"),
        (own.variation_us, "delay-variation"),
        (own.loss, "packet-loss"),
    ];
    let set = lines.into_iter().filter(|(value, _)| value.is_some());
    set.map(|(_, line)| {
        Remark::warning(format!(
            "`{line}` under `link-params` wins over the measured value"
        ))
        .with_hint("remove that line to advertise what is measured")
    })
}

fn flooding_notes(index: u32, reports: &Reports) -> Vec<Remark> {
    let igps = [("IS-IS", &reports.isis), ("OSPF", &reports.ospf)];
    let on_link: Vec<_> = (igps.into_iter())
        .filter_map(|(name, report)| {
            let mut interfaces = report.as_ref()?.interfaces.iter();
            Some((name, interfaces.find(|igp| igp.index == index)?))
        })
        .collect();
    let mut of_ospf6 = reports.ospf6.iter().flat_map(|it| &it.interfaces);
    if on_link.is_empty() && of_ospf6.any(|it| it.index == index) {
        let no_te = Remark::fault("not flooded in OSPFv3, which has no traffic engineering in FRR");
        return vec![no_te.with_hint("add `cost` to the profile, to route by the results")];
    }
    if on_link.is_empty() {
        let no_igp = Remark::fault("no isisd or ospfd with `-M srpm` runs on this interface");
        return vec![no_igp.with_hint("run IS-IS or OSPF on the link, with `-M srpm`")];
    }
    let of_each = on_link.into_iter().flat_map(|(name, igp)| {
        let obstacles = igp.obstacles.iter().map(move |it| not_flooded(name, it));
        let left_out = move |omission| Remark::warning(format!("left out of {name}: {omission}"));
        obstacles.chain(igp.omissions.iter().map(left_out))
    });
    of_each.collect()
}

fn not_flooded(igp: &str, obstacle: &Obstacle) -> Remark {
    let because = |cause| Remark::fault(format!("not flooded in {igp}: {cause}"));
    match obstacle {
        Obstacle::Configuration(fix) => {
            Remark::fault(format!("not flooded in {igp}")).explained_by_fix(fix)
        }
        Obstacle::NoAdjacency(cause) => because(cause).with_hint("bring the IGP up on that link"),
        Obstacle::Other(cause) | Obstacle::Unclassified(cause) => because(cause),
    }
}
