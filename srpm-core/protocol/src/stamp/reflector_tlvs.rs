//! What a reflector does with each TLV (RFC 8972 §4, RFC 9503, RFC 9534).

use std::net::IpAddr;

use super::reflector_policy::Policy;
use super::request::Request;
use super::return_path::{self, ReplyPath};
use super::telemetry::{ClassOfService, DirectCounters, FollowUpTelemetry, TimestampInformation};
use super::tlv::{self, Cursor, Verdict, flag, kind};
use super::{access_report, location, micro_session};
use crate::address;
use crate::mpls::Labels;
use crate::time::ClockState;

/// What only the router knows. Each question is asked at most once for a request, and only for
/// TLVs that are verified. A refusal sets the TLV's U flag.
pub trait Host {
    /// Whether a Destination Node Address is one of ours.
    fn owns(&mut self, address: IpAddr) -> bool;

    /// Whether the reply can and may go to `address`, or else to the source, under `labels`.
    /// The address may be of any family and kind, and the labels reserved ones.
    fn may_return(&mut self, address: Option<IpAddr>, labels: &Labels) -> bool;

    /// R_RxC and R_TxC, for a Direct Measurement TLV that came with the values in `arrived`.
    fn counters(&mut self, arrived: DirectCounters) -> Option<(u32, u32)>;
}

/// What the TLVs ask of the reply. Offsets point at values, and count from the first TLV.
#[derive(Debug, Default)]
pub(super) struct ReplyOptions {
    pub path: ReplyPath,
    pub source: Option<IpAddr>,
    pub dscp: Option<u8>,
    pub counters: Option<usize>,
    pub follow_up: Option<usize>,
}

/// Fills in and flags the TLVs, except for the values of Follow-Up Telemetry and HMAC.
pub(super) fn reflect(
    tlvs: &mut [u8],
    request: &Request<'_>,
    policy: Policy,
    clock: &ClockState,
    host: &mut impl Host,
) -> ReplyOptions {
    let mut options = ReplyOptions::default();
    let mut seen = [false; 256];
    tlv::reflect_each(tlvs, |&mut kind, value, offset| {
        let is_repeat = std::mem::replace(&mut seen[usize::from(kind)], true);
        match kind {
            kind::EXTRA_PADDING => Verdict::Processed,
            kind::LOCATION => location::reflect(value, request, policy.hide_location),
            kind::TIMESTAMP_INFORMATION => timestamp_information(value, clock),
            kind::ACCESS_REPORT => access_report::reflect(value),
            // A reply can take only one path, so the first such TLV counts (RFC 9503 §4).
            _ if is_repeat => Verdict::Unrecognised,
            kind::CLASS_OF_SERVICE => options.class_of_service(value, request, policy),
            kind::DIRECT_MEASUREMENT => options.direct_measurement(value, offset, host),
            kind::FOLLOW_UP_TELEMETRY => options.follow_up(value, offset),
            kind::DESTINATION_NODE_ADDRESS => options.destination_node(value, host),
            kind::RETURN_PATH => options.return_path(value, request, host),
            kind::MICRO_SESSION_ID => micro_session::reflect(value, request.member),
            _ => Verdict::Unrecognised,
        }
    });
    options
}

/// How many bytes of `tlvs` affect the reply. `None` if the answer to one of the TLVs can vary.
pub(super) fn constant_part(tlvs: &[u8]) -> Option<usize> {
    const CONSTANT: [u8; 6] = [
        kind::EXTRA_PADDING,
        kind::TIMESTAMP_INFORMATION,
        kind::CLASS_OF_SERVICE,
        kind::FOLLOW_UP_TELEMETRY,
        kind::DESTINATION_NODE_ADDRESS,
        kind::RETURN_PATH,
    ];
    let mut end = 0;
    for tlv in tlv::walk(tlvs) {
        let value = tlv.value.filter(|_| CONSTANT.contains(&tlv.kind))?;
        if tlv.kind == kind::EXTRA_PADDING && value.end == tlvs.len() {
            return Some(value.start);
        }
        end = value.end;
    }
    // The zeros that ended the walk count too.
    Some(tlvs.len().min(end + tlv::HEADER_LENGTH))
}

/// RFC 8972 §4.8.
pub(super) fn flag_integrity_failure(tlvs: &mut [u8]) {
    let mut cursor = Cursor::default();
    while let Some(tlv) = cursor.next(tlvs) {
        tlvs[tlv.start] |= flag::INTEGRITY_FAILED;
    }
}

fn timestamp_information(value: &mut [u8], clock: &ClockState) -> Verdict {
    let Some((fields, subs)) = value.split_first_chunk_mut() else {
        return Verdict::Malformed;
    };
    *fields = TimestampInformation::of_this_host(clock);
    tlv::reflect_each(subs, |_, _, _| Verdict::Unrecognised)
}

impl ReplyOptions {
    fn class_of_service(
        &mut self,
        value: &mut [u8],
        request: &Request<'_>,
        policy: Policy,
    ) -> Verdict {
        let Some(asked) = ClassOfService::read(value) else {
            return Verdict::Malformed;
        };
        let received_dscp = request.tos >> 2;
        let class = ClassOfService {
            requested_dscp: asked.requested_dscp,
            received_dscp,
            received_ecn: request.tos & 3,
            refused: policy.refuse_dscp,
        };
        self.dscp = (!class.refused).then_some(class.requested_dscp);
        value.copy_from_slice(&class.to_bytes());
        Verdict::Processed
    }

    fn direct_measurement(
        &mut self,
        value: &mut [u8],
        offset: usize,
        host: &mut impl Host,
    ) -> Verdict {
        let Some(mut counters) = DirectCounters::read(value) else {
            return Verdict::Malformed;
        };
        let ours = host.counters(counters);
        (counters.reflector_received, counters.reflector_sent) = ours.unwrap_or_default();
        value.copy_from_slice(&counters.to_bytes());
        self.counters = ours.map(|_| offset);
        ours.map_or(Verdict::Unrecognised, |_| Verdict::Processed)
    }

    fn follow_up(&mut self, value: &mut [u8], offset: usize) -> Verdict {
        value.fill(0);
        if value.len() != size_of::<FollowUpTelemetry>() {
            return Verdict::Malformed;
        }
        self.follow_up = Some(offset);
        Verdict::Processed
    }

    fn destination_node(&mut self, value: &[u8], host: &mut impl Host) -> Verdict {
        let Some(address) = address::read(value) else {
            return Verdict::Malformed;
        };
        self.source = host.owns(address).then_some(address);
        self.source
            .map_or(Verdict::Unrecognised, |_| Verdict::Processed)
    }

    fn return_path(
        &mut self,
        value: &mut [u8],
        request: &Request<'_>,
        host: &mut impl Host,
    ) -> Verdict {
        let path = match return_path::reflect(value) {
            Ok(path) => path,
            Err(verdict) => return verdict,
        };
        let is_usable = match &path {
            ReplyPath::Routed | ReplyPath::NoReply => true,
            ReplyPath::SameLink => request.adjacent,
            // A micro-session's reply must cross its member.
            ReplyPath::Via { .. } if request.member.is_some() => false,
            ReplyPath::Via { address, labels } => host.may_return(*address, labels),
        };
        if !is_usable {
            return Verdict::Unrecognised;
        }
        self.path = path;
        Verdict::Processed
    }
}
