//! Turns a link session's results into advertisements.

use srpm_config::Clocks;
use srpm_igp_export::{Delays, Metric, Observation, Packets};
use srpm_protocol::measure::{DelaySummary, WindowResult};
use srpm_protocol::time::Monotonic;

use super::{Bundle, EventLog, Session};

impl Session {
    /// The link's delay and loss in the last window. Where data is counted, its loss replaces that
    /// of the probes.
    pub(crate) fn observation(&self, is_clock_synchronised: bool) -> Option<Observation> {
        let probing = self.probing.as_ref()?;
        let data = probing.last_data_loss();
        if let Some(bundle) = self.derivation() {
            let pooled = bundle.pooled?;
            let data = data.filter(|_| probing.selected().is_active());
            let packets = data.map(Packets::of_data).or(pooled.packets);
            return Some(Observation { packets, ..pooled });
        }
        let window = probing.selected().meter.last_window()?;
        let one_way = self.one_way_delay(window, is_clock_synchronised);
        let halved = window.two_way.as_ref().map(Delays::half_of);
        Some(Observation {
            delays: one_way.as_ref().map(Delays::one_way).or(halved),
            packets: (data.map(Packets::of_data)).or(Packets::of_probes(&window.losses)),
        })
    }

    /// `Some` for a bundle whose value is derived from its members, and not from its own probes.
    pub(crate) fn derivation(&self) -> Option<&Bundle> {
        self.bundle.as_deref().filter(|bundle| bundle.is_derived)
    }

    /// `None` unless the operator has asked for one-way delay and the clocks are good enough.
    pub(crate) fn one_way_delay(
        &self,
        window: &WindowResult,
        is_clock_synchronised: bool,
    ) -> Option<DelaySummary> {
        let clocks_allow = match self.plan.profile.advertising.one_way? {
            Clocks::IfSynchronised => is_clock_synchronised && window.responder_synchronised,
            Clocks::Trusted => true,
        };
        window.forward.filter(|_| clocks_allow)
    }

    pub(crate) fn is_down(&self, now: Monotonic) -> bool {
        self.derivation().is_none()
            && self
                .liveness()
                .is_none_or(|liveness| liveness.is_outage(now))
    }

    /// True if an advertisement was made.
    pub(super) fn advertise(&mut self, now: Monotonic, event_log: &mut EventLog) -> bool {
        let is_down = self.is_down(now);
        let Some(advertiser) = &mut self.advertiser else {
            return false;
        };
        if is_down {
            advertiser.session_down();
        }
        if (self.probing.as_ref()).is_some_and(|it| it.setup.is_unanswered()) {
            advertiser.no_longer_measured();
        }
        let before = advertiser.advertised();
        if !advertiser.advance(now) {
            return false;
        }
        self.history.advertised(advertiser, now);
        if !event_log.may_log(now) {
            return true;
        }
        let (name, after) = (&self.name, advertiser.advertised());
        tracing::info!("{name}: advertising {after}");
        for metric in Metric::ALL {
            match [before, after].map(|metrics| metrics.is_anomalous(metric)) {
                [false, true] => tracing::warn!("{name}: A bit set for {metric}"),
                [true, false] => tracing::info!("{name}: A bit cleared for {metric}"),
                _ => {}
            }
        }
        true
    }
}
