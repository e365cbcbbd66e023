//! The canonical text of configured lines.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeBounds;
use std::sync::Arc;

use zeroize::Zeroizing;

/// A row of the command table, and the line's identifying words. Lines are printed in this order.
pub type LineKey = (usize, String);

/// Wiped when it is dropped, since a line may hold a secret.
pub type LineText = Zeroizing<String>;

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Lines(BTreeMap<LineKey, Arc<LineText>>);

impl Lines {
    pub(crate) fn get(&self, key: &LineKey) -> Option<LineText> {
        self.0.get(key).map(|line| LineText::clone(line))
    }

    pub(crate) fn put(&mut self, key: LineKey, line: Option<LineText>) {
        match line {
            // A copy has no spare capacity, and leaves no secret behind as shrinking might.
            Some(line) => self.0.insert(key, Arc::new(line.clone())),
            None => self.0.remove(&key),
        };
    }

    /// Each line of one row of the table: its identifying words, and all of it.
    pub(crate) fn of_row(&self, row: usize) -> impl Iterator<Item = (&str, &str)> {
        let lines = self.0.range((row, String::new())..(row + 1, String::new()));
        lines.map(|((_, identity), text)| (identity.as_str(), text.as_str()))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Writes the lines of these rows.
    pub(crate) fn write(&self, rows: impl RangeBounds<usize>, text: &mut String) {
        let lines = self.0.iter().filter(|((row, _), _)| rows.contains(row));
        text.extend(lines.flat_map(|(_, line)| [line.as_str(), "\n"]));
    }
}

/// Only the identifying words, which hold no secret.
impl fmt::Debug for Lines {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}
