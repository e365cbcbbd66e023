//! A count of lost packets that remembers how much they clumped, and the statistics of such counts.

use std::ops::Add;

/// Losses that come in bursts say less about the rate than as many separate ones, so each
/// statistic here is scaled by how much they clump.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct LossSample {
    pub sent: u64,
    pub lost: u64,
    /// The sum of the squares of the bursts' lengths.
    squares: f64,
}

impl LossSample {
    /// Each loss is taken to be independent of the others.
    pub fn scattered(sent: u64, lost: u64) -> Self {
        Self::clumped(sent, lost, 0.0)
    }

    /// The packets were lost in one burst.
    pub fn burst(sent: u64, lost: u64) -> Self {
        Self::clumped(sent, lost, f64::INFINITY)
    }

    pub(crate) fn clumped(sent: u64, lost: u64, squares: f64) -> Self {
        let lost = lost.min(sent);
        let squares = squares.max(lost as f64).min((lost as f64).powi(2));
        Self {
            sent,
            lost,
            squares,
        }
    }

    /// Adds the rate of other losses on the same path, which may be estimated from more packets.
    pub fn with_losses_of(self, other: Self) -> Self {
        let more = (other.rate() * self.sent as f64).round();
        let squares = self.squares + more * other.burst_length();
        Self::clumped(self.sent, self.lost.saturating_add(more as u64), squares)
    }

    pub fn percent(self) -> f64 {
        100.0 * self.rate()
    }

    /// Twice the standard error, in percent of packets. Where nothing was lost, it is the loss that
    /// would have shown with a chance of 95 %.
    pub fn error_percent(self) -> f64 {
        let (rate, sent) = (self.rate(), self.sent.max(1) as f64);
        let variance = self.dispersion(rate) * rate * (1.0 - rate) / sent;
        100.0 * (2.0 * variance.sqrt()).max(3.0 / sent).min(1.0)
    }

    /// The length of the burst that a lost packet is in, on average. It is 1 if nothing was lost.
    pub fn burst_length(self) -> f64 {
        (self.squares / self.lost.max(1) as f64).max(1.0)
    }

    pub(super) fn rate(self) -> f64 {
        self.lost as f64 / self.sent.max(1) as f64
    }

    /// As how many independent losses the lost packets count.
    pub(super) fn weight(self) -> f64 {
        self.lost as f64 / self.dispersion(self.rate())
    }

    /// How strongly the two samples speak against one common rate. It is the likelihood-ratio
    /// statistic G, which is about the square of a difference in standard errors.
    pub(super) fn contrast(self, other: Self) -> f64 {
        let worse = if self.rate() > other.rate() {
            self
        } else {
            other
        };
        if worse.is_one_burst() {
            return 0.0;
        }
        let rate = (self + other).rate();
        let dispersion = self.dispersion(rate).max(other.dispersion(rate));
        (self.deviance(rate) + other.deviance(rate)) / dispersion
    }

    /// How strongly this sample speaks against the rate of an earlier one, on the same scale.
    pub(super) fn evidence_against(self, earlier: Self) -> f64 {
        if self.rate() > earlier.rate() && self.is_one_burst() {
            return 0.0;
        }
        // No sample can tell a rate from zero that would cost it less than one packet.
        let least = (1.0 / self.sent.max(earlier.sent) as f64).min(0.5);
        let rate = earlier.rate().clamp(least, 1.0 - least);
        let is_between = (earlier.rate()..=rate).contains(&self.rate());
        let dispersion = self.dispersion(rate).max(earlier.dispersion(rate));
        if is_between {
            0.0
        } else {
            self.deviance(rate) / dispersion
        }
    }

    /// One burst is an event, and says little of how often such events come.
    fn is_one_burst(self) -> bool {
        1.5 * self.squares >= (self.lost as f64).powi(2)
    }

    /// How many times the variance of independent losses this sample's is.
    fn dispersion(self, rate: f64) -> f64 {
        (self.burst_length() * (1.0 - rate)).max(1.0)
    }

    fn deviance(self, rate: f64) -> f64 {
        let term = |seen: u64, share: f64| match seen {
            0 => 0.0,
            _ => seen as f64 * (seen as f64 / (self.sent as f64 * share)).ln(),
        };
        2.0 * (term(self.lost, rate) + term(self.sent - self.lost, 1.0 - rate))
    }
}

impl Add for LossSample {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            sent: self.sent.saturating_add(other.sent),
            lost: self.lost.saturating_add(other.lost),
            squares: self.squares + other.squares,
        }
    }
}
