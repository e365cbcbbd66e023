//! The names, types and labels of the Prometheus metrics.

use std::collections::{BTreeMap, BTreeSet};

use crate::records::{assert_kept, lines};
use crate::scrape::scrape;
use crate::shapes::Shapes;
use crate::words::quoted_in;

type Words = BTreeSet<String>;

#[test]
fn a_scrape_has_every_released_metric_with_its_type_and_labels() {
    assert_kept(|release| {
        let now = Scraped::parse(&scrape(Shapes::of(release)));
        let released = lines(release, "metrics.txt");
        let check = |line: &String| now.lacks(line).map(|it| format!("{line}\n  now: {it}"));
        released.iter().filter_map(check).collect()
    });
}

#[derive(Default)]
struct Scraped {
    /// The type and the labels of each metric.
    metrics: BTreeMap<String, (String, Words)>,
    /// By label.
    values: BTreeMap<String, Words>,
}

impl Scraped {
    /// No value of a label here holds a comma or a quote.
    fn parse(text: &str) -> Self {
        let (mut scraped, mut name) = (Self::default(), "");
        for line in text.lines() {
            if let Some(declaration) = line.strip_prefix("# TYPE ") {
                let kind;
                (name, kind) = declaration.split_once(' ').unwrap();
                (scraped.metrics).insert(name.to_owned(), (kind.to_owned(), Words::new()));
            } else if !line.starts_with('#') {
                let pairs = line.split(['{', '}']).nth(1).unwrap_or_default();
                for (label, value) in pairs.split(',').filter_map(|it| it.split_once('=')) {
                    let (_, labels) = scraped.metrics.get_mut(name).unwrap();
                    labels.insert(label.to_owned());
                    let values = scraped.values.entry(label.to_owned()).or_default();
                    values.insert(value.replace('"', ""));
                }
            }
        }
        // The engine names the protocols, so the scrape had only the stand-in's.
        let protocols = quoted_in("engine/src/snapshot/responder.rs");
        (scraped.values).insert("protocol".to_owned(), protocols.into_iter().collect());
        scraped
    }

    /// What there is in place of a line of the record, if that no longer holds.
    fn lacks(&self, line: &str) -> Option<String> {
        let mut words = line.split(' ').map(str::to_owned);
        let (kind, name) = (words.next().unwrap(), words.next().unwrap());
        let released = Words::from_iter(words);
        if kind != "values" {
            // A new label would start new series, so none may be added.
            let now = self.metrics.get(&name);
            return (now != Some(&(kind, released))).then(|| format!("{now:?}"));
        }
        let now = self.values.get(&name).cloned().unwrap_or_default();
        let is_kept = match name.as_str() {
            // Many metrics have it. A word renamed in one of them shows only as a new word.
            "direction" => now == released,
            _ => now.is_superset(&released),
        };
        (!is_kept).then(|| format!("{now:?}"))
    }
}
