//! The Return Path TLV (RFC 9503 §4).

use std::net::IpAddr;

use super::tlv::{self, Verdict};
use crate::address;
use crate::mpls::{Encapsulation, Entry, Labels};

const CONTROL_CODE: u8 = 1;
const RETURN_ADDRESS: u8 = 2;
const LABEL_STACK: u8 = 3;
const SRV6_SEGMENT_LIST: u8 = 4;

const REPLY_ON_SAME_LINK: u8 = 1;

/// How the sender wants its reply.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum ReplyPath {
    /// To the probe's source, by whichever route the reflector chooses. It needs no TLV.
    #[default]
    Routed,
    SameLink,
    NoReply,
    /// To `address` in place of the probe's source, and under `labels` if there are any.
    Via {
        address: Option<IpAddr>,
        labels: Labels,
    },
}

impl ReplyPath {
    /// Whether asking for this path needs a TLV.
    pub(super) fn is_special(&self) -> bool {
        match self {
            Self::Routed => false,
            Self::SameLink | Self::NoReply => true,
            Self::Via { address, labels } => address.is_some() || !labels.is_empty(),
        }
    }

    pub(super) fn append(&self, traffic_class: u8, out: &mut Vec<u8>) {
        if !self.is_special() {
            return;
        }
        tlv::append(out, tlv::kind::RETURN_PATH, |out| {
            let Self::Via { address, labels } = self else {
                let code = if *self == Self::SameLink {
                    REPLY_ON_SAME_LINK
                } else {
                    0
                };
                return tlv::append(out, CONTROL_CODE, |out| out.extend([0, 0, 0, code]));
            };
            if let Some(address) = *address {
                tlv::append_address(out, RETURN_ADDRESS, address);
            }
            if !labels.is_empty() {
                let stack = Encapsulation {
                    path: labels,
                    traffic_class,
                    ..Encapsulation::default()
                };
                tlv::append(out, LABEL_STACK, |out| {
                    stack.write(out);
                });
            }
        });
    }
}

/// The path that the TLV's `value` asks for. Sets the flags of the sub-TLVs as it reads them.
pub(super) fn reflect(value: &mut [u8]) -> Result<ReplyPath, Verdict> {
    if value.is_empty() {
        return Err(Verdict::Malformed);
    }
    let has_code = tlv::walk(value).any(|sub| sub.kind == CONTROL_CODE);
    let (mut coded, mut address) = (None, None);
    // The first segment list. It is `Some(None)` if we cannot send a packet along it.
    let mut segments = None;
    let verdict = tlv::reflect_each(value, |kind, value, _| match (*kind, &*value) {
        (CONTROL_CODE, &[_, _, _, code]) if coded.is_none() => {
            coded = Some(match code & REPLY_ON_SAME_LINK {
                0 => ReplyPath::NoReply,
                _ => ReplyPath::SameLink,
            });
            Verdict::Processed
        }
        (CONTROL_CODE, _) => Verdict::Malformed,
        // A control code overrides all else (§4.1.1).
        _ if has_code => Verdict::Unrecognised,
        (RETURN_ADDRESS, _) if address.is_some() => Verdict::Malformed,
        (RETURN_ADDRESS, _) => {
            address = address::read(value);
            address.map_or(Verdict::Malformed, |_| Verdict::Processed)
        }
        (LABEL_STACK, _) if segments.is_none() => {
            let (entries @ [_, ..], []) = value.as_chunks() else {
                return Verdict::Malformed;
            };
            let labels = entries.iter().map(|&entry| Entry::from_bytes(entry).label);
            match segments.insert(Labels::new(labels).ok()) {
                Some(_) => Verdict::Processed,
                None => Verdict::Unrecognised,
            }
        }
        (SRV6_SEGMENT_LIST, _) => {
            segments.get_or_insert(None);
            Verdict::Unrecognised
        }
        _ => Verdict::Unrecognised,
    });
    match (verdict, coded, address, segments) {
        (Verdict::Malformed, ..) => Err(verdict),
        (_, Some(path), ..) => Ok(path),
        (_, _, _, Some(None)) | (_, _, None, None) => Err(Verdict::Unrecognised),
        (_, _, address, labels) => Ok(ReplyPath::Via {
            address,
            labels: labels.flatten().unwrap_or_default(),
        }),
    }
}
