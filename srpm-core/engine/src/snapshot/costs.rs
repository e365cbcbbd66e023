//! A link's cost, and what keeps it from the IGPs or makes it slow to act.

use srpm_plan::reports::IgpReport;
use srpm_view::interfaces::{Cost, Link};
use srpm_view::{Remark, Severity};

use super::Snapshot;
use crate::decide::costs;
use crate::measure::session::Session;

impl Snapshot<'_> {
    pub(super) fn add_cost(&self, link: &mut Link, session: &Session) {
        let Some(cost) = self.costs.get(&session.name) else {
            return;
        };
        let on_link = Vec::from_iter(self.reports.igps().filter_map(|(name, report)| {
            let interface = report
                .interfaces
                .iter()
                .find(|it| it.index == cost.index.0)?;
            Some((name, report, interface.cost.as_ref()))
        }));
        let of_igps = || on_link.iter().filter_map(|&(_, _, cost)| cost);
        let held = of_igps()
            .find_map(|it| it.held)
            .filter(|_| cost.is_provisional);
        let hold = costs::hold(self.sessions, session);
        let hold_seconds = hold.map(|it| it.until.since(self.now).as_secs());
        link.cost = Some(Cost {
            value: held.unwrap_or(cost.value),
            configured: of_igps().map(|it| it.configured).next(),
            seconds_ago: self.seconds_since(cost.since),
            reason: held
                .map_or(&*cost.reason, |_| "held from before the engine started")
                .to_owned(),
            hold_seconds,
            changes: cost.changes.clone(),
        });

        if on_link.is_empty() {
            let unused = "the cost is not used: no IGP with `-M srpm` runs on this interface";
            link.note(Remark::warning(unused).with_hint("run IS-IS, OSPF or OSPFv3 on the link"));
        }
        for &(igp, report, cost) in &on_link {
            match cost.and_then(|it| it.refusal.as_ref()) {
                Some(fix) => link
                    .note(Remark::fault(format!("{igp} refuses the cost")).explained_by_fix(fix)),
                None => slow_timers(igp, report).for_each(|note| link.note(note)),
            }
            if let Some(why) = cost.and_then(|it| it.overruled.as_ref()) {
                link.note(Remark::new(
                    Severity::Info,
                    format!("{igp} has another cost: {why}"),
                ));
            }
        }
        if let Some(seconds) = hold_seconds.filter(|_| hold.is_some_and(|it| it.is_damped)) {
            let damped =
                "the link has changed often, so its cost falls only once it has stayed better";
            link.note(
                Remark::new(Severity::Info, format!("{damped}: {seconds} s more"))
                    .with_fix("`clear performance-measurement counters` ends the wait"),
            );
        }
    }
}

fn slow_timers(igp: &str, report: &IgpReport) -> impl Iterator<Item = Remark> {
    report.slow_timers.iter().map(move |timer| {
        let (name, millis) = (&timer.name, timer.millis);
        let seconds = f64::from(millis) / 1000.0;
        Remark::warning(format!(
            "{igp}'s `{name}` can keep a new cost from acting for {seconds} s"
        ))
        .with_fix(&timer.fix)
    })
}
