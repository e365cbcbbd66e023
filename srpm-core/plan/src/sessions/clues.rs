//! What the IGP's report says of a path, to explain it if the session fails.

use std::ops::RangeInclusive;

use srpm_protocol::mpls::Label;

use super::{Clues, LabelDoubt, Path};
use crate::Facts;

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
        (self.blocks_of_prefix_sids()).any(|block| block.contains(&label.get()))
    }

    pub(super) fn blocks_of_prefix_sids(self) -> impl Iterator<Item = RangeInclusive<u32>> {
        let blocks = self.reports.zebra.iter().flat_map(|it| &it.label_holders);
        let blocks = blocks.map(|block| block.first..=block.last);
        blocks.filter(|block| self.prefix_sids.has_any_in(block.clone()))
    }
}
