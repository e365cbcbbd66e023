//! What an operator should know of a candidate path's data, beyond what its probes show.

use srpm_config::PolicyKey;
use srpm_dataplane::Oversize;
use srpm_plan::{BindingFault, Candidate};
use srpm_protocol::mpls::Label;
use srpm_view::Remark;

use super::Snapshot;
use crate::host::psids::BindingSidMtu;

/// Linux's `MAX_MP_SELECT_LABELS`: under more labels than this, ECMP ignores the IP addresses.
const MAX_LABELS_HASHED_PAST: usize = 4;

impl Snapshot<'_> {
    pub(super) fn path_notes(&self, key: PolicyKey, preference: u32) -> Vec<Remark> {
        let policy = self.policies.get(&key);
        let Some(path) = policy.and_then(|policy| policy.candidate(preference)) else {
            return Vec::new();
        };
        let binding = path
            .binding_fault
            .map(|fault| self.binding_note(fault, path));
        binding
            .into_iter()
            .chain(self.psid_notes(key, path))
            .collect()
    }

    pub(super) fn psid_notes(&self, key: PolicyKey, path: &Candidate) -> Vec<Remark> {
        let Some(psid) = path.psid_label() else {
            return Vec::new();
        };
        let depth = path.labels.len() + 1;
        let hashing = (depth > MAX_LABELS_HASHED_PAST).then(|| {
            let cause = format!(
                "with PSID {psid} the path has {depth} labels, and a Linux router that receives \
                 more than {MAX_LABELS_HASHED_PAST} sends all flows by one equal-cost branch"
            );
            Remark::warning(cause)
                .with_fix("shorten the segment list if the path has such branches")
        });
        let size = self
            .oversize(key, path)
            .and_then(|(mtu, seen)| self.size_note(mtu, seen));
        size.into_iter().chain(hashing).collect()
    }

    /// The packets that were too large for this path, while it carries the data.
    pub(super) fn oversize(
        &self,
        key: PolicyKey,
        path: &Candidate,
    ) -> Option<(&BindingSidMtu, Oversize)> {
        let mtu = self.bypasses.mtus.get(&key).filter(|_| path.active)?;
        Some((mtu, self.host.accounting.oversize(mtu)?))
    }

    /// `None` once the MTU is large enough.
    fn size_note(&self, mtu: &BindingSidMtu, seen: Oversize) -> Option<Remark> {
        let (link, labels) = mtu.narrowest;
        let link = &self.host.topology().interface(link)?.name;
        let BindingSidMtu {
            psid, binding_sid, ..
        } = mtu;
        let bypassed = (seen.bypassed > 0).then(|| {
            format!(
                "{} went without PSID {psid}, and so uncounted",
                seen.bypassed
            )
        });
        let dropped = (seen.dropped > 0).then(|| format!("{} were dropped", seen.dropped));
        let fates = Vec::from_iter(bypassed.into_iter().chain(dropped)).join(", and ");
        (seen.longest > mtu.with_psid).then(|| {
            let cause = format!(
                "of the packets under Binding SID {binding_sid} that were too large, {fates}"
            );
            let needed = seen.longest.saturating_add(labels);
            Remark::warning(cause).with_fix(format!(
                "raise the MTU of {link} to {needed}, and likewise along the path"
            ))
        })
    }

    /// The notes that apply to every PSID that this router pops.
    pub(super) fn endpoint_notes(&self) -> Vec<Remark> {
        let on_lo = self.endpoint.uses_lo.then(|| {
            Remark::warning("its data comes in on lo, and so passes the firewall's rules for lo")
                .with_fix("see in the log why there is no device srpm-psid")
        });
        let hidden = self.endpoint.hidden_by.map(|label| {
            Remark::warning(format!(
                "it is dropped under label {label}, which is popped to lo"
            ))
            .with_fix("set net.mpls.conf.lo.input=1")
        });
        on_lo.into_iter().chain(hidden).collect()
    }

    fn binding_note(&self, fault: BindingFault, path: &Candidate) -> Remark {
        let binding_sid = match fault {
            BindingFault::Stale { binding_sid, .. } => binding_sid,
            BindingFault::NoRoute(binding_sid) => {
                let cause = format!(
                    "zebra has installed nothing for Binding SID {binding_sid}, so data under it \
                     is lost"
                );
                return Remark::warning(cause).with_fix("see `show sr-te policy` and zebra's log");
            }
        };
        let stale = Remark::warning(format!(
            "zebra's route for Binding SID {binding_sid} is stale, and probes take it as data does"
        ));
        match path
            .labels
            .first()
            .and_then(|&top| Some((top, self.swapped_for(top)?)))
        {
            Some((top, outgoing)) => stale.with_fix(format!(
                "start the segment list with another label before any change to the policy, \
                 since zebra would send {top} where the next hop expects {outgoing}"
            )),
            None => stale.with_fix("remove and add its `binding-sid` line"),
        }
    }

    /// The label that the label table swaps this one for, if it is a different one.
    fn swapped_for(&self, label: Label) -> Option<Label> {
        let hops = &self.host.topology().label_route(label)?.next_hops;
        let mut tops = hops.iter().filter_map(|hop| hop.labels.first().copied());
        tops.find(|&top| top != label)
    }
}
