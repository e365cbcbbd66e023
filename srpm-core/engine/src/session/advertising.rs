//! A link session's part in advertising.

use srpm_dataplane::IfIndex;
use srpm_igp_export::{LinkLoss, LinkMetrics, Policy, Threshold};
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
    /// What the last window says of the link. Where data is counted, the loss is the data's own.
    pub(crate) fn link_metrics(&self) -> Option<LinkMetrics> {
        let probing = self.probing.as_ref()?;
        let mut metrics = LinkMetrics::from(probing.lead().meter.last_window()?);
        if let Some(data) = probing
            .data_loss
            .as_ref()
            .and_then(|data_loss| data_loss.forward.last_window)
        {
            metrics.loss = data.percent().map(LinkLoss::from_percent);
        }
        Some(metrics)
    }

    /// True if an advertisement was made.
    pub(super) fn advertise(&mut self, now: Monotonic) -> bool {
        let liveness = self.liveness();
        let Some(advertiser) = &mut self.advertiser else {
            return false;
        };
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
        let link = self.plan.path.as_ref().ok()?.ends.link?;
        (metrics != LinkMetrics::default()).then_some((link, metrics))
    }
}
