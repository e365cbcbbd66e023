//! Pieces of text output.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

/// Columns as wide as their widest cell. A row may have notes, which go under it.
pub(super) struct Table<const N: usize> {
    rows: Vec<([String; N], Vec<String>)>,
    /// The columns from this one on hold numbers, and are aligned to the right.
    first_number: usize,
}

impl<const N: usize> Table<N> {
    pub(super) fn new(headings: [&str; N], first_number: usize) -> Self {
        Self {
            rows: vec![(headings.map(String::from), Vec::new())],
            first_number,
        }
    }

    pub(super) fn row(&mut self, cells: [String; N], notes: impl IntoIterator<Item = String>) {
        self.rows.push((cells, notes.into_iter().collect()));
    }
}

impl<const N: usize> Display for Table<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let widest = |column: usize| {
            self.rows
                .iter()
                .map(|(cells, _)| cells[column].chars().count())
                .max()
        };
        let widths: [usize; N] = std::array::from_fn(|column| widest(column).unwrap_or(0));
        let indent = f.width().unwrap_or(0);
        for (cells, notes) in &self.rows {
            let padded = cells
                .iter()
                .zip(widths)
                .enumerate()
                .map(|(column, (cell, width))| match column < self.first_number {
                    true => format!("{cell:<width$}"),
                    false => format!("{cell:>width$}"),
                });
            writeln!(
                f,
                "{:indent$}{}",
                "",
                padded.collect::<Vec<_>>().join("  ").trim_end()
            )?;
            for note in notes {
                writeln!(f, "{:indent$}  {note}", "")?;
            }
        }
        Ok(())
    }
}

/// What is not known is a dash.
pub(super) fn or_dash(value: Option<impl Display>) -> String {
    value.map_or_else(|| "-".to_owned(), |value| value.to_string())
}

pub(super) fn decimals(value: Option<f64>, places: usize) -> String {
    or_dash(value.map(|value| format!("{value:.places$}")))
}

/// As FRR prints uptimes.
pub(super) fn age(seconds: u64) -> String {
    let (days, hours) = (seconds / 86_400, seconds / 3600 % 24);
    let minutes = seconds / 60 % 60;
    match days {
        0 => format!("{hours:02}:{minutes:02}:{:02}", seconds % 60),
        _ => format!("{days}d{hours:02}h{minutes:02}m"),
    }
}

/// "3 rate limited, 1 malformed", from camelCase keys.
pub(super) fn counts(counts: &BTreeMap<String, u64>) -> String {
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
pub(super) fn labels(labels: &[u32]) -> String {
    let labels: Vec<_> = labels.iter().map(u32::to_string).collect();
    or_dash((!labels.is_empty()).then(|| labels.join("/")))
}
