//! The Return Path TLV (RFC 9503 §4).

use super::reflector::ReplyPath;
use super::tlv::{self, Cursor, Verdict};

const CONTROL_CODE: u8 = 1;
const REPLY_ON_SAME_LINK: u8 = 1;

pub(super) fn append_same_link(out: &mut Vec<u8>) {
    tlv::append(out, tlv::kind::RETURN_PATH, |out| {
        tlv::append(out, CONTROL_CODE, |out| {
            out.extend([0, 0, 0, REPLY_ON_SAME_LINK]);
        });
    });
}

/// The path that the TLV's `value` asks for. Sets the flags of the sub-TLVs as it reads them.
pub(super) fn reflect(value: &mut [u8]) -> Result<ReplyPath, Verdict> {
    if value.is_empty() {
        return Err(Verdict::Malformed);
    }
    let mut path = None;
    let mut cursor = Cursor::default();
    while let Some(sub) = cursor.next(value) {
        let verdict = match (sub.kind, sub.value.map(|range| &value[range])) {
            (CONTROL_CODE, Some(&[_, _, _, code])) if path.is_none() => {
                path = Some(match code & REPLY_ON_SAME_LINK {
                    0 => ReplyPath::NoReply,
                    _ => ReplyPath::SameLink,
                });
                Verdict::Processed
            }
            (CONTROL_CODE, _) | (_, None) => Verdict::Malformed,
            _ => Verdict::Unrecognised,
        };
        value[sub.start] = verdict.flags();
        if verdict == Verdict::Malformed {
            return Err(verdict);
        }
    }
    path.ok_or(Verdict::Unrecognised)
}
