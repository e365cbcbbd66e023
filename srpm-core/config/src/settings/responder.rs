//! Whose probes are answered.

use std::collections::BTreeSet;

use ipnet::IpNet;
use srpm_protocol::idle::IdleTimeout;

use super::{Authentication, MAX_ALLOWED_PREFIXES, MAX_VRFS, capacity};
use crate::CommandError;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Responder {
    /// Read it through [`Self::answers_stamp`].
    pub stamp: bool,
    pub stamp_port: u16,
    pub stateless: bool,
    /// Where a one-way receiver listens, whatever `stamp` says. It may equal `stamp_port`.
    pub one_way_port: Option<u16>,
    /// The profile of receivers.
    pub one_way_profile: Option<String>,
    /// The VRFs in which unlabelled STAMP probes are answered, whatever `stamp` says.
    pub vrfs: BTreeSet<String>,
    pub authentication: Option<Authentication>,
    pub zero_checksum: bool,
    pub hide_location: bool,
    pub refuse_class_of_service: bool,
    /// Whether RFC 6374 is answered beyond the measured interfaces.
    pub rfc6374: bool,
    pub lsp_ping: bool,
    /// Nothing is answered in the kernel.
    pub user_space: bool,
    /// Without host bits.
    pub allow: BTreeSet<IpNet>,
    /// Turns STAMP on, and allows the addresses of the IGP's routers.
    pub known_routers: bool,
    /// Packets per second.
    pub rate_limit: u32,
    pub idle_timeout: IdleTimeout,
}

impl Responder {
    /// Beyond the measured interfaces.
    pub fn answers_stamp(&self) -> bool {
        self.stamp || self.known_routers
    }

    pub(crate) fn add_allowed(&mut self, prefix: IpNet) -> Result<(), CommandError> {
        capacity(self.allow.len(), MAX_ALLOWED_PREFIXES, "allowed prefixes")
            .add(&mut self.allow, prefix)
    }

    pub(crate) fn add_vrf(&mut self, name: String) -> Result<(), CommandError> {
        capacity(self.vrfs.len(), MAX_VRFS, "VRFs").add(&mut self.vrfs, name)
    }
}

impl Default for Responder {
    fn default() -> Self {
        Self {
            stamp: false,
            stamp_port: 862,
            stateless: false,
            one_way_port: None,
            one_way_profile: None,
            vrfs: BTreeSet::new(),
            authentication: None,
            zero_checksum: false,
            hide_location: false,
            refuse_class_of_service: false,
            rfc6374: false,
            lsp_ping: false,
            user_space: false,
            allow: BTreeSet::new(),
            known_routers: false,
            rate_limit: 20_000,
            idle_timeout: IdleTimeout::default(),
        }
    }
}
