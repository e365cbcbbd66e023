//! The TLVs that follow a base packet, and their sub-TLVs (RFC 8972 §4).

use std::net::IpAddr;
use std::ops::Range;

use crate::address;

pub(super) const HEADER_LENGTH: usize = 4;
/// Bounds the work for one packet. Further TLVs are copied as they are.
const MAX_TLVS: usize = 32;

pub(super) mod flag {
    pub const UNRECOGNISED: u8 = 0x80;
    pub const MALFORMED: u8 = 0x40;
    pub const INTEGRITY_FAILED: u8 = 0x20;
}

pub(super) mod kind {
    pub const EXTRA_PADDING: u8 = 1;
    pub const LOCATION: u8 = 2;
    pub const TIMESTAMP_INFORMATION: u8 = 3;
    pub const CLASS_OF_SERVICE: u8 = 4;
    pub const DIRECT_MEASUREMENT: u8 = 5;
    pub const ACCESS_REPORT: u8 = 6;
    pub const FOLLOW_UP_TELEMETRY: u8 = 7;
    pub const HMAC: u8 = 8;
    pub const DESTINATION_NODE_ADDRESS: u8 = 9;
    pub const RETURN_PATH: u8 = 10;
    pub const MICRO_SESSION_ID: u8 = 11;
}

/// Where a TLV lies in the bytes that were walked.
#[derive(Clone, Debug)]
pub(super) struct Tlv {
    /// The offset of its flags.
    pub start: usize,
    pub flags: u8,
    pub kind: u8,
    /// `None` if it runs past the end.
    pub value: Option<Range<usize>>,
}

/// Steps through TLVs without borrowing them, so that a reflector can write between steps.
#[derive(Debug, Default)]
pub(super) struct Cursor {
    offset: usize,
    seen: usize,
}

impl Cursor {
    pub(super) fn next(&mut self, bytes: &[u8]) -> Option<Tlv> {
        let start = self.offset;
        let rest = bytes.get(start..).filter(|_| self.seen < MAX_TLVS)?;
        let header = &rest[..rest.len().min(HEADER_LENGTH)];
        // Nothing left, or the zero padding of TWAMP Light.
        if header.iter().all(|&byte| byte == 0) {
            return None;
        }
        let value = match *header {
            [_, _, high, low] => {
                let first = start + HEADER_LENGTH;
                let end = first + usize::from(u16::from_be_bytes([high, low]));
                (end <= bytes.len()).then_some(first..end)
            }
            _ => None,
        };
        self.offset = value.as_ref().map_or(bytes.len(), |value| value.end);
        self.seen += 1;
        Some(Tlv {
            start,
            flags: header[0],
            kind: header.get(1).copied().unwrap_or(0),
            value,
        })
    }
}

pub(super) fn walk(bytes: &[u8]) -> impl Iterator<Item = Tlv> {
    let mut cursor = Cursor::default();
    std::iter::from_fn(move || cursor.next(bytes))
}

/// Whether these bytes are a sender's TLVs beyond doubt: they start with a known one, and the last
/// ends with them. Random bytes do so less than once in a hundred million times.
pub(super) fn are_sound(bytes: &[u8]) -> bool {
    let starts_well = matches!(
        bytes,
        [
            0 | flag::UNRECOGNISED,
            kind::EXTRA_PADDING..=kind::MICRO_SESSION_ID,
            ..
        ]
    );
    let end = || Some(walk(bytes).last()?.value?.end);
    starts_well && end() == Some(bytes.len())
}

/// The TLVs of a reply that the reflector processed, as kind and value (RFC 8972 §4).
pub(super) fn understood(bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    walk(bytes)
        .take_while(|tlv| tlv.flags & flag::MALFORMED == 0)
        .filter(|tlv| tlv.flags & flag::UNRECOGNISED == 0)
        .filter_map(|tlv| Some((tlv.kind, &bytes[tlv.value?])))
}

/// Flags each TLV as `judge` says, up to the first malformed one. `judge` gets a TLV's kind, its
/// value and the value's offset.
pub(super) fn reflect_each(
    bytes: &mut [u8],
    mut judge: impl FnMut(&mut u8, &mut [u8], usize) -> Verdict,
) -> Verdict {
    let mut cursor = Cursor::default();
    while let Some(tlv) = cursor.next(bytes) {
        let verdict = tlv.value.map_or(Verdict::Malformed, |value| {
            let (head, rest) = bytes.split_at_mut(value.start);
            judge(
                &mut head[tlv.start + 1],
                &mut rest[..value.len()],
                value.start,
            )
        });
        bytes[tlv.start] = verdict.flags();
        if verdict == Verdict::Malformed {
            return verdict;
        }
    }
    Verdict::Processed
}

pub(super) fn append_address(out: &mut Vec<u8>, kind: u8, address: IpAddr) {
    append(out, kind, |out| address::append(out, address));
}

pub(super) fn append_zeros(out: &mut Vec<u8>, kind: u8, length: usize) {
    append(out, kind, |out| out.resize(out.len() + length, 0));
}

/// Appends a sender's TLV, whose value `write` appends.
pub(super) fn append(out: &mut Vec<u8>, kind: u8, write: impl FnOnce(&mut Vec<u8>)) {
    out.extend([flag::UNRECOGNISED, kind, 0, 0]);
    let first = out.len();
    write(out);
    let length = (out.len() - first) as u16;
    out[first - 2..first].copy_from_slice(&length.to_be_bytes());
}

/// What a reflector made of a TLV.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Processed,
    /// The TLV is unknown, or is known and not honoured here.
    Unrecognised,
    Malformed,
}

impl Verdict {
    pub(super) const fn flags(self) -> u8 {
        match self {
            Self::Processed => 0,
            Self::Unrecognised => flag::UNRECOGNISED,
            Self::Malformed => flag::MALFORMED,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_more_than_32_tlvs_of_a_packet_are_read() {
        let (bytes, mut cursor) = ([0x80, 1, 0, 0].repeat(40), Cursor::default());
        assert_eq!(std::iter::from_fn(|| cursor.next(&bytes)).count(), 32);
    }
}
