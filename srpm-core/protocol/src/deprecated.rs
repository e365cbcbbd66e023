//! Earlier names of methods and associated constants, kept so that code which uses them still
//! compiles.
//!
//! Any other earlier name is in the module that exports it. An enum's is a re-export, since
//! `use Alias::Variant` does not work through a type alias.

use crate::lsp_ping::{Query, ReplyPath};
use crate::mpls::Label;
use crate::rfc6374::SessionId;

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
