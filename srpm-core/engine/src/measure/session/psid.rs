//! Whether the endpoint knows a path's PSID. Data under one that it does not know is lost.

use srpm_view::PsidVerdict;

/// Once the flow with the PSID has failed, this many replies without it show that the path works
/// and only the PSID is at fault.
const REPLIES_TO_REJECT_FAILED_PSID: u32 = 2;
/// This many are enough even if a high liveness multiplier keeps that flow active.
const REPLIES_TO_REJECT_ACTIVE_PSID: u32 = 10;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PsidCheck {
    pub verdict: PsidVerdict,
    answers_without: u32,
}

impl PsidCheck {
    pub(super) fn answered(&mut self, with_psid: bool) {
        if with_psid {
            (self.verdict, self.answers_without) = (PsidVerdict::Answered, 0);
        } else {
            self.answers_without = self.answers_without.saturating_add(1);
        }
    }

    /// True if the verdict has just become `Unanswered`.
    pub(super) fn judge(&mut self, is_psid_flow_active: bool) -> bool {
        let needed = if is_psid_flow_active {
            REPLIES_TO_REJECT_ACTIVE_PSID
        } else {
            REPLIES_TO_REJECT_FAILED_PSID
        };
        let is_newly_unanswered =
            self.verdict != PsidVerdict::Unanswered && self.answers_without >= needed;
        if is_newly_unanswered {
            self.verdict = PsidVerdict::Unanswered;
        }
        is_newly_unanswered
    }
}
