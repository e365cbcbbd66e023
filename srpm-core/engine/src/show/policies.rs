//! `show performance-measurement policies`.

use std::fmt;
use std::net::IpAddr;

use serde::Serialize;
use serde_with::skip_serializing_none;
use srpm_config::PolicyKey;
use srpm_plan::{Candidate, Counter};

use super::sessions::SessionView;
use super::text::{self, Table};
use super::{Page, Show, Snapshot, keys_after, snapshot};
use crate::steering::pushed_psid;

#[derive(Serialize)]
struct Policies {
    policies: Vec<Policy>,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Policy {
    color: u32,
    endpoint: IpAddr,
    name: String,
    binding_sid: Option<u32>,
    active_preference: Option<u32>,
    /// pathd's own choice, while data takes another path.
    failed_over_from: Option<u32>,
    last_failover: Option<Move>,
    candidate_paths: Vec<CandidatePath>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Move {
    seconds_ago: u64,
    from: u32,
    to: u32,
    reason: String,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Suspension {
    reason: String,
    seconds: u64,
    returns_in_seconds: Option<u64>,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct CandidatePath {
    preference: u32,
    name: String,
    active: bool,
    /// It carries data only if no other path can.
    suspended: Option<Suspension>,
    labels: Vec<u32>,
    psid: Option<u32>,
    /// The policy's data carries the PSID now.
    psid_on_data: Option<bool>,
    sent: Option<Traffic>,
    session: Option<SessionView>,
}

#[derive(Clone, Copy, Serialize)]
pub(crate) struct Traffic {
    pub packets: u64,
    pub bytes: u64,
}

impl Policy {
    pub(crate) fn snapshot(policies: Vec<Self>) -> Snapshot {
        snapshot(Policies { policies })
    }
}

impl Show<'_> {
    pub(crate) fn policies_page(&self, after: Option<PolicyKey>) -> Page<PolicyKey, Policy> {
        let later = self.policies.range(keys_after(after));
        let views = later.clone().map(|(&key, policy)| Policy {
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
            candidate_paths: policy
                .candidates
                .iter()
                .map(|path| self.candidate(key, path))
                .collect(),
        });
        later.map(|(&key, _)| key).zip(views).collect()
    }

    /// Each policy's active preference, and whether that is not pathd's choice.
    pub(crate) fn carriers_page(
        &self,
        after: Option<PolicyKey>,
    ) -> Page<PolicyKey, (PolicyKey, u32, bool)> {
        let active = self
            .policies
            .range(keys_after(after))
            .filter_map(|(&key, policy)| Some((key, policy.active()?)));
        active
            .map(|(key, path)| (key, (key, path.preference, !path.best)))
            .collect()
    }

    pub(super) fn traffic(&self, counter: Counter) -> Option<Traffic> {
        let count = self.network.accounting.total(counter)?;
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

impl fmt::Display for Policies {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.policies.is_empty() {
            return writeln!(f, "pathd has no SR Policy.");
        }
        text::paragraphs(f, &self.policies)
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Policy color {} endpoint {}", self.color, self.endpoint)?;
        if !self.name.is_empty() {
            write!(f, " ({})", self.name.escape_debug())?;
        }
        self.binding_sid
            .iter()
            .try_for_each(|sid| write!(f, ", Binding SID {sid}"))?;
        writeln!(f)?;
        let headings = [
            "Preference",
            "Labels",
            "PSID",
            "State",
            "Two-way us",
            "Data sent",
            "Data lost",
        ];
        let mut table = Table::new(headings, 4);
        for path in &self.candidate_paths {
            let session = path.session.as_ref();
            let data = session.and_then(SessionView::forward_data);
            let is_withheld = path.active && path.psid_on_data == Some(false);
            let cells = [
                format!(
                    "{}{}",
                    path.preference,
                    if path.active { " active" } else { "" }
                ),
                text::labels(&path.labels),
                text::or_dash(path.psid) + if is_withheld { " withheld" } else { "" },
                session.map_or("not measured".to_owned(), |session| {
                    session.state.to_string()
                }),
                text::decimals(session.and_then(SessionView::two_way_us), 1),
                text::or_dash(
                    data.map(|data| data.sent)
                        .or(path.sent.filter(|_| path.active).map(|sent| sent.packets)),
                ),
                text::or_dash(data.map(|data| data.lost)),
            ];
            let remarks = session.into_iter().flat_map(SessionView::remarks);
            table.row(
                cells,
                remarks.chain(path.suspended.as_ref().map(Suspension::to_string)),
            );
        }
        write!(f, "{table:2}")?;
        if let Some(Move {
            seconds_ago,
            from,
            to,
            reason,
        }) = &self.last_failover
        {
            let age = text::age(*seconds_ago);
            writeln!(
                f,
                "  Data moved from preference {from} to {to} {age} ago: {reason}"
            )?;
        }
        Ok(())
    }
}

impl fmt::Display for Suspension {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "suspended for {}", text::age(self.seconds))?;
        match self.returns_in_seconds {
            Some(seconds) => write!(f, "; well again, and back in {seconds} s"),
            None => Ok(()),
        }
    }
}
