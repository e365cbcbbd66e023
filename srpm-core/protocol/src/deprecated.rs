//! Earlier names, kept so that code which uses them still compiles.
//!
//! An enum's earlier name is a re-export in its module, since `use Alias::Variant` does not work
//! through a type alias.

use crate::lsp_ping::{Query, ReplyPath};
use crate::mpls::{self, Label};
use crate::rfc6374::SessionId;
use crate::stamp::ReflectorInfo;

#[deprecated(note = "renamed to `ReflectorInfo`")]
pub type Told = ReflectorInfo;

#[deprecated(note = "renamed to `MAX_LABELS`")]
pub const MOST_LABELS: usize = mpls::MAX_LABELS;

#[deprecated(note = "renamed to `MAX_ENTRIES`")]
pub const MOST_ENTRIES: usize = mpls::MAX_ENTRIES;

impl Label {
    #[deprecated(note = "renamed to `Label::MAX`")]
    pub const LARGEST: Self = Self::MAX;
}

impl SessionId {
    #[deprecated(note = "renamed to `SessionId::MAX`")]
    pub const LARGEST: Self = Self::MAX;
}

impl Query<'_> {
    #[deprecated(note = "renamed to `reply_path`")]
    pub fn way_back(&self) -> ReplyPath<'_> {
        self.reply_path()
    }
}
