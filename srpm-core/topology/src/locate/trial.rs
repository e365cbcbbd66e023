//! All that is known of one link, and what follows from it.

use std::collections::BTreeMap;

use super::evidence::{Evidence, Loss};
use super::loops::Loop;
use super::round::Round;
use crate::LinkIndex;

/// A link is healthy once it is shown to lose less than this.
const FAULT: f64 = 0.05;
/// While there is time, it is tested until it is shown to lose less than this.
const CLEAN: f64 = 0.025;
/// A lossy link is tested until its figure rests on so many probes, which takes a second round.
const PROBES_FOR_FIGURE: u32 = 600;
/// Fewer will do for a link that loses this many percent.
pub(super) const DEAD_PERCENT: f64 = 90.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Finding {
    pub link: LinkIndex,
    pub verdict: Verdict,
    /// Half of the median round trip over the link.
    pub delay_us: Option<f64>,
    pub loss: Option<Loss>,
    /// How many were sent across it.
    pub probes: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Healthy,
    Lossy,
    Unknown(Doubt),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// No SID holds a probe to the link, in one direction or both.
    NoLabel,
    /// No probe came back from the link's near end, or none can be steered there.
    OutOfReach,
    /// This host could send no probe.
    NotSent,
    /// The probes show neither a fault nor its absence.
    TooFewProbes,
}

pub(super) struct Trial {
    pub link: LinkIndex,
    pub has_labels: bool,
    /// By the loop across the link.
    tests: BTreeMap<Loop, Evidence>,
    /// The test of the last round that had one.
    pub latest: Option<Loop>,
}

impl Trial {
    pub(super) fn new(link: LinkIndex, has_labels: bool) -> Self {
        Self {
            link,
            has_labels,
            tests: BTreeMap::new(),
            latest: None,
        }
    }

    /// The loop to the near end of the link that this one crosses. `None` if that is this router.
    pub(super) fn approach_of(across: &Loop) -> Option<Loop> {
        let (_, links) = across.links.split_last()?;
        (!links.is_empty()).then(|| Loop {
            links: links.to_vec(),
            crossings: 1,
        })
    }

    /// Both loops count only in rounds that had both, so that they saw the same conditions.
    pub(super) fn learn_from(&mut self, round: &Round) {
        let Some(across) = &self.latest else { return };
        let approach = Self::approach_of(across).map(|it| round.returns(&it));
        let (Some(returns), None | Some(Some(_))) = (round.returns(across), approach) else {
            return;
        };
        let evidence = self.tests.entry(across.clone()).or_default();
        evidence.crossings = across.crossings;
        evidence.across.add(returns);
        if let Some(returns) = approach.flatten() {
            evidence.approach.get_or_insert_default().add(returns);
        }
    }

    pub(super) fn is_settled(&self) -> bool {
        self.best()
            .is_some_and(|(evidence, loss)| match evidence.proves_loss() {
                true => evidence.across.sent >= PROBES_FOR_FIGURE || loss.percent >= DEAD_PERCENT,
                false => evidence.proves_loss_below(CLEAN),
            })
    }

    /// In percent, if it is proven.
    pub(super) fn proven_loss(&self) -> Option<f64> {
        let (evidence, loss) = self.best()?;
        evidence.proves_loss().then_some(loss.percent)
    }

    pub(super) fn finding(&self) -> Finding {
        let (best, probes) = (
            self.best(),
            self.tests.values().map(|it| it.across.sent).sum(),
        );
        let verdict = match best {
            Some((evidence, _)) if evidence.proves_loss() => Verdict::Lossy,
            Some((evidence, _)) if evidence.proves_loss_below(FAULT) => Verdict::Healthy,
            Some(_) => Verdict::Unknown(Doubt::TooFewProbes),
            None if !self.has_labels => Verdict::Unknown(Doubt::NoLabel),
            None if probes == 0 && !self.tests.is_empty() => Verdict::Unknown(Doubt::NotSent),
            None if self.tests.is_empty() && self.latest.is_some() => {
                Verdict::Unknown(Doubt::TooFewProbes)
            }
            None => Verdict::Unknown(Doubt::OutOfReach),
        };
        Finding {
            link: self.link,
            verdict,
            delay_us: best.and_then(|(evidence, _)| evidence.delay()),
            loss: best.map(|(_, loss)| loss),
            probes,
        }
    }

    /// The test with the smallest error.
    fn best(&self) -> Option<(&Evidence, Loss)> {
        let telling = self.tests.values().filter_map(|it| Some((it, it.loss()?)));
        telling.min_by(|a, b| a.1.error_percent.total_cmp(&b.1.error_percent))
    }
}
