//! Reading bytes that may be cut short, and the TLV layouts of IS-IS and OSPF.

#[derive(Clone, Copy)]
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn bytes(&mut self, count: impl Into<usize>) -> Option<&'a [u8]> {
        self.0.split_off(..count.into())
    }

    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.bytes(N)?.try_into().ok()
    }

    pub fn u8(&mut self) -> Option<u8> {
        self.array().map(u8::from_be_bytes)
    }

    pub fn u16(&mut self) -> Option<u16> {
        self.array().map(u16::from_be_bytes)
    }

    pub fn u24(&mut self) -> Option<u32> {
        (self.array()).map(|[high, middle, low]| u32::from_be_bytes([0, high, middle, low]))
    }

    pub fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_be_bytes)
    }

    /// Bytes that follow their one-octet length.
    pub fn short_field(&mut self) -> Option<&'a [u8]> {
        let length = self.u8()?;
        self.bytes(length)
    }

    /// Bytes that follow their two-octet length.
    pub fn long_field(&mut self) -> Option<&'a [u8]> {
        let length = self.u16()?;
        self.bytes(length)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// `None` unless the bytes are whole TLVs.
pub(crate) fn isis_tlvs(bytes: &[u8]) -> Option<impl Iterator<Item = (u8, &[u8])> + Clone> {
    all_of(bytes, |rest| Some((rest.u8()?, rest.short_field()?)))
}

/// `None` unless the bytes are whole TLVs. Each but the last must be padded to four octets.
pub(crate) fn ospf_tlvs(bytes: &[u8]) -> Option<impl Iterator<Item = (u16, &[u8])> + Clone> {
    all_of(bytes, |rest| {
        let (code, value) = (rest.u16()?, rest.long_field()?);
        rest.bytes((value.len().next_multiple_of(4) - value.len()).min(rest.0.len()));
        Some((code, value))
    })
}

fn all_of<'a, T>(
    bytes: &'a [u8],
    next: impl Fn(&mut Reader<'a>) -> Option<T> + Clone,
) -> Option<impl Iterator<Item = T> + Clone> {
    let mut rest = Reader(bytes);
    while !rest.is_empty() {
        next(&mut rest)?;
    }
    let mut rest = Reader(bytes);
    Some(std::iter::from_fn(move || next(&mut rest)))
}

/// The first `N` octets, as an address or the like.
pub(crate) fn leading<const N: usize, T: From<[u8; N]>>(value: &[u8]) -> Option<T> {
    value.first_chunk().copied().map(T::from)
}

/// The same, of a value that has no other octets.
pub(crate) fn exactly<const N: usize, T: From<[u8; N]>>(value: &[u8]) -> Option<T> {
    <[u8; N]>::try_from(value).ok().map(T::from)
}

/// Of a TLV that is repeated, the first counts.
pub(crate) fn keep_first<T>(field: &mut Option<T>, value: Option<T>) {
    if field.is_none() {
        *field = value;
    }
}
