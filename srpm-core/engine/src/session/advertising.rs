//! A link session's part in advertising.

use srpm_dataplane::IfIndex;
use srpm_igp_export::{LinkMetrics, Policy, Threshold};
use srpm_protocol::time::Monotonic;

use super::Session;
use crate::config::Profile;

pub(super) fn policy(profile: &Profile) -> Policy {
    Policy {
        interval: profile.advertise_interval,
        delay: Threshold {
            percent: profile.delay_threshold.percent,
            minimum_change: profile.delay_threshold.minimum_change.as_micros() as f64,
        },
        loss: Threshold {
            percent: profile.loss_threshold.percent,
            minimum_change: profile.loss_threshold.minimum_change,
        },
    }
}

impl Session {
    /// True if an advertisement was made.
    pub(super) fn advertise(&mut self, now: Monotonic) -> bool {
        let Some(advertiser) = &mut self.advertiser else {
            return false;
        };
        let liveness = self
            .probing
            .as_ref()
            .map(|probing| probing.meter.liveness());
        if liveness.is_none_or(|liveness| liveness.is_outage(now)) {
            advertiser.session_down();
        }
        let advertised = advertiser.advance(now);
        if advertised {
            tracing::info!("{}: advertising {}", self.name, advertiser.advertised());
        }
        advertised
    }

    pub(super) fn advertised_link(&self) -> Option<(IfIndex, LinkMetrics)> {
        let metrics = self.advertiser.as_ref()?.advertised();
        let link = self.plan.path.as_ref().ok()?.link?;
        (metrics != LinkMetrics::default()).then_some((link, metrics))
    }
}
