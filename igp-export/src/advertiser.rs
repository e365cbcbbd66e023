//! Decides when a link's measurements are advertised (RFC 8570 §5 to §7).

use std::fmt;
use std::time::Duration;

use srpm_protocol::time::Monotonic;

use crate::metrics::{LinkDelay, LinkLoss, LinkMetrics};

/// RFC 8570 §7: at most one announcement a second.
const SHORTEST_GAP: Duration = Duration::from_secs(1);

/// A change counts when it reaches both parts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Threshold {
    /// Of the advertised value.
    pub percent: f64,
    /// In microseconds for delay, and in percentage points for loss.
    pub minimum_change: f64,
}

impl Threshold {
    fn is_crossed(&self, advertised: f64, measured: f64) -> bool {
        let change = (measured - advertised).abs();
        change > 0.0 && change >= self.minimum_change && change * 100.0 >= advertised * self.percent
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Policy {
    /// The least time between two values of one metric.
    pub interval: Duration,
    pub delay: Threshold,
    pub loss: Threshold,
}

/// Why an advertisement was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    FirstResult,
    Threshold,
    NoLongerMeasured,
    SessionDown,
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::FirstResult => "first result",
            Self::Threshold => "threshold crossed",
            Self::NoLongerMeasured => "withdrawn: no longer measured",
            Self::SessionDown => "withdrawn: session not active",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Advertisement {
    pub at: Monotonic,
    pub cause: Cause,
}

trait Metric: Copy {
    fn has_moved(self, measured: Self, policy: &Policy) -> bool;
}

impl Metric for LinkDelay {
    /// The maximum is one packet's luck, and RFC 8570 §5 lets only one of the two extremes
    /// trigger. It goes out with the others, so the four always describe one window.
    fn has_moved(self, measured: Self, policy: &Policy) -> bool {
        let triggers = |delay: Self| [delay.average, delay.min, delay.variation].map(f64::from);
        std::iter::zip(triggers(self), triggers(measured))
            .any(|(advertised, measured)| policy.delay.is_crossed(advertised, measured))
    }
}

impl Metric for LinkLoss {
    fn has_moved(self, measured: Self, policy: &Policy) -> bool {
        policy.loss.is_crossed(self.percent(), measured.percent())
    }
}

#[derive(Debug)]
struct Track<M> {
    measured: Option<M>,
    advertised: Option<M>,
    last: Option<Advertisement>,
}

impl<M> Default for Track<M> {
    fn default() -> Self {
        Self {
            measured: None,
            advertised: None,
            last: None,
        }
    }
}

impl<M: Metric> Track<M> {
    /// The advertisement that is called for, at the earliest time it may be made.
    fn pending(&self, policy: &Policy, session_down: bool) -> Option<Advertisement> {
        let at_once = Monotonic::default();
        let after_interval = self.last.map_or(at_once, |last| last.at + policy.interval);
        // A metric that comes and goes from window to window must not flood at that pace.
        let is_flapping = self
            .last
            .is_some_and(|last| last.cause == Cause::NoLongerMeasured);
        let (at, cause) = match (self.advertised, self.measured) {
            (None, Some(_)) if is_flapping => (after_interval, Cause::FirstResult),
            (None, Some(_)) => (at_once, Cause::FirstResult),
            (Some(_), None) if session_down => (at_once, Cause::SessionDown),
            (Some(_), None) => (after_interval, Cause::NoLongerMeasured),
            (Some(old), Some(new)) if old.has_moved(new, policy) => {
                (after_interval, Cause::Threshold)
            }
            _ => return None,
        };
        Some(Advertisement { at, cause })
    }

    fn advance(&mut self, now: Monotonic, policy: &Policy, session_down: bool) -> bool {
        let due = self
            .pending(policy, session_down)
            .filter(|due| due.at <= now);
        if let Some(Advertisement { cause, .. }) = due {
            self.advertised = self.measured;
            self.last = Some(Advertisement { at: now, cause });
        }
        due.is_some()
    }
}

/// What one link advertises, beside what it last measured.
#[derive(Debug)]
pub struct Advertiser {
    policy: Policy,
    delay: Track<LinkDelay>,
    loss: Track<LinkLoss>,
    session_down: bool,
    quiet_until: Monotonic,
}

impl Advertiser {
    pub fn new(policy: Policy) -> Self {
        Self {
            policy,
            delay: Track::default(),
            loss: Track::default(),
            session_down: false,
            quiet_until: Monotonic::default(),
        }
    }

    pub fn set_policy(&mut self, policy: Policy) {
        self.policy = policy;
    }

    /// A window has closed.
    pub fn measured(&mut self, metrics: LinkMetrics) {
        self.delay.measured = metrics.delay;
        self.loss.measured = metrics.loss;
        self.session_down = false;
    }

    /// The session has failed or stopped, so its values are stale.
    pub fn session_down(&mut self) {
        self.measured(LinkMetrics::default());
        self.session_down = true;
    }

    /// Makes the advertisements that are due. True if there were any.
    pub fn advance(&mut self, now: Monotonic) -> bool {
        if now < self.quiet_until {
            return false;
        }
        let delay = self.delay.advance(now, &self.policy, self.session_down);
        let loss = self.loss.advance(now, &self.policy, self.session_down);
        if delay || loss {
            self.quiet_until = now + SHORTEST_GAP;
        }
        delay || loss
    }

    /// When `advance` next has an advertisement to make.
    pub fn deadline(&self) -> Option<Monotonic> {
        let delay = self.delay.pending(&self.policy, self.session_down);
        let loss = self.loss.pending(&self.policy, self.session_down);
        let earliest = delay.into_iter().chain(loss).map(|due| due.at).min()?;
        Some(earliest.max(self.quiet_until))
    }

    pub fn advertised(&self) -> LinkMetrics {
        LinkMetrics {
            delay: self.delay.advertised,
            loss: self.loss.advertised,
        }
    }

    pub fn last_delay_advertisement(&self) -> Option<Advertisement> {
        self.delay.last
    }

    pub fn last_loss_advertisement(&self) -> Option<Advertisement> {
        self.loss.last
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const POLICY: Policy = Policy {
        interval: Duration::from_secs(120),
        delay: Threshold {
            percent: 10.0,
            minimum_change: 500.0,
        },
        loss: Threshold {
            percent: 10.0,
            minimum_change: 0.1,
        },
    };

    fn at(seconds: u64) -> Monotonic {
        Monotonic::default() + Duration::from_secs(seconds)
    }

    fn metrics(delay: u32, loss: f64) -> LinkMetrics {
        LinkMetrics {
            delay: Some(LinkDelay {
                average: delay,
                min: delay - 10,
                max: delay + 10,
                variation: 10,
            }),
            loss: Some(LinkLoss::from_percent(loss)),
        }
    }

    fn advertising(first: LinkMetrics) -> Advertiser {
        let mut advertiser = Advertiser::new(POLICY);
        advertiser.measured(first);
        assert!(
            advertiser.advance(at(30)),
            "the first result goes out at once"
        );
        assert_eq!(advertiser.advertised(), first);
        advertiser
    }

    #[test]
    fn a_change_waits_for_the_interval() {
        let mut advertiser = advertising(metrics(4000, 0.0));
        advertiser.measured(metrics(9000, 0.0));
        assert!(!advertiser.advance(at(149)));
        assert_eq!(advertiser.deadline(), Some(at(150)));
        assert!(advertiser.advance(at(150)));
        assert_eq!(advertiser.advertised(), metrics(9000, 0.0));
        assert_eq!(
            advertiser.last_delay_advertisement().unwrap().cause,
            Cause::Threshold
        );
        assert_eq!(advertiser.last_loss_advertisement().unwrap().at, at(30));
    }

    #[test]
    fn a_change_must_reach_both_the_percentage_and_the_minimum() {
        for (old, new, advertised) in [
            (metrics(1000, 0.0), metrics(1499, 0.0), false),
            (metrics(20_000, 0.0), metrics(21_900, 0.0), false),
            (metrics(5000, 0.0), metrics(4500, 0.0), true),
            (metrics(4000, 0.0), metrics(4000, 0.09), false),
            (metrics(4000, 10.0), metrics(4000, 10.9), false),
            (metrics(4000, 0.0), metrics(4000, 0.2), true),
        ] {
            let mut advertiser = advertising(old);
            advertiser.measured(new);
            assert_eq!(
                advertiser.advance(at(1000)),
                advertised,
                "{old:?} to {new:?}"
            );
        }
    }

    #[test]
    fn a_failure_withdraws_at_once_and_recovery_is_a_first_result() {
        let mut advertiser = advertising(metrics(4000, 0.0));
        advertiser.session_down();
        assert!(advertiser.advance(at(33)));
        assert_eq!(advertiser.advertised(), LinkMetrics::default());
        advertiser.measured(metrics(4000, 0.0));
        assert!(!advertiser.advance(at(33)), "one announcement a second");
        assert!(advertiser.advance(at(34)));
    }

    #[test]
    fn loss_of_unknown_direction_takes_the_old_loss_away_and_leaves_the_delay() {
        let mut advertiser = advertising(metrics(4000, 0.0));
        let delay_only = LinkMetrics {
            loss: None,
            ..metrics(4000, 0.0)
        };
        advertiser.measured(delay_only);
        assert!(advertiser.advance(at(150)));
        assert_eq!(advertiser.advertised(), delay_only);
    }
}
