//! Requests as the lines that an operator would type, so that one table checks both.

use std::fmt::Display;

use tonic::Status;

use super::proto::{self, ping_request::Target};
use crate::command::{
    self, Change, Command, KEYWORD, LSP_KEYWORD, MAX_GENERATED_NAME_LENGTH, Ping, Query,
};
use crate::config::PsidPath;
use crate::controlled::Item;

struct Line {
    text: String,
    /// The keyword of a value that is not one word, and so could pass for other options.
    fault: Option<&'static str>,
}

impl Line {
    fn new(start: &str) -> Self {
        Self {
            text: start.to_owned(),
            fault: None,
        }
    }

    fn word(mut self, keyword: &str, is_wanted: bool) -> Self {
        self.text
            .extend([" ", keyword].into_iter().filter(|_| is_wanted));
        self
    }

    fn with(mut self, keyword: &'static str, value: impl Display) -> Self {
        let value = value.to_string();
        if value.is_empty() || value.contains(char::is_whitespace) {
            self.fault.get_or_insert(keyword);
        }
        self.word(keyword, true).word(&value, true)
    }

    fn with_any(self, keyword: &'static str, value: Option<impl Display>) -> Self {
        value
            .into_iter()
            .fold(self, |line, value| line.with(keyword, value))
    }

    fn parse(self) -> Result<Command, Status> {
        match self.fault {
            Some(keyword) => Err(Status::invalid_argument(format!(
                "{keyword} must be one word"
            ))),
            None => {
                command::parse(&self.text).map_err(|it| Status::invalid_argument(it.to_string()))
            }
        }
    }

    fn creation(self) -> Result<(Item, Change), Status> {
        if let Command::Configure(change) = self.parse()?
            && let Some(item) = Item::of(&change)
        {
            return Ok((item, change));
        }
        Err(Status::invalid_argument("the request creates nothing"))
    }
}

fn stack(labels: &[u32]) -> Option<String> {
    (!labels.is_empty()).then(|| Vec::from_iter(labels.iter().map(u32::to_string)).join("/"))
}

pub(super) fn session(request: proto::CreateSessionRequest) -> Result<(Item, Change), Status> {
    Line::new(KEYWORD)
        .with("session", request.name)
        .with("destination", request.destination)
        .with_any("source", request.source)
        .with_any("vrf", request.vrf)
        .with_any("labels", stack(&request.labels))
        .with_any("l3-service", request.l3_service)
        .with_any("l2-service", request.l2_service)
        .with_any("return-labels", stack(&request.return_labels))
        .with_any("return-address", request.return_address)
        .with_any("profile", request.profile)
        .creation()
}

/// A refusal repeats the name in a header, and a client drops a call whose headers are too long.
pub(super) fn session_name(name: String) -> Result<String, Status> {
    match name.len() {
        ..=MAX_GENERATED_NAME_LENGTH => Ok(name),
        length => Err(Status::not_found(format!(
            "no session has a name of {length} bytes"
        ))),
    }
}

pub(super) fn psid(request: proto::CreatePsidRequest) -> Result<(Item, Change), Status> {
    Line::new(KEYWORD)
        .with("psid", request.psid)
        .word(&psid_path(request.path)?.to_string(), true)
        .with_any("reverse-color", request.reverse_color)
        .word("force", request.force)
        .creation()
}

pub(super) fn psid_path(path: Option<proto::PsidPath>) -> Result<PsidPath, Status> {
    let path = path.ok_or_else(|| Status::invalid_argument("the path is missing"))?;
    let address = |field: &str, text: &str| {
        let fault = |_| Status::invalid_argument(format!("{field} is not an IPv4 or IPv6 address"));
        text.parse().map_err(fault)
    };
    Ok(PsidPath {
        headend: address("headend", &path.headend)?,
        color: path.color,
        endpoint: address("endpoint", &path.endpoint)?,
        preference: path.preference,
        segment_list_id: path.segment_list_id,
    })
}

pub(super) fn ping(request: proto::PingRequest) -> Result<Ping, Status> {
    let line = Line::new("ping").word(LSP_KEYWORD, true);
    let line = match request.target {
        None => return Err(Status::invalid_argument("the target is missing")),
        Some(Target::Policy(policy)) => line
            .word("policy", true)
            .with("color", policy.color)
            .with("endpoint", policy.endpoint)
            .with_any("preference", policy.preference),
        Some(Target::Prefix(prefix)) => line.with("prefix", prefix),
        Some(Target::Adjacency(label)) => line.with("adjacency", label),
        Some(Target::Labels(it)) => line.with("labels", stack(&it.labels).unwrap_or_default()),
    };
    let line = line
        .with_any("count", request.count)
        .with_any("interval", request.interval_ms)
        .with_any("timeout", request.timeout_ms)
        .with_any("size", request.size)
        .with_any("traffic-class", request.traffic_class)
        .with_any("source", request.source);
    match line.word("json", true).parse()? {
        Command::Query(Query::Ping(ping)) => Ok(*ping),
        _ => Err(Status::invalid_argument("the request pings nothing")),
    }
}
