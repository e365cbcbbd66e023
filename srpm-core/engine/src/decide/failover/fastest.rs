//! `failover to-fastest`: which of a policy's paths is the quickest one way.

use srpm_protocol::mpls::Labels;

use crate::measure::session::{Session, WayBack};

/// From a path's last window, in microseconds. The minimum is taken, since the data's own queueing
/// would otherwise chase it from path to path.
pub(super) struct Speed {
    round_trip: f64,
    /// With the clocks' offset, which is the same for all paths to the endpoint.
    forward: Option<f64>,
    way_back: (Option<WayBack>, Option<Box<Labels>>),
}

impl Speed {
    pub(super) fn of(session: &Session) -> Option<Self> {
        let probing = session.probing.as_ref()?;
        let meter = &probing.selected().meter;
        let two_way = meter.last_window()?.two_way?;
        Some(Self {
            round_trip: two_way.min.as_micros(),
            forward: (meter.forward_by_clocks()).map(|it| it.min.as_micros()),
            way_back: (probing.way_back(), probing.setup.ends.return_labels.clone()),
        })
    }

    /// By how much its data arrives sooner.
    fn lead_over(&self, other: &Self) -> f64 {
        let lead = other.round_trip - self.round_trip;
        match self.forward.zip(other.forward) {
            _ if self.way_back == other.way_back => lead,
            Some((own, others)) => others - own,
            None => lead / 2.0,
        }
    }
}

/// The preference of the fastest of these paths. The first wins a tie.
pub(super) fn fastest<'a>(
    paths: impl Iterator<Item = (u32, &'a Speed)>,
) -> Option<(u32, &'a Speed)> {
    paths.reduce(|best, path| match path.1.lead_over(best.1) > 0.0 {
        true => path,
        false => best,
    })
}

/// The lead of `other`, if that is more than `margin` percent of half the round trip of `own`.
pub(super) fn lead_beyond_margin(other: &Speed, own: &Speed, margin: u32) -> Option<f64> {
    let needed = own.round_trip / 2.0 * f64::from(margin) / 100.0;
    Some(other.lead_over(own)).filter(|&lead| lead > needed)
}
