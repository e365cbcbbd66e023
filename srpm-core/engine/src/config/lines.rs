//! The canonical text of configured lines.

use std::collections::BTreeMap;

/// A row of the command table, and the line's identifying words. Lines are printed in this order.
pub(crate) type LineKey = (usize, String);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Lines(BTreeMap<LineKey, String>);

impl Lines {
    pub(crate) fn get(&self, key: &LineKey) -> Option<String> {
        self.0.get(key).cloned()
    }

    pub(crate) fn put(&mut self, key: LineKey, line: Option<String>) {
        match line {
            Some(line) => self.0.insert(key, line),
            None => self.0.remove(&key),
        };
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn write(&self, text: &mut String) {
        text.extend(self.0.values().flat_map(|line| [line, "\n"]));
    }
}
