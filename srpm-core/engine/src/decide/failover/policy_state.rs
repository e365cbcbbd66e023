//! One policy under failover: its suspended paths, and the path that carries its data.

use std::collections::BTreeMap;

use srpm_config::Profile;
use srpm_plan::HeadendPolicy;
use srpm_protocol::mpls::Labels;
use srpm_protocol::time::Monotonic;

use super::choice::{self, PathStatus, Suspension};
use super::fastest::{self, Speed};
use super::health::{self, Report};

#[derive(Clone, Debug)]
pub(crate) struct Move {
    pub at: Monotonic,
    pub from: u32,
    pub to: u32,
    pub reason: String,
}

#[derive(Default)]
pub(super) struct PolicyState {
    /// By preference. A suspension ends if the labels change, since that makes it another path.
    pub suspended: BTreeMap<u32, (Labels, Suspension)>,
    /// The preference that carries the data in place of pathd's best.
    pub detour: Option<u32>,
    /// The preference that was last given the data, as a detour or not.
    pub carrier: Option<u32>,
    pub last_move: Option<Move>,
    /// When `steer` must run again even if nothing changes.
    pub deadline: Option<Monotonic>,
}

impl PolicyState {
    /// `reports` has one for each candidate path, and so has `speeds` under `to-fastest`. True if
    /// the data has moved.
    pub(super) fn steer(
        &mut self,
        policy: &HeadendPolicy,
        (reports, speeds): (&[Report], &[Option<Speed>]),
        profile: &Profile,
        now: Monotonic,
    ) -> bool {
        let statuses = self.update_suspensions(policy, reports, profile, now);
        let Some(best) = policy.best().map(|best| best.preference) else {
            self.detour = None;
            return false;
        };
        let speeds = policy.candidates.iter().zip(speeds);
        let speeds = speeds.filter_map(|(path, speed)| Some((path.preference, speed.as_ref()?)));
        let speeds = BTreeMap::from_iter(speeds);
        // Under `to-fastest`, a preference that has just got a list must earn the data.
        let carrier = self.carrier.filter(|it| speeds.contains_key(it));
        let from = self.detour.or(carrier).unwrap_or(best);
        let (to, lead) = self
            .choose_fastest(&statuses, speeds, from, profile, now)
            .unwrap_or_else(|| (choice::choose_path(&statuses, best, from), None));
        (self.carrier, self.detour) = (Some(to), Some(to).filter(|&to| to != best));
        if to == from {
            return false;
        }
        let reason = match (self.suspended.get(&from), lead) {
            (Some((_, suspension)), _) => suspension.reason.clone(),
            (None, Some(lead)) => format!("preference {to} is {lead:.0} us faster"),
            (None, None) => format!("preference {to} is fit to carry it"),
        };
        self.last_move = Some(Move {
            at: now,
            from,
            to,
            reason,
        });
        true
    }

    /// The path for the data under `to-fastest`, and its lead over the one that has it. `None`
    /// leaves the choice to the preferences.
    fn choose_fastest(
        &self,
        statuses: &[PathStatus],
        speeds: BTreeMap<u32, &Speed>,
        from: u32,
        profile: &Profile,
        now: Monotonic,
    ) -> Option<(u32, Option<f64>)> {
        let margin = profile.failover.to_fastest?;
        let fit = statuses.iter().filter(|it| it.is_fit());
        let fit = fit.filter_map(|it| Some((it.preference, *speeds.get(&it.preference)?)));
        let fastest = fastest::fastest(fit);
        if !statuses
            .iter()
            .any(|it| it.preference == from && !it.is_suspended)
        {
            return fastest.map(|(preference, _)| (preference, None));
        }
        let is_held =
            (self.last_move.as_ref()).is_some_and(|it| now < it.at + profile.failover.hold_time);
        let faster = fastest
            .filter(|_| !is_held)
            .and_then(|(preference, speed)| {
                let lead = fastest::lead_beyond_margin(speed, speeds.get(&from)?, margin)?;
                Some((preference, Some(lead)))
            });
        faster.or(Some((from, None)))
    }

    fn update_suspensions(
        &mut self,
        policy: &HeadendPolicy,
        reports: &[Report],
        profile: &Profile,
        now: Monotonic,
    ) -> Vec<PathStatus> {
        let mut before = std::mem::take(&mut self.suspended);
        let mut statuses = Vec::new();
        self.deadline = None;
        for (nth, path) in policy.candidates.iter().enumerate() {
            if path.labels.is_empty() {
                continue;
            }
            let mut suspension = (before.remove(&path.preference))
                .and_then(|(labels, suspension)| (labels == path.labels).then_some(suspension));
            let (health, ask_again) = health::judge(reports, nth, profile, now);
            choice::update(&mut suspension, &health, profile.failover, now);
            let has_replies = reports[nth].replies().is_some();
            statuses.push(PathStatus::new(
                path.preference,
                &health,
                has_replies,
                &suspension,
            ));

            let returns_at = suspension.as_ref().and_then(|it| it.returns_at);
            let deadlines = [self.deadline, ask_again, returns_at];
            self.deadline = deadlines.into_iter().flatten().min();
            self.suspended
                .extend(suspension.map(|it| (path.preference, (path.labels.clone(), it))));
        }
        statuses
    }

    /// Sets the `active` flag of each of the policy's paths.
    pub(super) fn mark(&self, policy: &mut HeadendPolicy) {
        let exists = |detour: &u32| policy.candidate(*detour).is_some();
        let detour = self.detour.filter(exists);
        for path in &mut policy.candidates {
            path.active = detour.map_or(path.best, |detour| detour == path.preference);
        }
    }
}
