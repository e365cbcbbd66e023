//! The sessions and PSIDs that controllers have created. They are in the node's configuration, and
//! not in the one that FRR saves. Where the two conflict, the operator's line wins.

use std::collections::BTreeMap;
use std::fmt;

use crate::command::Change;
use crate::settings::{Config, PsidPath};
use crate::{Cause, CommandError};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Item {
    Session(String),
    Psid(PsidPath),
}

impl Item {
    /// The session or PSID that the line sets. `None` for any other kind of line.
    pub(crate) fn of(change: &Change) -> Option<Self> {
        let psid = || change.psid().map(|(path, _)| Self::Psid(path));
        let session = change.session().filter(|_| !change.is_removal());
        session.map(Self::Session).or_else(psid)
    }

    fn is_in(&self, config: &Config) -> bool {
        match self {
            Self::Session(name) => config.sessions.contains_key(name.as_str()),
            Self::Psid(path) => config.psids.contains_key(path),
        }
    }
}

impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Session(name) => write!(f, "session {name}"),
            Self::Psid(path) => write!(f, "the PSID of {path}"),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Denial {
    #[error("{0} exists already")]
    Exists(Item),
    #[error("{0} does not exist")]
    Missing(Item),
    #[error("{0} is the operator's; remove it in the configuration")]
    Configured(Item),
    #[error(transparent)]
    Refused(#[from] CommandError),
}

#[derive(Default)]
pub struct Controlled {
    items: BTreeMap<Item, Change>,
    /// An operator's line may have removed some of the PSIDs from the configuration.
    may_be_stale: bool,
}

impl Controlled {
    pub fn has(&self, item: &Item) -> bool {
        self.items.contains_key(item)
    }

    pub fn create(&mut self, config: &mut Config, change: Change) -> Result<Item, Denial> {
        let item = Item::of(&change).ok_or(CommandError::from(Cause::CreatesNothing))?;
        if item.is_in(config) {
            return Err(Denial::Exists(item));
        }
        config.apply(&change)?;
        self.items.insert(item.clone(), change);
        Ok(item)
    }

    pub fn delete(&mut self, config: &mut Config, item: Item) -> Result<(), Denial> {
        match self.items.remove(&item) {
            _ if !item.is_in(config) => Err(Denial::Missing(item)),
            Some(change) => Ok(config.apply(&change.negated())?),
            None => Err(Denial::Configured(item)),
        }
    }

    /// Applies a line that the operator's own configuration has accepted, and removes any
    /// controller's items that conflict with it. Returns those.
    pub fn apply_operator_line(
        &mut self,
        config: &mut Config,
        change: &Change,
    ) -> Result<Vec<Item>, CommandError> {
        Item::of(change).inspect(|item| drop(self.items.remove(item)));
        self.may_be_stale |= change.removes_psids();
        let mut dropped = Vec::new();
        while let Err(why) = config.apply(change) {
            let (item, created) = self.take_conflicting(config, change).ok_or(why)?;
            if item.is_in(config) {
                config.apply(&created.negated())?;
                tracing::warn!(
                    "dropped {item}, which a controller created, for the operator's line"
                );
                dropped.push(item);
            }
        }
        let removed = change
            .session()
            .map(Item::Session)
            .filter(|it| !it.is_in(config));
        removed.inspect(|item| drop(self.items.remove(item)));
        Ok(dropped)
    }

    /// Takes out an item that may conflict with the operator's line: a PSID with its label, or else
    /// any one item under the same limit. The operator may already have removed it.
    fn take_conflicting(&mut self, config: &Config, change: &Change) -> Option<(Item, Change)> {
        // Sessions sort before PSIDs.
        let Some((path, label)) = change.psid() else {
            let first = self.items.first_entry()?;
            return matches!(first.key(), Item::Session(_)).then(|| first.remove_entry());
        };
        if let Some(rival) = config.conflicting_psid_path(path, label) {
            return self.items.remove_entry(&Item::Psid(rival));
        }
        let last = self.items.last_entry()?;
        matches!(last.key(), Item::Psid(_)).then(|| last.remove_entry())
    }

    /// Forgets the controllers' items that an operator's `no` has removed.
    pub fn forget_removed(&mut self, config: &Config) {
        if std::mem::take(&mut self.may_be_stale) {
            self.items.retain(|item, _| item.is_in(config));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::command::{Command, KEYWORD, parse};
    use crate::settings::{MAX_PSIDS, MAX_SESSIONS};

    fn change(words: &str) -> Change {
        match parse(&format!("{KEYWORD} {words}")).unwrap() {
            Command::Configure(change) => change,
            Command::Query(_) => panic!("{words}"),
        }
    }

    fn created(lines: &[&str]) -> (Controlled, Config) {
        let (mut controlled, mut config) = (Controlled::default(), Config::default());
        for line in lines.iter().map(|words| change(words)) {
            controlled.create(&mut config, line).unwrap();
        }
        (controlled, config)
    }

    #[test]
    fn the_operator_takes_over_a_name() {
        let (mut controlled, mut config) = created(&["session a destination 192.0.2.1"]);
        let line = "session a destination 192.0.2.2";
        controlled
            .apply_operator_line(&mut config, &change(line))
            .unwrap();
        let denial = controlled.delete(&mut config, Item::Session("a".into()));
        assert!(matches!(denial, Err(Denial::Configured(_))));
        assert_eq!(config, Config::from_lines(&[line]).unwrap());
    }

    #[test]
    fn the_operators_psid_evicts_only_the_one_in_its_way() {
        let psid = |label, color| {
            format!("psid {label} headend 192.0.2.1 color {color} endpoint 192.0.2.3")
        };
        let (mut controlled, mut config) = created(&[&psid(100, 1), &psid(200, 2)]);
        controlled
            .apply_operator_line(&mut config, &change(&psid(100, 3)))
            .unwrap();
        assert_eq!(
            config,
            Config::from_lines(&[&psid(200, 2), &psid(100, 3)]).unwrap()
        );
        assert_eq!(controlled.items.len(), 1);
    }

    /// Making room by starting afresh would take this test hours.
    #[test]
    fn at_a_limit_each_line_of_the_operators_evicts_one_item_of_its_kind() {
        const TAKEN: usize = 2000;
        let session = |name, nth| format!("session {name}{nth} destination 192.0.2.1");
        let psid = |color, nth| {
            format!("psid 16 headend ::1 color {color} endpoint 2001:db8:{color}::{nth:x}")
        };
        let sessions = (0..MAX_SESSIONS).map(|nth| session("theirs", nth));
        let lines = Vec::from_iter(sessions.chain((0..MAX_PSIDS).map(|nth| psid(1, nth))));
        let (mut controlled, mut config) =
            created(&Vec::from_iter(lines.iter().map(String::as_str)));
        let gone = change("session theirs0 destination 192.0.2.1").negated();
        controlled.apply_operator_line(&mut config, &gone).unwrap();
        for line in (0..TAKEN).flat_map(|nth| [session("own", nth), psid(2, nth)]) {
            controlled
                .apply_operator_line(&mut config, &change(&line))
                .unwrap();
        }
        let own_sessions = config
            .sessions
            .keys()
            .filter(|name| name.starts_with("own"));
        let own_psids = config.psids.keys().filter(|path| path.color == 2);
        assert_eq!((own_sessions.count(), own_psids.count()), (TAKEN, TAKEN));
        assert_eq!(
            (config.sessions.len(), config.psids.len()),
            (MAX_SESSIONS, MAX_PSIDS)
        );
        assert_eq!(controlled.items.len(), MAX_SESSIONS + MAX_PSIDS - 2 * TAKEN);
    }
}
