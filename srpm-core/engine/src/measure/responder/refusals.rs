//! Whom the responder has lately refused, and the line that would admit them. The sender sees only
//! silence, so this is the one place where the cause can be named.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::time::Duration;

use ipnet::IpNet;
use srpm_protocol::time::Monotonic;
use srpm_view::{Refusal, Remark};

const REMEMBERED_FOR: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Requests {
    Stamp,
    /// From a customer's side of a VRF.
    StampInVrf,
    Rfc6374,
    LspPing,
}

#[derive(Clone, Copy)]
pub(super) struct Refused {
    pub source: Option<IpAddr>,
    pub is_adjacent: bool,
    pub at: Monotonic,
}

/// Only the last of each kind, so that a flood takes no memory.
#[derive(Default)]
pub(crate) struct RecentRefusals(BTreeMap<(Requests, Refusal), Refused>);

impl RecentRefusals {
    pub(super) fn record(&mut self, requests: Requests, why: Refusal, refused: Refused) {
        self.0.insert((requests, why), refused);
    }

    pub(crate) fn remarks(&self, now: Monotonic) -> Vec<Remark> {
        let recent = (self.0.iter()).filter(|(_, it)| now.since(it.at) < REMEMBERED_FOR);
        let remarks = recent.filter_map(|(&(requests, why), &it)| remark(requests, why, it));
        remarks.collect()
    }
}

fn remark(requests: Requests, why: Refusal, refused: Refused) -> Option<Remark> {
    let (what, line) = match requests {
        Requests::Stamp => ("a STAMP probe", "`responder stamp` for its port"),
        Requests::StampInVrf => ("a STAMP probe in a VRF", "`responder stamp vrf NAME`"),
        Requests::Rfc6374 => ("an RFC 6374 query", "`responder rfc6374`"),
        Requests::LspPing => ("an LSP Ping", "`responder lsp-ping`"),
    };
    let (because, fix) = match why {
        Refusal::NotEnabled if refused.is_adjacent && requests != Requests::LspPing => (
            "no line enables it",
            format!("add {line}, or an `interface` line for its link"),
        ),
        Refusal::NotEnabled => ("no line enables it", format!("add {line}")),
        Refusal::NotAllowed => (
            "no `responder allow` line covers that source",
            format!("add `responder allow {}`", IpNet::from(refused.source?)),
        ),
        Refusal::RateLimited => (
            "it was over the rate limit",
            "raise `responder rate-limit`".to_owned(),
        ),
        Refusal::Unauthenticated => (
            "no key verifies it",
            "give both ends the same `authentication` and key".to_owned(),
        ),
        _ => return None,
    };
    let from = (refused.source).map_or(String::new(), |source| format!(" from {source}"));
    let cause = format!("refused {what}{from}, because {because}");
    Some(Remark::warning(cause).with_fix(format!("to answer such requests, {fix}")))
}
