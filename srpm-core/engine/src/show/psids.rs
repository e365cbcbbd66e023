//! `show performance-measurement psids`.

use std::fmt;
use std::net::IpAddr;

use serde::Serialize;
use serde_with::skip_serializing_none;
use srpm_config::{Item, PolicyKey, Psid, PsidPath};
use srpm_plan::address::is_endpoint_of;
use srpm_plan::{BindingFault, Candidate, Counter};

use super::policies::Traffic;
use super::text::{self, Table};
use super::{FROM_CONTROLLER, Page, Show, Snapshot, keys_after, snapshot};
use crate::labels::PopRoute;
use crate::steering::pushed_psid;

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
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    pub sent: Option<Traffic>,
    pub received: Option<Traffic>,
    /// Too large with the PSID, and sent without it.
    pub bypassed_packets: Option<u64>,
    /// Too large to be sent at all.
    pub too_large_packets: Option<u64>,
}

impl PsidView {
    pub(crate) fn in_order(mut psids: Vec<Self>) -> Vec<Self> {
        psids.sort_by_cached_key(|view| view.psid);
        psids
    }

    pub(crate) fn snapshot(psids: Vec<Self>) -> Snapshot {
        let psids = Self::in_order(psids);
        snapshot(Psids { psids })
    }
}

impl Show<'_> {
    pub(crate) fn psids_page(&self, after: Option<PsidPath>) -> Page<PsidPath, PsidView> {
        let later = self.config.psids.range(keys_after(after));
        let views = later.map(|(path, psid)| (*path, self.psid(path, psid)));
        views.collect()
    }

    fn psid(&self, path: &PsidPath, psid: &Psid) -> PsidView {
        let key = PolicyKey {
            color: path.color,
            endpoint: path.endpoint,
        };
        let topology = self.network.topology();
        let is_endpoint = is_endpoint_of(path, |address| topology.is_local(address));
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
            Some(PopRoute::Refused(why)) => ("endpoint", ("refused", Some(why.to_string()))),
            None if topology.is_local(path.headend) => ("headend", self.headend_state(key, path)),
            None => (
                "none",
                (
                    "unused",
                    Some("neither address is this router's".to_owned()),
                ),
            ),
        };
        let covered = self.covered_path(key, path);
        let oversize = covered.and_then(|covered| Some(self.oversize(key, covered)?.1));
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
            notes: match (route, covered) {
                (Some(PopRoute::Installed), _) => self.endpoint_notes(),
                (None, Some(covered)) => self.psid_notes(key, covered),
                _ => Vec::new(),
            },
            sent: self
                .traffic(Counter::PsidSent(key, psid.label))
                .filter(|_| route.is_none()),
            received: route.and_then(|_| self.traffic(Counter::PsidReceived(psid.label))),
            bypassed_packets: oversize.map(|seen| seen.bypassed),
            too_large_packets: oversize.map(|seen| seen.dropped),
        }
    }

    /// A candidate path that has this line's PSID: the active one, if that has.
    fn covered_path(&self, key: PolicyKey, line: &PsidPath) -> Option<&Candidate> {
        let is_covered =
            |path: &&Candidate| path.psid.is_some_and(|(covering, _)| covering == *line);
        let paths = self.policies.get(&key)?.candidates.iter();
        paths.filter(is_covered).max_by_key(|path| path.active)
    }

    fn headend_state(&self, key: PolicyKey, line: &PsidPath) -> (&'static str, Option<String>) {
        if !self.policies.contains_key(&key) {
            return ("unused", Some("pathd has no such policy".to_owned()));
        }
        match self.covered_path(key, line) {
            None => (
                "unused",
                Some("it is the PSID of no candidate path".to_owned()),
            ),
            Some(path) if !path.active => ("standby", None),
            Some(path) if pushed_psid(path, self.sessions).is_some() => ("pushed", None),
            Some(Candidate {
                binding_fault: Some(BindingFault::Stale { binding_sid, .. }),
                ..
            }) => (
                "withheld",
                Some(format!(
                    "zebra's route for Binding SID {binding_sid} is stale"
                )),
            ),
            Some(path) => {
                let session = self.sessions.get(&path.session);
                ("withheld", session.and_then(|session| session.reason()))
            }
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
            table.row(
                cells,
                view.reason.iter().chain(&view.notes).cloned().chain(origin),
            );
        }
        write!(f, "{table}")
    }
}
