//! What two loops say of the link by which they differ.

/// How many standard errors a loss must stand out by. Chance does that once in 10,000 times.
const PROOF_OF_LOSS: f64 = 3.7;
/// The same, for showing that a loss is below a bound.
const PROOF_OF_BOUND: f64 = 3.0;
/// A link that loses less is not at fault.
const LEAST_FAULT: f64 = 0.01;
/// For 95 % confidence.
const STATED_ERRORS: f64 = 1.96;

/// The probes of one loop.
#[derive(Clone, Debug, Default)]
pub(super) struct Returns {
    pub sent: u32,
    /// Of those that came back, in microseconds.
    pub round_trips: Vec<f32>,
}

impl Returns {
    pub(super) fn add(&mut self, other: &Self) {
        self.sent += other.sent;
        self.round_trips.extend(&other.round_trips);
    }

    pub(super) fn share_lost(&self) -> f64 {
        let (sent, returned) = self.counts();
        (sent - returned) / sent.max(1.0)
    }

    fn counts(&self) -> (f64, f64) {
        (self.sent.into(), self.round_trips.len() as f64)
    }

    fn median(&self) -> Option<f64> {
        let mut all = self.round_trips.clone();
        let middle = all.len().checked_sub(1)? / 2;
        Some((*all.select_nth_unstable_by(middle, f32::total_cmp).1).into())
    }
}

/// The share of round trips over a link that fail.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loss {
    pub percent: f64,
    /// The true value is within this much of `percent`, with 95 % confidence.
    pub error_percent: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    /// To the link's near end. `None` for a link of this router.
    pub approach: Option<Returns>,
    pub across: Returns,
    /// How often a probe of `across` goes over the link and back.
    pub crossings: u8,
}

impl Evidence {
    /// One way, in microseconds.
    pub(super) fn delay(&self) -> Option<f64> {
        let before = self.approach.as_ref().map_or(Some(0.0), Returns::median)?;
        Some((self.across.median()? - before).max(0.0) / (2.0 * f64::from(self.crossings)))
    }

    /// `None` if no probe is known to have reached the link.
    pub(super) fn loss(&self) -> Option<Loss> {
        let [(sent_0, back_0), (sent_1, back_1)] = self.counts()?;
        let ratio = ((back_1 / sent_1) / (back_0 / sent_0)).min(1.0);
        let (decay, error) = self.decay()?;
        Some(Loss {
            percent: 100.0 * (1.0 - ratio.powf(1.0 / f64::from(self.crossings))),
            error_percent: (100.0 * STATED_ERRORS * error * (-decay.max(0.0)).exp()).min(100.0),
        })
    }

    /// By the score test of two proportions.
    pub(super) fn proves_loss(&self) -> bool {
        let Some([(sent_0, back_0), (sent_1, back_1)]) = self.counts() else {
            return false;
        };
        let pooled = (back_0 + back_1) / (sent_0 + sent_1);
        let error = (pooled * (1.0 - pooled) * (1.0 / sent_0 + 1.0 / sent_1)).sqrt();
        back_0 / sent_0 - back_1 / sent_1 > PROOF_OF_LOSS * error
            && (self.loss()).is_some_and(|loss| loss.percent >= 100.0 * LEAST_FAULT)
    }

    pub(super) fn proves_loss_below(&self, share: f64) -> bool {
        (self.decay())
            .is_some_and(|(decay, error)| decay + PROOF_OF_BOUND * error < -(-share).ln_1p())
    }

    /// The negative logarithm of the share that survives one crossing, and its standard error. Half
    /// a probe is added to each count, so that one of zero is not taken for certain.
    fn decay(&self) -> Option<(f64, f64)> {
        let [before, across] = self.counts()?.map(|(sent, back)| {
            let variance = (sent - back + 0.5) / ((sent + 0.5) * (back + 0.5));
            (((sent + 0.5) / (back + 0.5)).ln(), variance)
        });
        let crossings = f64::from(self.crossings);
        Some((
            (across.0 - before.0) / crossings,
            (across.1 + before.1).sqrt() / crossings,
        ))
    }

    /// Sent and returned, for the approach and across.
    fn counts(&self) -> Option<[(f64, f64); 2]> {
        let across = self.across.counts();
        let approach = (self.approach.as_ref()).map_or((across.0, across.0), Returns::counts);
        (across.0 > 0.0 && approach.1 > 0.0).then_some([approach, across])
    }
}
