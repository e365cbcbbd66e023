//! What a row of the command table holds.

use super::arguments::Arguments;
use super::syntax::{Node, Sequence, word};
use super::{CommandError, Query};
use crate::settings::{Config, Profile, Session};

pub(super) const NO: Node = word("no", "Negate a command or set its defaults");

#[derive(Debug)]
pub(super) struct Line {
    /// The words that tell which thing the line is about. A second line with the same ones
    /// replaces the first, and they are enough after `no`. To let a line repeat, put its value here.
    pub identity: Sequence,
    pub rest: Sequence,
    pub effect: Effect,
    /// For the reference manual, in Markdown.
    pub about: &'static str,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Effect {
    Configure(Target),
    Query(fn(&Arguments) -> Result<Query, CommandError>),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Target {
    Global(Edit<Config>),
    /// A setting of the profile that the line names.
    Profile(Edit<Profile>),
    /// The profile itself.
    WholeProfile,
    /// A PSID, which is known by its path although the line starts with its label.
    Psid,
    /// A session, which the function reads. There may be so many that each keeps its own text.
    Session(fn(&Arguments) -> Result<Session, CommandError>),
}

/// Must check before it changes anything, so that a refusal leaves `T` as it was.
type Apply<T> = fn(&mut T, &Arguments) -> Result<(), CommandError>;

#[derive(Debug)]
pub(super) enum Edit<T> {
    Setting {
        /// The canonical words of `rest` that hold when the line is absent.
        default: &'static str,
        set: Apply<T>,
    },
    Item {
        set: Apply<T>,
        /// Gets the identity's words, and is called only when the line is present.
        remove: Apply<T>,
    },
    /// A field that is true while the line is present.
    Flag(fn(&mut T) -> &mut bool),
}

// Deriving these would demand `T: Copy`.
impl<T> Copy for Edit<T> {}
impl<T> Clone for Edit<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl Line {
    /// Whether `no` and the identity alone remove the line. `timestamps` needs its last word too,
    /// or the released abbreviations of `no … timestamp-and-forward` would be ambiguous.
    pub(super) fn is_removed_by_identity(&self) -> bool {
        !matches!(self.identity, [_, Node::Keyword(keyword)] if keyword.text == "timestamps")
    }
    /// The words of `rest` that hold when the line is absent, if it is a setting.
    pub(super) fn default(&self) -> Option<&'static str> {
        match self.effect {
            Effect::Configure(
                Target::Global(Edit::Setting { default, .. })
                | Target::Profile(Edit::Setting { default, .. }),
            ) => Some(default),
            _ => None,
        }
    }
}

/// A line that adds something, which `no` takes away.
pub(super) const fn item(set: Apply<Config>, remove: Apply<Config>) -> Effect {
    Effect::Configure(Target::Global(Edit::Item { set, remove }))
}

/// A line that changes a value, which `no` returns to `default`.
pub(super) const fn setting(default: &'static str, set: Apply<Config>) -> Effect {
    Effect::Configure(Target::Global(Edit::Setting { default, set }))
}

/// A line that turns something on, which `no` turns off.
pub(super) const fn flag(field: fn(&mut Config) -> &mut bool) -> Effect {
    Effect::Configure(Target::Global(Edit::Flag(field)))
}

/// A value that may be absent. For `no`, `store` gets words without the value.
pub(super) const fn option(store: Apply<Config>) -> Effect {
    item(store, store)
}

pub(super) const fn profile_setting(default: &'static str, set: Apply<Profile>) -> Effect {
    Effect::Configure(Target::Profile(Edit::Setting { default, set }))
}

pub(super) const fn profile_flag(field: fn(&mut Profile) -> &mut bool) -> Effect {
    Effect::Configure(Target::Profile(Edit::Flag(field)))
}

pub(super) const fn profile_option(store: Apply<Profile>) -> Effect {
    let (set, remove) = (store, store);
    Effect::Configure(Target::Profile(Edit::Item { set, remove }))
}
