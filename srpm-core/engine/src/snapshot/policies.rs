//! pathd's policies, with their sessions and failovers.

use srpm_config::PolicyKey;
use srpm_plan::{Candidate, Counter, HeadendPolicy};
use srpm_view::Page;
use srpm_view::policies::{CandidatePath, Data, Move, Policy, Probes, Suspension, Traffic};

use super::results::unit;
use super::{Snapshot, keys_after, rounded};
use crate::decide::steering::pushed_psid;
use crate::measure::session::PolicyData;

fn data(data: PolicyData) -> Data {
    Data {
        unit: unit(data.octets),
        sent: data.loss.sent,
        received: data.loss.received,
        lost: data.loss.lost,
        unaccounted: Some(data.unaccounted).filter(|&count| count > 0),
    }
}

impl Snapshot<'_> {
    pub(crate) fn policies_page(&self, after: Option<PolicyKey>) -> Page<PolicyKey, Policy> {
        let later = self.policies.range(keys_after(after));
        self.page(later.map(|(&key, policy)| (key, self.policy(key, policy))))
    }

    fn policy(&self, key: PolicyKey, policy: &HeadendPolicy) -> Policy {
        let paths = Vec::from_iter(policy.candidates.iter().map(|it| self.candidate(key, it)));
        let level = self.sessions.service_level(key);
        let up = level.and_then(|it| it.is_up);
        let seconds = |is_up| level.map(|it| rounded(it.time(is_up, self.now).as_secs_f64(), 3));
        let carrier = paths.iter().find(|it| it.active && up == Some(true));
        Policy {
            color: key.color,
            endpoint: key.endpoint,
            name: policy.name.clone(),
            binding_sid: policy.binding_sid,
            active_preference: policy.active().map(|active| active.preference),
            failed_over_from: policy
                .best()
                .filter(|it| !it.active)
                .map(|it| it.preference),
            last_failover: self.failover.last_move(key).map(|last| Move {
                seconds_ago: self.seconds_since(last.at),
                from: last.from,
                to: last.to,
                reason: last.reason.clone(),
            }),
            up,
            up_seconds: seconds(true),
            down_seconds: seconds(false),
            delay: carrier.and_then(|it| it.session.as_ref()?.results.delay.clone()),
            probes: level.map(|it| Probes {
                sent: it.probes,
                lost: it.lost,
            }),
            histogram: level.map(|it| it.delays.clone()).unwrap_or_default(),
            data: self.sessions.policy_data(key).map(data),
            candidate_paths: paths,
            remarks: self.policy_mistakes(key, policy),
        }
    }

    pub(super) fn traffic(&self, counter: Counter) -> Option<Traffic> {
        let count = self.host.accounting.total(counter)?;
        Some(Traffic {
            packets: count.packets,
            bytes: count.bytes,
        })
    }

    fn candidate(&self, key: PolicyKey, path: &Candidate) -> CandidatePath {
        let psid = path.psid_label();
        CandidatePath {
            preference: path.preference,
            name: path.name.clone(),
            active: path.active,
            suspended: self
                .failover
                .suspension(key, path.preference)
                .map(|it| Suspension {
                    reason: it.reason.clone(),
                    seconds: self.seconds_since(it.since),
                    returns_in_seconds: it.returns_at.map(|at| at.since(self.now).as_secs() + 1),
                }),
            labels: path.label_numbers(),
            computed: self.computed(key, path),
            psid: psid.map(|label| label.get()),
            psid_on_data: psid.map(|_| path.active && pushed_psid(path, self.sessions).is_some()),
            sent: psid.and_then(|psid| self.traffic(Counter::PsidSent(key, psid))),
            session: self
                .sessions
                .get(&path.session)
                .map(|session| self.session(session)),
        }
    }
}
