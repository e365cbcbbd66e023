//! Whose probes are answered.

use std::collections::BTreeSet;

use ipnet::IpNet;

use super::{MAX_ALLOWED_PREFIXES, room};
use crate::command::CommandError;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Responder {
    /// Whether STAMP is answered beyond the measured interfaces.
    pub stamp: bool,
    pub stamp_port: u16,
    /// Whether RFC 6374 is answered beyond the measured interfaces.
    pub rfc6374: bool,
    /// Without host bits.
    pub allow: BTreeSet<IpNet>,
    /// Packets per second.
    pub rate_limit: u32,
}

impl Responder {
    pub(crate) fn add_allowed(&mut self, prefix: IpNet) -> Result<(), CommandError> {
        if !self.allow.contains(&prefix) {
            room(self.allow.len(), MAX_ALLOWED_PREFIXES, "allowed prefixes")?;
        }
        self.allow.insert(prefix);
        Ok(())
    }
}

impl Default for Responder {
    fn default() -> Self {
        Self {
            stamp: false,
            stamp_port: 862,
            rfc6374: false,
            allow: BTreeSet::new(),
            rate_limit: 20_000,
        }
    }
}
