//! gRPC's requests as checked commands.

use srpm_config::PolicyKey;
use srpm_config::command::{
    Change, MAX_GENERATED_NAME_LENGTH, Ping, PingFields, PsidFields, SessionFields, TargetFields,
    TraceFields,
};
use srpm_config::{CommandError, PsidPath};
use tonic::Status;

use super::proto;
use super::proto::ping_request::{Policy, Target};
use super::proto::traceroute_request::Target as TraceTarget;

fn invalid(error: CommandError) -> Status {
    Status::invalid_argument(error.to_string())
}

pub(super) fn session(request: proto::CreateSessionRequest) -> Result<Change, Status> {
    let fields = SessionFields {
        name: request.name,
        destination: request.destination,
        source: request.source,
        vrf: request.vrf,
        labels: request.labels,
        l3_service: request.l3_service,
        l2_service: request.l2_service,
        return_labels: request.return_labels,
        return_address: request.return_address,
        profile: request.profile,
    };
    fields.check().map_err(invalid)
}

/// Refuses an overlong name here. The usual error repeats the name in a header, and a client drops
/// a call whose headers are too long.
pub(super) fn session_name(name: String) -> Result<String, Status> {
    match name.len() {
        ..=MAX_GENERATED_NAME_LENGTH => Ok(name),
        length => Err(Status::not_found(format!(
            "no session has a name of {length} bytes"
        ))),
    }
}

/// The token of a page of policies is `COLOR ENDPOINT`, or empty for the first.
pub(super) fn policy_before(token: &str) -> Result<Option<PolicyKey>, Status> {
    let key = token.split_once(' ').and_then(|(color, endpoint)| {
        let (color, endpoint) = (color.parse().ok()?, endpoint.parse().ok()?);
        Some(PolicyKey { color, endpoint })
    });
    match key.is_some() || token.is_empty() {
        true => Ok(key),
        false => Err(Status::invalid_argument(
            "the page token is none that ListPolicies gave",
        )),
    }
}

pub(super) fn psid(request: proto::CreatePsidRequest) -> Result<Change, Status> {
    let fields = PsidFields {
        label: request.psid,
        path: psid_path(request.path)?,
        reverse_color: request.reverse_color,
        force: request.force,
    };
    fields.check().map_err(invalid)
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

impl From<Policy> for TargetFields {
    fn from(policy: Policy) -> Self {
        Self::Policy {
            color: policy.color,
            endpoint: policy.endpoint,
            preference: policy.preference,
        }
    }
}

pub(super) fn traceroute(request: proto::TracerouteRequest) -> Result<Ping, Status> {
    let target = match request.target {
        None => return Err(Status::invalid_argument("the target is missing")),
        Some(TraceTarget::Policy(policy)) => policy.into(),
        Some(TraceTarget::Prefix(prefix)) => TargetFields::Prefix(prefix),
        Some(TraceTarget::Labels(stack)) => TargetFields::Labels(stack.labels),
    };
    let fields = TraceFields {
        target,
        timeout_ms: request.timeout_ms,
        max_ttl: request.max_ttl,
        traffic_class: request.traffic_class,
        source: request.source,
        multipath: request.multipath,
    };
    fields.check().map_err(invalid)
}

pub(super) fn ping(request: proto::PingRequest) -> Result<Ping, Status> {
    let target = match request.target {
        None => return Err(Status::invalid_argument("the target is missing")),
        Some(Target::Policy(policy)) => policy.into(),
        Some(Target::Prefix(prefix)) => TargetFields::Prefix(prefix),
        Some(Target::Adjacency(label)) => TargetFields::Adjacency(label),
        Some(Target::Labels(stack)) => TargetFields::Labels(stack.labels),
    };
    let fields = PingFields {
        target,
        count: request.count,
        interval_ms: request.interval_ms,
        timeout_ms: request.timeout_ms,
        size: request.size,
        traffic_class: request.traffic_class,
        source: request.source,
        max_loss_percent: request.max_loss_percent,
    };
    fields.check().map_err(invalid)
}
