//! Reading bytes that may be cut short, and the TLV layouts of the three protocols.

pub(super) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub(super) fn bytes(&mut self, count: impl Into<usize>) -> Option<&'a [u8]> {
        self.0.split_off(..count.into())
    }

    pub(super) fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.bytes(N)?.try_into().ok()
    }

    pub(super) fn u8(&mut self) -> Option<u8> {
        self.array().map(u8::from_be_bytes)
    }

    pub(super) fn u16(&mut self) -> Option<u16> {
        self.array().map(u16::from_be_bytes)
    }

    pub(super) fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_be_bytes)
    }

    /// Bytes that follow their one-octet length.
    pub(super) fn short_field(&mut self) -> Option<&'a [u8]> {
        let length = self.u8()?;
        self.bytes(length)
    }

    /// Bytes that follow their two-octet length.
    pub(super) fn long_field(&mut self) -> Option<&'a [u8]> {
        let length = self.u16()?;
        self.bytes(length)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// Yields the TLVs up to the first that is cut short.
pub(super) fn isis_tlvs(bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    let mut rest = Reader(bytes);
    std::iter::from_fn(move || Some((rest.u8()?, rest.short_field()?)))
}

/// Yields the TLVs up to the first that is cut short. Each is padded to four octets.
pub(super) fn ospf_tlvs(bytes: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    let mut rest = Reader(bytes);
    std::iter::from_fn(move || {
        let (code, value) = (rest.u16()?, rest.long_field()?);
        rest.bytes((value.len().next_multiple_of(4) - value.len()).min(rest.0.len()));
        Some((code, value))
    })
}

/// Appends a BGP-LS TLV.
pub(super) fn put(out: &mut Vec<u8>, code: u16, value: &[u8]) {
    out.extend(code.to_be_bytes());
    out.extend((value.len() as u16).to_be_bytes());
    out.extend(value);
}

/// The first `N` octets.
pub(super) fn leading<const N: usize>(value: &[u8]) -> Option<[u8; N]> {
    value.first_chunk().copied()
}
