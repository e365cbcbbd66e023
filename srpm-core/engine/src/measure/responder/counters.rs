//! What the responder has received, answered and refused.

use std::collections::BTreeMap;

use srpm_protocol::lsp_ping::Mismatch;
use srpm_view::Refusal;

#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub received: u64,
    pub replied: u64,
    /// These are included in `replied`.
    pub replied_in_kernel: u64,
    /// Requests that overflowed our own socket.
    pub local_drops: u64,
    pub refused: BTreeMap<Refusal, u64>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Counters {
    pub stamp: Tally,
    pub rfc6374: Tally,
    /// RFC 6374 responses with a control code other than success, by that code.
    pub rfc6374_codes: BTreeMap<u8, u64>,
    pub lsp_ping: Tally,
    /// LSP Ping replies, by return code.
    pub return_codes: BTreeMap<u8, u64>,
    pub mismatches: BTreeMap<Mismatch, u64>,
    /// Probes under a label that this router does not hold.
    pub unknown_label: u64,
}

impl Tally {
    pub(super) fn refuse(&mut self, refusal: Refusal) {
        *self.refused.entry(refusal).or_default() += 1;
    }
}
