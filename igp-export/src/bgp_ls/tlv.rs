//! The TLVs of BGP-LS.

pub(super) use srpm_topology::wire::Reader;

/// Appends a BGP-LS TLV.
pub(super) fn put(out: &mut Vec<u8>, code: u16, value: &[u8]) {
    out.extend(code.to_be_bytes());
    out.extend((value.len() as u16).to_be_bytes());
    out.extend(value);
}
