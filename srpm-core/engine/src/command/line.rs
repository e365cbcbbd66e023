//! What a row of the command table holds.

use super::arguments::Arguments;
use super::syntax::{Node, Sequence, word};
use super::{CommandError, Query};
use crate::config::{Config, Profile};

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
}

/// Must check before it changes anything, so that a refusal leaves `T` as it was.
type Apply<T> = fn(&mut T, &Arguments) -> Result<(), CommandError>;

#[derive(Debug)]
pub(super) struct Edit<T> {
    pub set: Apply<T>,
    pub undo: Undo<T>,
}

#[derive(Debug)]
pub(super) enum Undo<T> {
    /// The canonical words of `rest` that hold when the line is absent.
    Default(&'static str),
    /// Gets the identity's words, and is called only when the line is present.
    Remove(Apply<T>),
}

// Deriving these would demand `T: Copy`.
impl<T> Copy for Edit<T> {}
impl<T> Clone for Edit<T> {
    fn clone(&self) -> Self {
        *self
    }
}
impl<T> Copy for Undo<T> {}
impl<T> Clone for Undo<T> {
    fn clone(&self) -> Self {
        *self
    }
}

/// A line that adds something, which `no` takes away.
pub(super) const fn item(set: Apply<Config>, remove: Apply<Config>) -> Effect {
    let undo = Undo::Remove(remove);
    Effect::Configure(Target::Global(Edit { set, undo }))
}

/// A line that changes a value, which `no` returns to `default`.
pub(super) const fn setting(default: &'static str, set: Apply<Config>) -> Effect {
    let undo = Undo::Default(default);
    Effect::Configure(Target::Global(Edit { set, undo }))
}

/// The same for a value in a profile.
pub(super) const fn profile_setting(default: &'static str, set: Apply<Profile>) -> Effect {
    let undo = Undo::Default(default);
    Effect::Configure(Target::Profile(Edit { set, undo }))
}

/// A line in a profile that turns something on, which `no` turns off.
pub(super) const fn profile_item(set: Apply<Profile>, remove: Apply<Profile>) -> Effect {
    let undo = Undo::Remove(remove);
    Effect::Configure(Target::Profile(Edit { set, undo }))
}

/// A value in a profile that may be absent. For `no`, `store` gets words without the value.
pub(super) const fn profile_option(store: Apply<Profile>) -> Effect {
    profile_item(store, store)
}
