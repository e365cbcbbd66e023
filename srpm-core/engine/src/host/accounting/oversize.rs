//! Packets that are too large for a Binding SID's route.

use std::collections::BTreeMap;

use srpm_config::PolicyKey;
use srpm_dataplane::{Channel, Oversize, SizeLimit};
use srpm_plan::Counter;
use srpm_protocol::mpls::Label;

use super::Accounting;
use crate::host::psids::BindingSidMtu;

pub(super) fn size_limits(
    mtus: &BTreeMap<PolicyKey, BindingSidMtu>,
    channels: &BTreeMap<Counter, Channel>,
) -> BTreeMap<Label, SizeLimit> {
    let limit = |(&key, mtu): (&PolicyKey, &BindingSidMtu)| {
        let mut limit = SizeLimit::new(mtu.with_psid, mtu.without_psid);
        // The bypass is on even while the PSID is withheld, since zebra may add that at any time.
        limit.bypass = mtu.bypass;
        let channel = channels.get(&Counter::PsidSent(key, mtu.psid));
        limit.dropped = channel.copied().filter(|_| mtu.is_psid_on_data);
        (mtu.bypass.is_some() || mtu.is_psid_on_data).then_some((mtu.binding_sid, limit))
    };
    mtus.iter().filter_map(limit).collect()
}

impl Accounting {
    /// Since the last `clear`. `None` if there were none.
    pub(crate) fn oversize(&self, mtu: &BindingSidMtu) -> Option<Oversize> {
        self.programs.as_ref().ok()?.oversize(mtu.binding_sid)
    }

    pub(crate) fn clear_oversizes(&mut self) {
        self.programs.iter_mut().for_each(|it| it.clear_oversizes());
    }
}
