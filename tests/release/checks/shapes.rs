//! Makes JSON documents from the shapes in a release's `json.txt`, whose head explains them.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::{Map, Value, json};

use crate::records::lines;

/// At least as many as the longest `oneOf` has choices, and as the deepest document has levels.
pub const STEPS: usize = 16;

pub struct Shapes(BTreeMap<String, Value>);

/// Which of a shape's documents to make.
#[derive(Clone, Copy, Default)]
pub struct Pick {
    /// The choice to take of each `oneOf`, or its last.
    pub choice: usize,
    /// The level at which optional keys are absent, which shows as null, and the others are empty.
    pub bare_level: Option<usize>,
}

impl Shapes {
    pub fn of(release: &Path) -> Self {
        let parse = |line: String| {
            let (name, shape) = line.split_once(" = ").unwrap();
            (name.to_owned(), serde_json::from_str(shape).unwrap())
        };
        Self(lines(release, "json.txt").into_iter().map(parse).collect())
    }

    /// The names of whole outputs. The others are those of Rust types.
    pub fn outputs(&self) -> impl Iterator<Item = &str> {
        let names = self.0.keys().map(String::as_str);
        names.filter(|name| !name.contains("::"))
    }

    pub fn document(&self, output: &str, pick: Pick) -> Value {
        self.expand(&self.0[output], pick, 0, &[]).unwrap()
    }

    /// `None` where a shape is inside itself for the second time, as a member's members would be.
    fn expand(&self, shape: &Value, pick: Pick, level: usize, within: &[&str]) -> Option<Value> {
        assert!(level < STEPS);
        match shape {
            Value::String(name) if name.starts_with('@') => {
                let depth = within.iter().filter(|outer| *outer == name).count();
                let within = [within, &[name]].concat();
                (depth < 2).then(|| self.expand(&self.0[&name[1..]], pick, level, &within))?
            }
            Value::Array(item) => Some(json!([self.expand(&item[0], pick, level, within)?])),
            Value::Object(keys) => match keys.get("oneOf").and_then(Value::as_array) {
                Some(choices) => {
                    assert!(choices.len() <= STEPS);
                    let choice = &choices[pick.choice.min(choices.len() - 1)];
                    self.expand(choice, pick, level, within)
                }
                None => Some(self.object(keys, pick, level, within).into()),
            },
            sample => Some(sample.clone()),
        }
    }

    fn object(
        &self,
        keys: &Map<String, Value>,
        pick: Pick,
        level: usize,
        within: &[&str],
    ) -> Map<String, Value> {
        let mut object = Map::new();
        for (key, shape) in keys {
            if key.starts_with("...") {
                let mut inner = self.expand(shape, pick, level, within).unwrap();
                object.append(inner.as_object_mut().unwrap());
            } else if let Some(value) = self.expand(shape, pick, level + 1, within) {
                let value = match pick.bare_level == Some(level) {
                    true if key.ends_with('?') => Value::Null,
                    true => emptied(value),
                    false => value,
                };
                object.insert(key.trim_end_matches('?').to_owned(), value);
            }
        }
        object
    }
}

fn emptied(value: Value) -> Value {
    match value {
        Value::Array(_) => json!([]),
        Value::Bool(_) => json!(false),
        Value::Number(number) if number.is_f64() => json!(0.0),
        Value::Number(_) => json!(0),
        other => other,
    }
}
