//! The values that links advertised before a restart, which they go on advertising until their
//! first window.

use srpm_igp_export::{MeasuredValue, OnFailure, PerMetric};
use srpm_protocol::time::Monotonic;

use crate::measure::session::{Session, Sessions};
use crate::saved_state::{MAX_AGE, SavedFigure, SavedLink};

/// The saved values of the links whose sessions have not started again.
#[derive(Default)]
pub(crate) struct RestoredLinks {
    links: Vec<SavedLink>,
    until: Monotonic,
}

impl RestoredLinks {
    pub(crate) fn new(links: Vec<SavedLink>, now: Monotonic) -> Self {
        let until = now + MAX_AGE;
        Self { links, until }
    }

    pub(crate) fn resume(&mut self, sessions: &mut Sessions, now: Monotonic) {
        self.links.retain(|saved| {
            let is_done = |session: &mut Session| session.resume_advertising(saved, now);
            now < self.until && !sessions.edit(&saved.session, now, is_done).unwrap_or(false)
        });
    }

    /// The values that still wait for their session, and those that are advertised now.
    pub(crate) fn save(&self, sessions: &Sessions) -> Vec<SavedLink> {
        let current = sessions
            .of_interfaces_after("")
            .filter_map(Session::save_advertised);
        self.links.iter().cloned().chain(current).collect()
    }
}

impl Session {
    fn save_advertised(&self) -> Option<SavedLink> {
        let PerMetric(values) = self.advertiser.as_ref()?.measured_values();
        let [delay, min_max, variation, loss] = values.map(|advertised| {
            advertised.map(|it| SavedFigure {
                value: it.value,
                max: (it.peak != it.value).then_some(it.peak),
                anomalous: it.anomalous,
            })
        });
        values.iter().any(Option::is_some).then(|| SavedLink {
            session: self.name.to_string(),
            peer: self.peer(),
            delay,
            min_max,
            variation,
            loss,
        })
    }

    /// False while the session has yet to find its peer.
    fn resume_advertising(&mut self, saved: &SavedLink, now: Monotonic) -> bool {
        let holds = self.plan.profile.advertising_policy().on_failure == OnFailure::Hold;
        if self.is_down(now) && !holds {
            return self.probing.is_some();
        }
        let is_same_link = (saved.peer.zip(self.peer())).is_none_or(|(then, now)| then == now);
        let figures = [saved.delay, saved.min_max, saved.variation, saved.loss];
        let values = figures.map(|figure| {
            figure.map(|it| MeasuredValue::new(it.value, it.max.unwrap_or(it.value), it.anomalous))
        });
        if let Some(advertiser) = self.advertiser.as_mut().filter(|_| is_same_link) {
            advertiser.resume(PerMetric(values));
        }
        true
    }

    fn peer(&self) -> Option<std::net::IpAddr> {
        self.plan.path.as_ref().ok()?.ends.destination
    }
}
