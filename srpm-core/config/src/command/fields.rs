//! Commands that a program gives field by field, as over gRPC.
//!
//! Each field goes to the command table as one value, so it is checked exactly as a typed one is,
//! and can never be taken for another option.

use std::fmt::Display;

use super::{Change, Command, KEYWORD, LSP_KEYWORD, Ping, Query, matcher};
use crate::error::{Cause, CommandError};
use crate::settings::PsidPath;

/// The options of a `session` line.
#[derive(Clone, Debug, Default)]
pub struct SessionFields {
    pub name: String,
    pub destination: String,
    pub source: Option<String>,
    pub vrf: Option<String>,
    pub labels: Vec<u32>,
    pub l3_service: Option<u32>,
    pub l2_service: Option<u32>,
    pub return_labels: Vec<u32>,
    pub return_address: Option<String>,
    pub profile: Option<String>,
}

/// The options of a `psid` line.
#[derive(Clone, Debug)]
pub struct PsidFields {
    pub label: u32,
    pub path: PsidPath,
    pub reverse_color: Option<u32>,
    pub force: bool,
}

/// The options of `ping mpls`.
#[derive(Clone, Debug)]
pub struct PingFields {
    pub target: TargetFields,
    pub count: Option<u32>,
    pub interval_ms: Option<u32>,
    pub timeout_ms: Option<u32>,
    pub size: Option<u32>,
    pub traffic_class: Option<u32>,
    pub source: Option<String>,
    pub max_loss_percent: Option<u32>,
}

/// The options of `traceroute mpls`.
#[derive(Clone, Debug)]
pub struct TraceFields {
    pub target: TargetFields,
    pub timeout_ms: Option<u32>,
    pub max_ttl: Option<u32>,
    pub traffic_class: Option<u32>,
    pub source: Option<String>,
    pub multipath: bool,
}

/// What `ping mpls` or `traceroute mpls` is to test.
#[derive(Clone, Debug)]
pub enum TargetFields {
    Policy {
        color: u32,
        endpoint: String,
        preference: Option<u32>,
    },
    Prefix(String),
    Adjacency(u32),
    Labels(Vec<u32>),
}

impl SessionFields {
    pub fn check(self) -> Result<Change, CommandError> {
        Words::new(KEYWORD)
            .value("session", self.name)
            .value("destination", self.destination)
            .optional("source", self.source)
            .optional("vrf", self.vrf)
            .optional("labels", stack(&self.labels))
            .optional("l3-service", self.l3_service)
            .optional("l2-service", self.l2_service)
            .optional("return-labels", stack(&self.return_labels))
            .optional("return-address", self.return_address)
            .optional("profile", self.profile)
            .change()
    }
}

impl PsidFields {
    pub fn check(self) -> Result<Change, CommandError> {
        Words::new(KEYWORD)
            .value("psid", self.label)
            .value("headend", self.path.headend)
            .value("color", self.path.color)
            .value("endpoint", self.path.endpoint)
            .optional("preference", self.path.preference)
            .optional("segment-list-id", self.path.segment_list_id)
            .optional("reverse-color", self.reverse_color)
            .flag("force", self.force)
            .change()
    }
}

impl PingFields {
    pub fn check(self) -> Result<Ping, CommandError> {
        (self.target.words_after("ping"))
            .optional("count", self.count)
            .optional("interval", self.interval_ms)
            .optional("timeout", self.timeout_ms)
            .optional("size", self.size)
            .optional("traffic-class", self.traffic_class)
            .optional("source", self.source)
            .optional("max-loss", self.max_loss_percent)
            .ping()
    }
}

impl TraceFields {
    pub fn check(self) -> Result<Ping, CommandError> {
        (self.target.words_after("traceroute"))
            .optional("timeout", self.timeout_ms)
            .optional("max-ttl", self.max_ttl)
            .optional("traffic-class", self.traffic_class)
            .optional("source", self.source)
            .flag("multipath", self.multipath)
            .ping()
    }
}

impl TargetFields {
    fn words_after(self, verb: &str) -> Words {
        let words = Words::new(verb).flag(LSP_KEYWORD, true);
        match self {
            Self::Policy {
                color,
                endpoint,
                preference,
            } => words
                .flag("policy", true)
                .value("color", color)
                .value("endpoint", endpoint)
                .optional("preference", preference),
            Self::Prefix(prefix) => words.value("prefix", prefix),
            Self::Adjacency(label) => words.value("adjacency", label),
            Self::Labels(it) => words.value("labels", stack(&it).unwrap_or_default()),
        }
    }
}

fn stack(labels: &[u32]) -> Option<String> {
    (!labels.is_empty()).then(|| Vec::from_iter(labels.iter().map(u32::to_string)).join("/"))
}

struct Words {
    words: Vec<String>,
    /// The keyword of the first value that is empty or has a space in it.
    not_one_word: Option<&'static str>,
}

impl Words {
    fn new(first: &str) -> Self {
        Self {
            words: vec![first.to_owned()],
            not_one_word: None,
        }
    }

    fn flag(mut self, keyword: &str, is_set: bool) -> Self {
        self.words.extend(is_set.then(|| keyword.to_owned()));
        self
    }

    fn value(mut self, keyword: &'static str, value: impl Display) -> Self {
        let value = value.to_string();
        if value.is_empty() || value.contains(char::is_whitespace) {
            self.not_one_word.get_or_insert(keyword);
        }
        self.words.extend([keyword.to_owned(), value]);
        self
    }

    fn optional(self, keyword: &'static str, value: Option<impl Display>) -> Self {
        match value {
            Some(value) => self.value(keyword, value),
            None => self,
        }
    }

    fn command(self) -> Result<Command, CommandError> {
        if let Some(keyword) = self.not_one_word {
            return Err(Cause::NotOneWord(keyword).into());
        }
        matcher::check_length(self.words.iter().map(|word| word.len() + 1).sum::<usize>() - 1)?;
        Command::of(matcher::find_words(self.words.iter().map(String::as_str))?)
    }

    fn ping(self) -> Result<Ping, CommandError> {
        match self.command()? {
            Command::Query(Query::Ping(ping)) => Ok(*ping),
            _ => Err(Cause::PingsNothing.into()),
        }
    }

    fn change(self) -> Result<Change, CommandError> {
        match self.command()? {
            Command::Configure(change) => Ok(change),
            Command::Query(_) => Err(Cause::CreatesNothing.into()),
        }
    }
}
