//! The keys, types and words of the JSON outputs.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use srpm_view::{bgp_ls, history, interfaces, ping, policies, psids, responder, sessions, summary};

use crate::records::assert_kept;
use crate::shapes::{Pick, STEPS, Shapes};
use crate::words::written_under;

const MADE_UP: &str = "madeUp";

#[test]
fn released_documents_survive_a_trip_through_todays_views() {
    assert_kept(|release| {
        let shapes = Shapes::of(release);
        let mut breaks = BTreeSet::new();
        for output in shapes.outputs() {
            let bare = (0..STEPS).map(|level| (0, Some(level)));
            for (choice, bare_level) in (0..STEPS).map(|choice| (choice, None)).chain(bare) {
                let document = shapes.document(output, Pick { choice, bare_level });
                let found = match round_trip(output, &document) {
                    Ok(now) => differences(&document, &now),
                    Err(error) => vec![error.to_string()],
                };
                breaks.extend(found.iter().map(|it| format!("{output}: {it}")));
            }
        }
        breaks.into_iter().collect()
    });
}

/// A view that holds text or a map lets any word through, so the trip proves nothing of those.
#[test]
fn released_words_that_a_view_takes_as_text_are_still_written() {
    assert_kept(|release| {
        let shapes = Shapes::of(release);
        let mut breaks = Vec::new();
        for output in shapes.outputs() {
            for (place, released) in unchecked_words(&shapes, output) {
                let now = written_under(&place);
                let lost = released.iter().filter(|word| !now.contains(word));
                breaks.extend(lost.map(|word| format!("{output}: {place} lacks {word:?}")));
            }
        }
        breaks
    });
}

fn round_trip(output: &str, document: &Value) -> serde_json::Result<Value> {
    fn through<T: Serialize + DeserializeOwned>(document: Value) -> serde_json::Result<Value> {
        serde_json::to_value(serde_json::from_value::<T>(document)?)
    }
    let trip = match output {
        "show summary" => through::<summary::Summary>,
        "show sessions" => through::<sessions::Sessions>,
        "show history" => through::<history::HistoryView>,
        "show interfaces" => through::<interfaces::Interfaces>,
        "show policies" => through::<policies::Policies>,
        "show psids" => through::<psids::Psids>,
        "show responder" => through::<responder::ResponderOutput>,
        "show bgp-ls" => through::<bgp_ls::BgpLsView>,
        "ping" => through::<ping::PingResults>,
        _ => panic!("name the view of `{output}` here"),
    };
    trip(without_nulls(document))
}

fn without_nulls(value: &Value) -> Value {
    match value {
        Value::Array(items) => items.iter().map(without_nulls).collect(),
        Value::Object(keys) => (keys.iter().filter(|(_, value)| !value.is_null()))
            .map(|(key, value)| (key.clone(), without_nulls(value)))
            .collect(),
        other => other.clone(),
    }
}

/// Keys may be added. One that is null in `released` must be absent.
fn differences(released: &Value, now: &Value) -> Vec<String> {
    let differs = |(place, released): (String, &Value)| {
        let now = now.pointer(&place);
        let is_kept = match released {
            Value::Null => now.is_none(),
            Value::Object(_) => now.is_some_and(Value::is_object),
            Value::Array(_) => now.is_some_and(Value::is_array),
            _ => now == Some(released),
        };
        let now = now.map_or("absent".to_owned(), Value::to_string);
        (!is_kept).then(|| format!("{place} is now {now}"))
    };
    places(released).into_iter().filter_map(differs).collect()
}

/// Every value in a document, with its JSON Pointer.
fn places(value: &Value) -> Vec<(String, &Value)> {
    let children = match value {
        Value::Array(items) => Vec::from_iter((0..).map(|at| at.to_string()).zip(items)),
        Value::Object(keys) => Vec::from_iter(keys.iter().map(|(key, it)| (key.clone(), it))),
        _ => Vec::new(),
    };
    let mut all = vec![(String::new(), value)];
    for (step, child) in children {
        let below = places(child).into_iter();
        all.extend(below.map(|(place, value)| (format!("/{step}{place}"), value)));
    }
    all
}

/// The released words of each place where a made-up word or key survives the trip as well.
fn unchecked_words(shapes: &Shapes, output: &str) -> BTreeMap<String, BTreeSet<String>> {
    let pick = |choice| Pick {
        choice,
        bare_level: None,
    };
    let documents = Vec::from_iter((0..STEPS).map(|it| shapes.document(output, pick(it))));
    let mut unchecked = BTreeMap::new();
    for (place, value) in places(&documents[0]) {
        let (words, made_up) = match value {
            Value::Object(keys) => {
                let mut more = keys.clone();
                more.extend(keys.values().next().map(|it| (MADE_UP.into(), it.clone())));
                (BTreeSet::from_iter(keys.keys().cloned()), more.into())
            }
            _ => {
                let words = documents
                    .iter()
                    .filter_map(|it| it.pointer(&place)?.as_str());
                (
                    BTreeSet::from_iter(words.map(str::to_owned)),
                    Value::from(MADE_UP),
                )
            }
        };
        // A single one is only a sample, of a name or a number.
        if words.len() < 2 {
            continue;
        }
        let mut document = documents[0].clone();
        *document.pointer_mut(&place).unwrap() = made_up;
        if round_trip(output, &document).is_ok_and(|now| now.to_string().contains(MADE_UP)) {
            unchecked.insert(place, words);
        }
    }
    unchecked
}
