//! TLVs and sub-TLVs, which have one format (RFC 8029 §3).

use std::net::IpAddr;

pub(super) const TARGET_FEC_STACK: u16 = 1;
pub(super) const DEPRECATED_DOWNSTREAM: u16 = 2;
pub(super) const PAD: u16 = 3;
pub(super) const VENDOR: u16 = 5;
pub(super) const INTERFACE_AND_LABELS: u16 = 7;
pub(super) const ERRORED_TLVS: u16 = 9;
pub(super) const REPLY_TOS: u16 = 10;
pub(super) const REVERSE_FEC_STACK: u16 = 16;
pub(super) const DOWNSTREAM: u16 = 20;
pub(super) const REPLY_PATH: u16 = 21;

pub(super) const HEADER_LENGTH: usize = 4;
pub(super) const DROP_PAD: u8 = 1;
pub(super) const COPY_PAD: u8 = 2;
/// The A and B flags of the Reply Path TLV (RFC 7110 §4.2).
pub(super) const ALTERNATIVE: u16 = 2;
pub(super) const BIDIRECTIONAL: u16 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the message is malformed")]
pub struct Malformed;

#[derive(Clone, Copy, Debug)]
pub(super) struct Tlv<'a> {
    pub kind: u16,
    pub value: &'a [u8],
}

impl<'a> Tlv<'a> {
    /// Splits `bytes` into TLVs. The last one may lack its padding.
    pub fn split(bytes: &'a [u8]) -> Result<Vec<Self>, Malformed> {
        let (mut reader, mut tlvs) = (Reader(bytes), Vec::new());
        while !reader.0.is_empty() {
            let (kind, length) = (reader.u16()?, usize::from(reader.u16()?));
            let value = reader.take(length)?;
            reader.take((length.next_multiple_of(4) - length).min(reader.0.len()))?;
            tlvs.push(Self { kind, value });
        }
        Ok(tlvs)
    }

    /// Whether a receiver that does not understand the TLV may skip it (RFC 9041 §3.1).
    pub fn is_optional(self) -> bool {
        self.kind >= 0x8000
    }

    pub fn write(self, out: &mut Vec<u8>) {
        write(self.kind, out, |out| out.extend(self.value));
    }
}

/// Appends a TLV with the value that `fill` appends, and pads it.
pub(super) fn write(kind: u16, out: &mut Vec<u8>, fill: impl FnOnce(&mut Vec<u8>)) {
    out.extend(kind.to_be_bytes());
    let length = with_length(out, fill);
    out.resize(out.len() + length.next_multiple_of(4) - length, 0);
}

/// Appends a 16-bit length, and then that many bytes from `fill`.
pub(super) fn with_length(out: &mut Vec<u8>, fill: impl FnOnce(&mut Vec<u8>)) -> usize {
    out.extend([0, 0]);
    let start = out.len();
    fill(out);
    let length = out.len() - start;
    // A longer value fits no UDP packet, so it is refused when it is sent.
    let field = u16::try_from(length).unwrap_or(u16::MAX);
    out[start - 2..start].copy_from_slice(&field.to_be_bytes());
    length
}

/// The bytes that are still to be read.
pub(super) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn take(&mut self, length: usize) -> Result<&'a [u8], Malformed> {
        self.0.split_off(..length).ok_or(Malformed)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Malformed> {
        self.take(N)?.try_into().map_err(|_| Malformed)
    }

    pub fn u16(&mut self) -> Result<u16, Malformed> {
        self.array().map(u16::from_be_bytes)
    }

    pub fn u32(&mut self) -> Result<u32, Malformed> {
        self.array().map(u32::from_be_bytes)
    }

    pub fn address(&mut self, is_ipv6: bool) -> Result<IpAddr, Malformed> {
        if is_ipv6 {
            self.array::<16>().map(IpAddr::from)
        } else {
            self.array::<4>().map(IpAddr::from)
        }
    }

    pub fn end(self) -> Result<(), Malformed> {
        self.0.is_empty().then_some(()).ok_or(Malformed)
    }
}
