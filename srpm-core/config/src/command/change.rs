//! An accepted configuration line, and how it changes a configuration.

use std::net::IpAddr;
use std::sync::{Arc, OnceLock};

use srpm_protocol::mpls::Label;

use super::arguments::Arguments;
use super::line::{Edit, Effect, Target};
use super::matcher::{self, Match};
use super::syntax::{defaults, options};
use super::{CommandError, KEYWORD, table};
use crate::settings::{Config, LineKey, LineText, Psid, PsidPath, Session};

#[derive(Clone, Debug)]
pub struct Change {
    row: usize,
    target: Target,
    action: Action,
    identity: Arguments,
    arguments: Arguments,
    /// The options that were typed with their defaults, and so are not among the arguments.
    reset_options: Vec<&'static str>,
    /// The operator's configuration and the engine's both apply a change, and share its session.
    stored: OnceLock<Arc<Session>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Action {
    Set,
    /// `no` and the identifying part: whatever line has that identity goes.
    Remove,
    /// `no` and a whole line: only that exact line is removed. A mismatch is not an error, because
    /// frr-reload.py answers an error by cutting off words until something does match.
    RemoveExactly,
}

impl Change {
    pub(super) fn new(found: Match, target: Target) -> Self {
        let mut arguments = found.arguments;
        let mut identity = Arguments(arguments.0[..found.identity_length].to_vec());
        let action = match found.negated {
            false => Action::Set,
            true if arguments.0 == identity.0 => Action::Remove,
            true => Action::RemoveExactly,
        };
        let mut reset_options = Vec::new();
        for (keyword, default) in [found.line.identity, found.line.rest]
            .into_iter()
            .flat_map(defaults)
        {
            identity.drop_default(keyword, default);
            let was_typed = arguments.has(keyword);
            arguments.drop_default(keyword, default);
            reset_options.extend(Some(keyword).filter(|it| was_typed && !arguments.has(it)));
        }
        Self {
            row: found.row,
            target,
            action,
            identity,
            arguments,
            reset_options,
            stored: OnceLock::new(),
        }
    }

    /// The path and the label, if this line sets a PSID.
    pub fn psid(&self) -> Option<(PsidPath, Label)> {
        if !matches!((self.target, self.action), (Target::Psid, Action::Set)) {
            return None;
        }
        let (path, psid) = self.psid_arguments().ok()?;
        Some((path, psid.label))
    }

    /// The name, if this line sets or removes a session.
    pub fn session(&self) -> Option<String> {
        self.identity.optional("session")
    }

    pub(crate) fn is_removal(&self) -> bool {
        self.action != Action::Set
    }

    pub(crate) fn removes_psids(&self) -> bool {
        self.is_removal() && matches!(self.target, Target::Psid)
    }

    /// The `no` form that removes exactly this line.
    pub(crate) fn negated(&self) -> Self {
        Self {
            action: Action::RemoveExactly,
            ..self.clone()
        }
    }

    /// The name of the key chain, if this line edits one.
    pub fn key_chain(&self) -> Option<String> {
        self.identity.optional("key-chain")
    }

    fn psid_arguments(&self) -> Result<(PsidPath, Psid), CommandError> {
        let words = &self.arguments;
        let path = PsidPath {
            headend: words.get("headend")?,
            color: words.get("color")?,
            endpoint: words.get("endpoint")?,
            preference: words.optional("preference"),
            segment_list_id: words.optional("segment-list-id"),
        };
        let psid = Psid {
            label: words.get("psid")?,
            reverse_color: words.optional("reverse-color"),
            force: words.has("force"),
            protocol_origin: words.numeric_choice("protocol-origin"),
            originator_asn: words.optional("originator-asn"),
            originator_address: words.optional("originator-address"),
            discriminator: words.optional("discriminator"),
        };
        Ok((path, psid))
    }

    fn key(&self) -> LineKey {
        // A BGP neighbour is known by its address, although its line starts with the local AS.
        match self.identity.optional::<IpAddr>("neighbor") {
            Some(neighbor) => (self.row, neighbor.to_string()),
            None => (self.row, self.identity.to_string()),
        }
    }

    /// Edits `settings`, whose present line with this identity is `old`, and returns the line
    /// that the running configuration then has.
    fn edit<T>(
        &self,
        edit: Edit<T>,
        settings: &mut T,
        old: Option<LineText>,
    ) -> Result<Option<LineText>, CommandError> {
        let text = self.arguments.text();
        let default_line = |default| format!("{} {default}", self.identity);
        if self.action == Action::Set {
            match edit {
                Edit::Setting { set, .. } | Edit::Item { set, .. } => {
                    set(settings, &self.arguments)?
                }
                Edit::Flag(field) => *field(settings) = true,
            }
            return Ok(match edit {
                Edit::Setting { default, .. } if *text == default_line(default) => None,
                _ => Some(text),
            });
        }
        if !old
            .as_ref()
            .is_some_and(|old| self.action == Action::Remove || *old == text)
        {
            return Ok(old);
        }
        match edit {
            Edit::Setting { default, set } => {
                set(settings, &matcher::find(&default_line(default))?.arguments)?;
            }
            Edit::Item { remove, .. } => remove(settings, &self.identity)?,
            Edit::Flag(field) => *field(settings) = false,
        }
        Ok(None)
    }
}

impl Config {
    /// Applies a line, or changes nothing if it is refused. The time is logarithmic in the size of
    /// the configuration.
    pub fn apply(&mut self, change: &Change) -> Result<(), CommandError> {
        let key = change.key();
        match change.target {
            Target::Global(edit) => {
                let old = self.lines.get(&key);
                let new = change.edit(edit, self, old)?;
                self.lines.put(key, new);
            }
            Target::Profile(edit) => {
                let name: String = change.identity.get("profile")?;
                let mut profile = self.profiles.get(&name).cloned().unwrap_or_default();
                let old = profile.lines.get(&key);
                if old.is_none() && change.action != Action::Set {
                    return Ok(());
                }
                let new = change.edit(edit, Arc::make_mut(&mut profile.settings), old)?;
                profile.lines.put(key, new);
                // A profile is removed with its last line, or a reload would leave an empty one
                // behind.
                if profile.lines.is_empty() && change.action != Action::Set {
                    self.profiles.remove(&name);
                } else {
                    self.put_profile(name, profile)?;
                }
            }
            Target::WholeProfile => {
                let name: String = change.identity.get("profile")?;
                if change.action != Action::Set {
                    self.profiles.remove(&name);
                } else if !self.profiles.contains_key(&name) {
                    self.put_profile(name, Default::default())?;
                }
            }
            Target::Psid => self.apply_psid(change)?,
            Target::Session(read) => {
                let name: String = change.identity.get("session")?;
                if change.action == Action::Set {
                    let session = read(&change.arguments)?;
                    let shared = change.stored.get_or_init(|| session.into());
                    self.put_session(name, shared.clone())?;
                } else if change.action == Action::Remove
                    || self.line_replaced_by(change) == Some(change.arguments.text())
                {
                    self.remove_session(&name);
                }
            }
        }
        Ok(())
    }

    /// The options that the line which this one would replace has, and which this one leaves out.
    pub fn options_dropped_by(&self, change: &Change) -> Vec<&'static str> {
        let old = self
            .line_replaced_by(change)
            .filter(|_| !change.is_removal());
        let Some(old) = old.and_then(|text| matcher::find(&text).ok()) else {
            return Vec::new();
        };
        let is_typed =
            |it: &&'static str| change.arguments.has(it) || change.reset_options.contains(it);
        let left_out = options(old.line.rest).into_iter();
        let left_out = left_out.filter(|keywords| !keywords.iter().any(is_typed));
        let mut dropped = Vec::new();
        for keyword in left_out.flatten().filter(|it| old.arguments.has(it)) {
            dropped.extend(Some(keyword).filter(|it| !dropped.contains(it)));
        }
        dropped
    }

    fn line_replaced_by(&self, change: &Change) -> Option<LineText> {
        match change.target {
            Target::Global(_) => self.lines.get(&change.key()),
            Target::Profile(_) => {
                let name: String = change.identity.optional("profile")?;
                self.profiles.get(&name)?.lines.get(&change.key())
            }
            Target::Psid => self.lines.get(&(change.row, change.psid()?.0.to_string())),
            Target::Session(_) => {
                let (name, session) = self.sessions.get_key_value(change.session()?.as_str())?;
                Some(session_line(name, session).into())
            }
            Target::WholeProfile => None,
        }
    }

    /// A removal never fails. If it did, frr-reload.py would shorten the line to its label, and so
    /// remove other lines.
    fn apply_psid(&mut self, change: &Change) -> Result<(), CommandError> {
        let key = |path: PsidPath| (change.row, path.to_string());
        let removed = match change.action {
            Action::Set => {
                let (path, psid) = change.psid_arguments()?;
                self.put_psid(path, psid)?;
                self.lines.put(key(path), Some(change.arguments.text()));
                return Ok(());
            }
            Action::Remove => self.psid_paths(change.identity.get("psid")?).collect(),
            Action::RemoveExactly => {
                let (path, given) = change.psid_arguments()?;
                let ends_at_path = given.reverse_color.is_none()
                    && !given.force
                    && !given.names_a_candidate_path();
                let is_meant =
                    |old: &Psid| *old == given || ends_at_path && old.label == given.label;
                Vec::from_iter(self.psids.get(&path).is_some_and(is_meant).then_some(path))
            }
        };
        for path in removed {
            self.remove_psid(path);
            self.lines.put(key(path), None);
        }
        Ok(())
    }

    /// The running configuration. Profiles come first, so that a session loaded from it never
    /// starts with settings that the next line changes.
    pub fn render(&self) -> String {
        let mut text = String::new();
        for (name, profile) in &self.profiles {
            if profile.lines.is_empty() {
                text += &format!("{KEYWORD} profile {name}\n");
            }
            profile.lines.write(.., &mut text);
        }
        let of_sessions = table::lines()
            .take_while(|it| !matches!(it.effect, Effect::Configure(Target::Session(_))))
            .count();
        self.lines.write(..of_sessions, &mut text);
        text.extend((self.sessions.iter()).map(|(name, it)| session_line(name, it) + "\n"));
        self.lines.write(of_sessions.., &mut text);
        text
    }
}

fn session_line(name: &str, session: &Session) -> String {
    format!("{KEYWORD} session {name} {}", session.words)
}
