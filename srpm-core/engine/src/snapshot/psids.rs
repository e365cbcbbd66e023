//! The configured PSIDs, at the headend and at the endpoint.

use srpm_config::{Item, PolicyKey, Psid, PsidPath};
use srpm_plan::address::is_endpoint_of;
use srpm_plan::{BindingFault, Candidate, Counter};
use srpm_view::psids::PsidView;
use srpm_view::{Page, PsidRole, PsidState, Remark};

use super::{Snapshot, keys_after};
use crate::decide::steering::pushed_psid;
use crate::host::psids::PopRoute;

impl Snapshot<'_> {
    pub(crate) fn psids_page(&self, after: Option<PsidPath>) -> Page<PsidPath, PsidView> {
        let later = self.config.psids.range(keys_after(after));
        let views = later.map(|(path, psid)| (*path, self.psid(path, psid)));
        self.page(views)
    }

    fn psid(&self, path: &PsidPath, psid: &Psid) -> PsidView {
        let key = PolicyKey {
            color: path.color,
            endpoint: path.endpoint,
        };
        let topology = self.host.topology();
        let is_endpoint = is_endpoint_of(path, |address| topology.is_local(address));
        let route = self
            .endpoint
            .routes
            .get(&psid.label)
            .filter(|_| is_endpoint);
        let (role, (state, reason)) = match route {
            Some(PopRoute::Installed) => (PsidRole::Endpoint, (PsidState::Installed, None)),
            Some(PopRoute::Pending) => (
                PsidRole::Endpoint,
                (
                    PsidState::Pending,
                    Some("waiting for zebra and the kernel".to_owned()),
                ),
            ),
            Some(PopRoute::Refused(why)) => (
                PsidRole::Endpoint,
                (PsidState::Refused, Some(why.remark().to_string())),
            ),
            None if topology.is_local(path.headend) => {
                (PsidRole::Headend, self.headend_state(key, path))
            }
            None => (
                PsidRole::None,
                (
                    PsidState::Unused,
                    Some(
                        "neither address is this router's; check `headend` and `endpoint`"
                            .to_owned(),
                    ),
                ),
            ),
        };
        let covered = self.covered_path(key, path);
        let oversize = covered.and_then(|covered| Some(self.oversize(key, covered)?.1));
        let notes = match (route, covered) {
            (Some(PopRoute::Installed), _) => self.endpoint_notes(),
            (None, Some(covered)) => self.psid_notes(key, covered),
            _ => Vec::new(),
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
            notes: Remark::sentences(&notes),
            remarks: match route {
                Some(PopRoute::Refused(why)) => vec![why.remark()],
                _ => notes,
            },
            sent: self
                .traffic(Counter::PsidSent(key, psid.label))
                .filter(|_| route.is_none()),
            received: route.and_then(|_| self.traffic(Counter::PsidReceived(psid.label))),
            bypassed_packets: oversize.map(|seen| seen.bypassed),
            too_large_packets: oversize.map(|seen| seen.dropped),
        }
    }

    /// A candidate path that has this line's PSID, preferably the active one.
    fn covered_path(&self, key: PolicyKey, line: &PsidPath) -> Option<&Candidate> {
        let is_covered =
            |path: &&Candidate| path.psid.is_some_and(|(covering, _)| covering == *line);
        let paths = self.policies.get(&key)?.candidates.iter();
        paths.filter(is_covered).max_by_key(|path| path.active)
    }

    fn headend_state(&self, key: PolicyKey, line: &PsidPath) -> (PsidState, Option<String>) {
        if !self.policies.contains_key(&key) {
            return (
                PsidState::Unused,
                Some("pathd has no such policy".to_owned()),
            );
        }
        match self.covered_path(key, line) {
            None => (
                PsidState::Unused,
                Some("it is the PSID of no candidate path".to_owned()),
            ),
            Some(path) if !path.active => (PsidState::Standby, None),
            Some(path) if pushed_psid(path, self.sessions).is_some() => (PsidState::Pushed, None),
            Some(Candidate {
                binding_fault: Some(BindingFault::Stale { binding_sid, .. }),
                ..
            }) => (
                PsidState::Withheld,
                Some(format!(
                    "zebra's route for Binding SID {binding_sid} is stale"
                )),
            ),
            Some(path) => {
                let session = self.sessions.get(&path.session);
                (
                    PsidState::Withheld,
                    session.and_then(|session| self.sessions.reason(session)),
                )
            }
        }
    }
}
