//! Turns a link session's results into advertisements.

use std::mem;

use srpm_config::Clocks;
use srpm_igp_export::{Delays, Metric, Observation, Packets};
use srpm_protocol::measure::{DelaySummary, LossSample, WindowResult};
use srpm_protocol::time::{ClockState, Monotonic};
use srpm_view::EventKind;

use super::{Bundle, EventLog, LinkLoss, Session};

/// One-way delay is used only while it is at least this many times the clocks' stated errors.
const DELAY_PER_CLOCK_ERROR: f64 = 10.0;

/// An estimate is given as so many packets, so that each weighs the same where windows are pooled.
const ESTIMATE_SCALE: u64 = 1_000_000_000;

impl Session {
    /// Call it at every turn, so that no outage is missed.
    pub(super) fn estimate_probe_loss(&mut self, has_window_closed: bool, now: Monotonic) {
        let is_derived = self.derivation().is_some();
        let Some((loss, probing)) = self.loss.as_mut().zip(self.probing.as_mut()) else {
            return;
        };
        let (interval, meter) = (probing.interval(), &mut probing.selected_mut().meter);
        if self.plan.profile.advertising.loss_per_window {
            **loss = LinkLoss::default();
            return meter.forget_loss_runs();
        }
        if !meter.has_been_active() && !is_derived {
            // Whatever was estimated is of an earlier path, or an earlier peer.
            **loss = LinkLoss::default();
        }
        let losses = meter.last_window().map(|it| it.losses);
        let is_stateful = losses
            .filter(|it| it.round_trip < it.probes)
            .map(|it| it.stateful);
        loss.follow_outages(meter.loss_runs(), interval, now);
        if has_window_closed {
            loss.window_closed(meter.loss_runs(), is_stateful, interval, now);
        }
    }

    /// The last window, with the estimate in place of its own loss. Call it once for each window.
    pub(super) fn observation_to_advertise(
        &mut self,
        clock: ClockState,
        now: Monotonic,
    ) -> Option<Observation> {
        let window = self.observation(clock)?;
        let data = self
            .probing
            .as_ref()?
            .data_loss
            .as_ref()
            .map(|it| &it.forward);
        let data = data
            .filter(|it| it.last_window.is_some())
            .map(|it| it.last_sample);
        let other = match (self.derivation(), window.packets) {
            (Some(_), Some(pooled))
                if data.is_none_or(|it| (it.sent, it.lost) != (pooled.sent, pooled.lost)) =>
            {
                Some(LossSample::scattered(pooled.sent, pooled.lost))
            }
            (Some(_), None) => return Some(window),
            _ => data,
        };
        let loss = self.loss.as_mut()?;
        if (self.bundle.as_mut()).is_some_and(|it| mem::take(&mut it.has_new_sources)) {
            loss.add_other(None, now);
        }
        loss.add_other(other, now);
        // A window with too few packets has nothing new to say, and ten of them make the value stale.
        let rules = self.plan.profile.advertising_policy().metrics[Metric::Loss];
        let needed = (rules.minimum_samples.div_ceil(rules.windows.max(1).into())).max(1);
        let is_starved = window.packets.is_some_and(|it| it.sent < needed);
        if is_starved || self.plan.profile.advertising.loss_per_window {
            return Some(window);
        }
        let packets = (self.loss_estimate()).map(|it| Packets {
            sent: ESTIMATE_SCALE,
            lost: (it.percent() / 100.0 * ESTIMATE_SCALE as f64).round() as u64,
        });
        Some(Observation { packets, ..window })
    }

    pub(crate) fn loss_estimate(&self) -> Option<LossSample> {
        let advertising = &self.plan.profile.advertising;
        let loss = self
            .loss
            .as_ref()
            .filter(|_| !advertising.loss_per_window)?;
        loss.estimate(advertising.round_trip_loss)
    }

    /// The link's delay and loss in the last window. Where data is counted, its loss replaces that
    /// of the probes.
    pub(crate) fn observation(&self, clock: ClockState) -> Option<Observation> {
        let probing = self.probing.as_ref()?;
        let data = probing.last_data_loss();
        if let Some(bundle) = self.derivation() {
            let pooled = bundle.pooled?;
            let data = data.filter(|_| probing.selected().is_active());
            let packets = data.map(Packets::of_data).or(pooled.packets);
            return Some(Observation { packets, ..pooled });
        }
        let window = probing.selected().meter.last_window()?;
        let one_way = self.one_way_delay(window, clock);
        let upper_bound = self
            .plan
            .profile
            .advertising
            .round_trip_loss
            .then_some(Packets {
                sent: window.losses.probes,
                lost: window.losses.round_trip - window.losses.backward,
            });
        let halved = window.two_way.as_ref().map(Delays::half_of);
        Some(Observation {
            delays: one_way.as_ref().map(Delays::one_way).or(halved),
            packets: (data.map(Packets::of_data))
                .or(Packets::of_probes(&window.losses))
                .or(upper_bound),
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
        clock: ClockState,
    ) -> Option<DelaySummary> {
        let forward = window.forward?;
        if self.plan.profile.advertising.one_way? == Clocks::IfSynchronised {
            let far_error = self
                .probing
                .as_ref()?
                .selected()
                .reply_info
                .as_ref()?
                .clock_error;
            let error_us = clock.error.saturating_add(far_error).as_secs_f64() * 1e6;
            let delay_us = window.two_way?.min.as_micros() / 2.0;
            let is_synchronised = clock.synchronised && window.responder_synchronised;
            if !is_synchronised || DELAY_PER_CLOCK_ERROR * error_us > delay_us {
                return None;
            }
        }
        Some(forward)
    }

    pub(crate) fn is_down(&self, now: Monotonic) -> bool {
        self.derivation().is_none()
            && (self.probing.as_ref()).is_none_or(|it| it.selected().meter.is_out(now))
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
        let made = self.history.advertised(advertiser, now);
        if event_log.has_subscribers {
            event_log.record(
                &self.name,
                EventKind::Advertised(made.view(now).into()),
                now,
            );
        }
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
