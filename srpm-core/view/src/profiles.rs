//! `show performance-measurement profiles`.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Remark, text};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Profiles {
    pub profiles: Vec<Profile>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Profile {
    pub name: String,
    /// By the words that name them, each with the rest of its line. What is off is left out.
    pub settings: BTreeMap<String, String>,
    /// The settings that are not at their defaults.
    pub configured: Vec<String>,
    /// How many lines use it.
    pub users: usize,
    /// The first of those lines, each by the words that identify it.
    pub used_by: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub remarks: Vec<Remark>,
}

impl fmt::Display for Profiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        text::paragraphs(f, &self.profiles)?;
        writeln!(
            f,
            "\nA setting with * is configured, and the others are defaults."
        )
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Profile {}", self.name)?;
        match (
            self.used_by.join(", "),
            self.users - self.used_by.len().min(self.users),
        ) {
            _ if self.users == 0 => writeln!(f, "  Used by nothing")?,
            (users, 0) => writeln!(f, "  Used by {users}")?,
            (users, more) => writeln!(f, "  Used by {users} and {more} more")?,
        }
        for remark in &self.remarks {
            writeln!(f, "  Note: {remark}")?;
        }
        for (name, value) in &self.settings {
            let mark = if self.configured.contains(name) {
                '*'
            } else {
                ' '
            };
            writeln!(f, "{}", format!("  {mark} {name} {value}").trim_end())?;
        }
        Ok(())
    }
}
