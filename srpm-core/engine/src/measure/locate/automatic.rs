//! Searches by itself when a policy's session fails or turns anomalous, one path at a time.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use srpm_config::Profile;
use srpm_plan::Path;
use srpm_protocol::mpls::Labels;
use srpm_protocol::time::Monotonic;
use srpm_topology::Graph;
use srpm_topology::compute::LinkId;
use srpm_topology::locate::Verdict;

use super::probes::{Prober, Step};
use super::report;
use crate::host::Host;
use crate::measure::session::{Location, Session, Sessions};

/// From the end of one search to the start of the next, whichever paths they are for.
const PAUSE: Duration = Duration::from_secs(10);
/// A path that stays in trouble is searched again after this, and then ever less often.
const FIRST_REPEAT: Duration = Duration::from_secs(60);
const MAX_REPEAT: Duration = Duration::from_secs(3600);

/// A path that seems to lose packets, and what its probes are to be sent with.
#[derive(Clone, Debug)]
pub(crate) struct Suspect {
    pub labels: Labels,
    sender: (IpAddr, u8),
}

/// A search that has ended.
pub(crate) struct Searched {
    pub labels: Labels,
    pub at_fault: Vec<LinkId>,
}

impl Suspect {
    pub(crate) fn of(path: &Path, profile: &Profile) -> Option<Self> {
        Some(Self {
            labels: Labels::new(path.labels.iter().copied()).ok()?,
            sender: (path.ends.source?, profile.dscp >> 3),
        })
    }
}

#[derive(Default)]
pub(super) struct Automatic {
    /// With the labels of the path.
    running: Option<(Prober, Labels)>,
    pauses_until: Option<Monotonic>,
    was_for_suspect: bool,
}

impl Automatic {
    pub(super) fn prober(&self) -> Option<&Prober> {
        self.running.as_ref().map(|(prober, _)| prober)
    }

    pub(super) fn prober_mut(&mut self) -> Option<&mut Prober> {
        self.running.as_mut().map(|(prober, _)| prober)
    }

    /// True if it has started one. Suspects and sessions take turns, so that neither starves.
    pub(super) fn start(
        &mut self,
        (suspect, sessions): (Option<&Suspect>, &Sessions),
        graph: &Arc<Graph>,
        now: Monotonic,
        host: &Host,
    ) -> bool {
        let is_pausing = self.pauses_until.is_some_and(|until| now < until);
        if self.running.is_some() || is_pausing || graph.this_router.is_none() {
            return false;
        }
        let due_at =
            |session: &Session| session.location.as_ref().map(|it| it.at + it.repeat_after);
        let due = sessions
            .in_trouble()
            .filter(|it| due_at(it).is_none_or(|at| at <= now));
        // A path that has had no search comes first.
        let troubled = due.min_by_key(|it| (due_at(it), it.reported.since));
        let troubled =
            troubled.and_then(|it| Suspect::of(it.plan.path.as_ref().ok()?, &it.plan.profile));
        let suspect = suspect.filter(|_| troubled.is_none() || !self.was_for_suspect);
        self.was_for_suspect = suspect.is_some();
        let suspect = suspect.cloned().or(troubled);
        self.running =
            suspect.map(|it| (Prober::new(graph, &it.labels, it.sender, host), it.labels));
        self.running.is_some()
    }

    /// A search's finding is for each path in trouble that has its labels.
    pub(super) fn run_due(
        &mut self,
        now: Monotonic,
        sessions: &mut Sessions,
        host: &mut Host,
    ) -> Option<Searched> {
        let (prober, labels) =
            (self.running).take_if(|it| it.0.advance(now, host) == Step::Over)?;
        self.pauses_until = Some(now + PAUSE);
        let located = Arc::new(report::located(&prober));
        let mut has_logged = false;
        for session in sessions.in_trouble_on(&labels) {
            let earlier = session.location.take();
            let is_news = earlier
                .as_ref()
                .is_none_or(|it| it.located.suspects != located.suspects);
            if is_news && !std::mem::replace(&mut has_logged, true) {
                tracing::info!("{}: a search {}", session.name, located.summary());
            }
            session.location = Some(Box::new(Location {
                located: located.clone(),
                at: now,
                repeat_after: earlier
                    .map_or(FIRST_REPEAT, |it| (2 * it.repeat_after).min(MAX_REPEAT)),
            }));
        }
        if !has_logged
            && !located.suspects.is_empty()
            && sessions.in_trouble_on(&labels).next().is_none()
        {
            tracing::info!(
                "on the way of labels {labels}, a search {}",
                located.summary()
            );
        }
        let findings = prober.search.findings().into_iter();
        let lossy = findings.filter(|it| it.verdict == Verdict::Lossy);
        let at_fault = lossy
            .map(|it| LinkId::of(prober.search.graph(), it.link))
            .collect();
        Some(Searched { labels, at_fault })
    }
}
