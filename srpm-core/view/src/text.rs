//! Pieces of text output.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

pub(crate) const FROM_CONTROLLER: &str = "created by a controller, and not saved";

/// Columns as wide as their widest cell. A row may have notes, which go under it.
pub(crate) struct Table<const N: usize> {
    /// Each row's cells and then its notes. A string for each would take ten times the memory.
    text: String,
    /// Where in `text` each row's cells end, and then its notes.
    rows: Vec<([u32; N], u32)>,
    widths: [usize; N],
    /// The columns from this one on hold numbers, and are aligned to the right.
    first_number: usize,
}

impl<const N: usize> Table<N> {
    pub(crate) fn new(headings: [&str; N], first_number: usize) -> Self {
        let mut table = Self {
            text: String::new(),
            rows: Vec::new(),
            widths: [0; N],
            first_number,
        };
        table.row(headings.map(String::from), None);
        table
    }

    pub(crate) fn row(&mut self, cells: [String; N], notes: impl IntoIterator<Item = String>) {
        let ends = std::array::from_fn(|column| {
            self.widths[column] = self.widths[column].max(cells[column].chars().count());
            self.text += &cells[column];
            self.text.len() as u32
        });
        self.text.extend(notes.into_iter().map(|note| note + "\n"));
        self.rows.push((ends, self.text.len() as u32));
    }
}

impl<const N: usize> Display for Table<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (indent, mut start) = (f.width().unwrap_or(0), 0);
        let mut text_until =
            |end: u32| &self.text[std::mem::replace(&mut start, end as usize)..end as usize];
        for &(ends, end_of_notes) in &self.rows {
            let padded: [_; N] = std::array::from_fn(|column| {
                let (cell, width) = (text_until(ends[column]), self.widths[column]);
                match column < self.first_number {
                    true => format!("{cell:<width$}"),
                    false => format!("{cell:>width$}"),
                }
            });
            writeln!(f, "{:indent$}{}", "", padded.join("  ").trim_end())?;
            for note in text_until(end_of_notes).lines() {
                writeln!(f, "{:indent$}  {note}", "")?;
            }
        }
        Ok(())
    }
}

/// Writes the items with an empty line between them.
pub(crate) fn paragraphs(f: &mut fmt::Formatter<'_>, all: &[impl Display]) -> fmt::Result {
    let gaps = std::iter::once("").chain(std::iter::repeat("\n"));
    (gaps.zip(all)).try_for_each(|(gap, paragraph)| write!(f, "{gap}{paragraph}"))
}

/// What is not known is a dash.
pub(crate) fn unaccounted(count: u64) -> String {
    format!("{count} more were sent while the far end's counter started again")
}

pub(crate) fn or_dash(value: Option<impl Display>) -> String {
    value.map_or_else(|| "-".to_owned(), |value| value.to_string())
}

pub(crate) fn decimals(value: Option<f64>, places: usize) -> String {
    or_dash(value.map(|value| format!("{value:.places$}")))
}

/// A duration in the form of FRR's uptimes.
pub(crate) fn age(seconds: u64) -> String {
    let (days, hours) = (seconds / 86_400, seconds / 3600 % 24);
    let minutes = seconds / 60 % 60;
    match days {
        0 => format!("{hours:02}:{minutes:02}:{:02}", seconds % 60),
        _ => format!("{days}d{hours:02}h{minutes:02}m"),
    }
}

/// "3 rate limited, 1 malformed", from camelCase keys.
pub(crate) fn counts(counts: &BTreeMap<String, u64>) -> String {
    let in_words = |(key, count): (&String, &u64)| {
        let mut text = format!("{count} ");
        for letter in key.chars() {
            text.extend(letter.is_ascii_uppercase().then_some(' '));
            text.push(letter.to_ascii_lowercase());
        }
        text
    };
    match counts.is_empty() {
        true => "none".to_owned(),
        false => counts.iter().map(in_words).collect::<Vec<_>>().join(", "),
    }
}

/// `16002/16003`.
pub(crate) fn labels(labels: &[u32]) -> String {
    let labels: Vec<_> = labels.iter().map(u32::to_string).collect();
    or_dash((!labels.is_empty()).then(|| labels.join("/")))
}

/// "1 link", "2 links".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
