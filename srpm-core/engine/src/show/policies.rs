//! `show performance-measurement policies` and `psids`.

use std::fmt;
use std::net::IpAddr;

use serde::Serialize;
use serde_with::skip_serializing_none;

use super::sessions::SessionView;
use super::text::{self, Table};
use super::{FROM_CONTROLLER, Show, render};
use crate::accounting::Counter;
use crate::config::{Psid, PsidPath};
use crate::controlled::Item;
use crate::labels::PopRoute;
use crate::plan::Candidate;
use crate::policies::PolicyKey;
use crate::steering::pushed_psid;

#[derive(Serialize)]
struct Policies<'a> {
    policies: Vec<Policy<'a>>,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Policy<'a> {
    color: u32,
    endpoint: IpAddr,
    name: &'a str,
    binding_sid: Option<u32>,
    active_preference: Option<u32>,
    /// pathd's own choice, while data takes another path.
    failed_over_from: Option<u32>,
    last_failover: Option<Move<'a>>,
    candidate_paths: Vec<CandidatePath<'a>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Move<'a> {
    seconds_ago: u64,
    from: u32,
    to: u32,
    reason: &'a str,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Suspension<'a> {
    reason: &'a str,
    seconds: u64,
    returns_in_seconds: Option<u64>,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct CandidatePath<'a> {
    preference: u32,
    name: &'a str,
    active: bool,
    /// It carries data only if no other path can.
    suspended: Option<Suspension<'a>>,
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

#[derive(Serialize)]
struct Psids {
    psids: Vec<PsidView>,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct PsidView {
    pub psid: u32,
    pub headend: IpAddr,
    pub color: u32,
    pub endpoint: IpAddr,
    pub preference: Option<u32>,
    pub segment_list_id: Option<u32>,
    pub reverse_color: Option<u32>,
    pub from_controller: Option<bool>,
    pub role: &'static str,
    pub state: &'static str,
    pub reason: Option<String>,
    pub sent: Option<Traffic>,
    pub received: Option<Traffic>,
}

impl<'a> Show<'a> {
    pub(crate) fn policies(&self, json: bool) -> String {
        let policies = self.policies.iter().map(|(&key, policy)| Policy {
            color: key.color,
            endpoint: key.endpoint,
            name: &policy.name,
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
                reason: &last.reason,
            }),
            candidate_paths: policy
                .candidates
                .iter()
                .map(|path| self.candidate(key, path))
                .collect(),
        });
        let policies = policies.collect();
        render(&Policies { policies }, json)
    }

    pub(crate) fn psids(&self, json: bool) -> String {
        let psids = self.psid_views();
        render(&Psids { psids }, json)
    }

    /// Each policy's active preference, and whether that is not pathd's choice.
    pub(crate) fn carriers(&self) -> Vec<(PolicyKey, u32, bool)> {
        let active = self
            .policies
            .iter()
            .filter_map(|(&key, policy)| Some((key, policy.active()?)));
        active
            .map(|(key, path)| (key, path.preference, !path.best))
            .collect()
    }

    pub(crate) fn psid_views(&self) -> Vec<PsidView> {
        let mut psids: Vec<_> = self
            .config
            .psids
            .iter()
            .map(|(path, psid)| self.psid(path, psid))
            .collect();
        psids.sort_by_key(|view| view.psid);
        psids
    }

    pub(super) fn traffic(&self, counter: Counter) -> Option<Traffic> {
        let count = self.network.accounting.total(counter)?;
        Some(Traffic {
            packets: count.packets,
            bytes: count.bytes,
        })
    }

    fn candidate(&self, key: PolicyKey, path: &'a Candidate) -> CandidatePath<'a> {
        let psid = path.psid_label();
        CandidatePath {
            preference: path.preference,
            name: &path.name,
            active: path.active,
            suspended: self
                .failover
                .suspension(key, path.preference)
                .map(|it| Suspension {
                    reason: &it.reason,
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

    fn psid(&self, path: &PsidPath, psid: &Psid) -> PsidView {
        let key = PolicyKey {
            color: path.color,
            endpoint: path.endpoint,
        };
        let topology = self.network.topology();
        let is_endpoint = crate::labels::is_endpoint_of(path, |address| topology.is_local(address));
        let route = self
            .endpoint
            .routes
            .get(&psid.label)
            .filter(|_| is_endpoint);
        let (role, (state, reason)) = match route {
            Some(PopRoute::Installed) => ("endpoint", ("installed", None)),
            Some(PopRoute::Pending) => (
                "endpoint",
                (
                    "pending",
                    Some("waiting for zebra and the kernel".to_owned()),
                ),
            ),
            Some(PopRoute::Refused(why)) => ("endpoint", ("refused", Some(why.clone()))),
            None if topology.is_local(path.headend) => ("headend", self.headend_state(key, path)),
            None => (
                "none",
                (
                    "unused",
                    Some("neither address is this router's".to_owned()),
                ),
            ),
        };
        PsidView {
            psid: psid.label.get(),
            headend: path.headend,
            color: path.color,
            endpoint: path.endpoint,
            preference: path.preference,
            segment_list_id: path.segment_list_id,
            reverse_color: psid.reverse_color,
            from_controller: self.controlled.has(&Item::Psid(*path)).then_some(true),
            role,
            state,
            reason,
            sent: self
                .traffic(Counter::PsidSent(key, psid.label))
                .filter(|_| route.is_none()),
            received: route.and_then(|_| self.traffic(Counter::PsidReceived(psid.label))),
        }
    }

    fn headend_state(&self, key: PolicyKey, line: &PsidPath) -> (&'static str, Option<String>) {
        let Some(policy) = self.policies.get(&key) else {
            return ("unused", Some("pathd has no such policy".to_owned()));
        };
        let is_covered =
            |path: &&Candidate| path.psid.is_some_and(|(covering, _)| covering == *line);
        match policy
            .candidates
            .iter()
            .filter(is_covered)
            .max_by_key(|path| path.active)
        {
            None => (
                "unused",
                Some("it is the PSID of no candidate path".to_owned()),
            ),
            Some(path) if !path.active => ("standby", None),
            Some(path) if pushed_psid(path, self.sessions).is_some() => ("pushed", None),
            Some(path) => {
                let session = self.sessions.get(&path.session);
                ("withheld", session.and_then(|session| session.reason()))
            }
        }
    }
}

impl fmt::Display for Policies<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.policies.is_empty() {
            return writeln!(f, "pathd has no SR Policy.");
        }
        let policies: Vec<_> = self.policies.iter().map(Policy::to_string).collect();
        f.write_str(&policies.join("\n"))
    }
}

impl fmt::Display for Policy<'_> {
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
        }) = self.last_failover
        {
            let age = text::age(seconds_ago);
            writeln!(
                f,
                "  Data moved from preference {from} to {to} {age} ago: {reason}"
            )?;
        }
        Ok(())
    }
}

impl fmt::Display for Suspension<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "suspended for {}", text::age(self.seconds))?;
        match self.returns_in_seconds {
            Some(seconds) => write!(f, "; well again, and back in {seconds} s"),
            None => Ok(()),
        }
    }
}

impl fmt::Display for Psids {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.psids.is_empty() {
            return writeln!(f, "No PSID is configured.");
        }
        let headings = [
            "PSID", "Headend", "Color", "Endpoint", "Pref", "State", "Packets", "Bytes",
        ];
        let mut table = Table::new(headings, 6);
        for view in &self.psids {
            let traffic = view.sent.or(view.received);
            let cells = [
                view.psid.to_string(),
                view.headend.to_string(),
                view.color.to_string(),
                view.endpoint.to_string(),
                text::or_dash(view.preference),
                view.state.to_owned(),
                text::or_dash(traffic.map(|traffic| traffic.packets)),
                text::or_dash(traffic.map(|traffic| traffic.bytes)),
            ];
            let origin = view.from_controller.map(|_| FROM_CONTROLLER.to_owned());
            table.row(cells, view.reason.clone().into_iter().chain(origin));
        }
        write!(f, "{table}")
    }
}
