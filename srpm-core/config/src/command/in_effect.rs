//! A profile's settings in the words of their lines, with the defaults filled in.

use super::line::{Effect, Line, Target};
use super::syntax::{Node, defaults};
use super::table;
use crate::settings::NamedProfile;

/// `performance-measurement profile NAME`.
const WORDS_BEFORE_SETTING: usize = 3;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SettingInEffect {
    /// The words that `no` takes, such as `advertise interval`.
    pub name: String,
    /// The rest of the line. It is empty for a setting that is only on or off.
    pub value: String,
    pub is_configured: bool,
}

impl NamedProfile {
    /// In the order of the command reference. What is off is left out.
    pub fn settings_in_effect(&self) -> Vec<SettingInEffect> {
        let mut all = Vec::new();
        for (row, line) in table::lines().enumerate() {
            let Effect::Configure(Target::Profile(_)) = line.effect else {
                continue;
            };
            let configured = self.lines.of_row(row).map(|(identity, text)| {
                let name = identity.splitn(WORDS_BEFORE_SETTING + 1, ' ').last();
                let value = text.strip_prefix(identity).unwrap_or_default();
                SettingInEffect {
                    name: name.unwrap_or_default().to_owned(),
                    value: with_defaults(value, line),
                    is_configured: true,
                }
            });
            let before = all.len();
            all.extend(configured);
            all.extend(by_default(line).filter(|_| all.len() == before));
        }
        all
    }
}

fn by_default(line: &Line) -> Option<SettingInEffect> {
    let words = line.identity[WORDS_BEFORE_SETTING..].iter();
    let words = words.map(|node| match node {
        Node::Keyword(keyword) => Some(keyword.text),
        _ => None,
    });
    Some(SettingInEffect {
        name: Option::<Vec<_>>::from_iter(words)?.join(" "),
        value: with_defaults(line.default()?, line),
        is_configured: false,
    })
}

/// Adds the options that a line leaves out while they have their defaults.
fn with_defaults(value: &str, line: &Line) -> String {
    let mut words = Vec::from_iter(value.split_whitespace());
    for (keyword, default) in defaults(line.rest) {
        if !words.contains(&keyword) {
            words.extend([keyword, default]);
        }
    }
    words.join(" ")
}
