//! What the IGP's report says of a path, to explain it if the session fails.

use std::net::IpAddr;

use srpm_protocol::mpls::Label;

use super::Path;
use crate::Facts;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Clues {
    /// The worst that can be said of the labels and the return labels.
    pub doubt: Option<LabelDoubt>,
    /// The far end can answer under the source's Prefix SID.
    pub source_has_sid: bool,
}

/// None of these proves a fault: another router may have another SRGB, and the IGP does not say
/// whether one router has two addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LabelDoubt {
    /// It lies in the block of the Prefix SIDs, and is none of them.
    Unassigned(Label),
    /// The last label is the Prefix SID of this address, which is not the destination.
    EndsAt(IpAddr),
    /// It means something only to the router that reads it, as an Adjacency SID does.
    Unchecked(Label),
}

impl Facts<'_> {
    pub(super) fn clues(self, path: &Path) -> Clues {
        let (sids, ends) = (self.prefix_sids, &path.ends);
        // This router's own label table has vouched for the first label.
        let later = path.labels.iter().skip(1);
        let back = ends.return_labels.iter().flat_map(|labels| labels.iter());
        let mut unknown = (later.chain(back).copied())
            .filter(|&label| label >= Label::FIRST_UNRESERVED && !sids.contains(label));
        let unassigned = unknown.clone().find(|&it| self.is_among_prefix_sids(it));
        let last_owner = path.labels.last().and_then(|&last| sids.owner(last));
        let ends_at = last_owner.filter(|&owner| {
            (ends.destination).is_some_and(|it| it != owner && it.is_ipv4() == owner.is_ipv4())
        });
        Clues {
            doubt: (unassigned.map(LabelDoubt::Unassigned))
                .or(ends_at.map(LabelDoubt::EndsAt))
                .or(unknown.next().map(LabelDoubt::Unchecked)),
            source_has_sid: ends.source.is_some_and(|it| sids.of(it).is_some()),
        }
    }

    fn is_among_prefix_sids(self, label: Label) -> bool {
        let blocks = self.reports.zebra.iter().flat_map(|it| &it.label_holders);
        blocks
            .map(|block| block.first..=block.last)
            .find(|block| block.contains(&label.get()))
            .is_some_and(|block| self.prefix_sids.has_any_in(block))
    }
}
