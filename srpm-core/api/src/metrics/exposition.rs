//! Prometheus's text format. The client libraries keep a registry of every series, which would
//! double the memory of a session; this keeps nothing between scrapes.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};

use srpm_view::FineHistogram;

/// A metric's name without `srpm_`, and its help. A name that ends in `_total` is a counter's.
#[derive(Clone, Copy)]
pub(super) struct Family(pub &'static str, pub &'static str);

#[derive(Clone, Default)]
pub(super) struct Labels(String);

impl Labels {
    pub(super) fn with(&self, name: &str, value: impl Display) -> Self {
        let mut text = self.0.clone();
        text.extend([if self.0.is_empty() { "" } else { "," }, name, "=\""]);
        for character in value.to_string().chars() {
            match character {
                '\n' => text.push_str("\\n"),
                '"' | '\\' => text.extend(['\\', character]),
                _ => text.push(character),
            }
        }
        Self(text + "\"")
    }

    pub(super) fn with_any(self, name: &str, value: Option<impl Display>) -> Self {
        match value {
            Some(value) => self.with(name, value),
            None => self,
        }
    }
}

/// The text of each family, since a family's lines must stand together.
#[derive(Default)]
pub(super) struct Exposition(BTreeMap<&'static str, String>);

impl Exposition {
    pub(super) fn add(&mut self, family: Family, labels: &Labels, value: impl Display) {
        let kind = if family.0.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        self.line(family, kind, "", labels, value);
    }

    /// What is not known has no sample.
    pub(super) fn add_any(&mut self, family: Family, labels: &Labels, value: Option<impl Display>) {
        value
            .into_iter()
            .for_each(|value| self.add(family, labels, value));
    }

    /// An empty one has no samples.
    pub(super) fn add_histogram(
        &mut self,
        family: Family,
        labels: &Labels,
        histogram: &FineHistogram,
    ) {
        if histogram.is_empty() {
            return;
        }
        let direction = if histogram.is_one_way {
            "forward"
        } else {
            "twoWay"
        };
        let (labels, mut total) = (&labels.with("direction", direction), 0);
        for (bound, count) in histogram.buckets() {
            total += count;
            let bucket = match bound {
                Some(micros) => labels.with("le", seconds(micros)),
                None => labels.with("le", "+Inf"),
            };
            self.line(family, "histogram", "_bucket", &bucket, total);
        }
        self.line(family, "histogram", "_sum", labels, histogram.sum_seconds());
        self.line(family, "histogram", "_count", labels, total);
    }

    /// The text that each family has gained since the last call.
    pub(super) fn take(&mut self) -> impl Iterator<Item = (&'static str, String)> {
        let grown = self.0.iter_mut().filter(|(_, text)| !text.is_empty());
        grown.map(|(&family, text)| (family, std::mem::take(text)))
    }

    fn line(
        &mut self,
        Family(name, help): Family,
        kind: &str,
        suffix: &str,
        Labels(labels): &Labels,
        value: impl Display,
    ) {
        let head = || format!("# HELP srpm_{name} {help}\n# TYPE srpm_{name} {kind}\n");
        let text = self.0.entry(name).or_insert_with(head);
        // Writing to a `String` cannot fail.
        let _ = match labels.is_empty() {
            true => writeln!(text, "srpm_{name}{suffix} {value}"),
            false => writeln!(text, "srpm_{name}{suffix}{{{labels}}} {value}"),
        };
    }
}

/// Rounded to a nanosecond, which keeps the text short.
pub(super) fn seconds(micros: impl Into<f64>) -> f64 {
    (micros.into() * 1e3).round() / 1e9
}

pub(super) fn ratio(percent: f64) -> f64 {
    (percent * 1e6).round() / 1e8
}
