//! Path Segment IDs (RFC 9545), and the paths that they stand for.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};

use srpm_protocol::mpls::Label;

use super::{Config, MAX_PSIDS, capacity};
use crate::CommandError;
use crate::error::Cause;

/// A policy, one of its candidate paths, or a segment list of that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PsidPath {
    pub headend: IpAddr,
    pub color: u32,
    /// Of the headend's family. Unspecified for a colour-only policy.
    pub endpoint: IpAddr,
    pub preference: Option<u32>,
    /// Only with a `preference`.
    pub segment_list_id: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Psid {
    pub label: Label,
    /// The colour of the endpoint's policy back to the headend.
    pub reverse_color: Option<u32>,
    /// Data carries the label whether or not a probe with it was answered.
    pub force: bool,
    /// This and the next three name the candidate path in LSP Ping's FECs (RFC 9884 §3), so they
    /// come only with a preference. One of 1, 2, 3, 10, 20 and 30.
    pub protocol_origin: Option<u8>,
    pub originator_asn: Option<u32>,
    pub originator_address: Option<IpAddr>,
    pub discriminator: Option<u32>,
}

impl Psid {
    pub(crate) fn names_a_candidate_path(&self) -> bool {
        self.protocol_origin.is_some()
            || self.originator_asn.is_some()
            || self.originator_address.is_some()
            || self.discriminator.is_some()
    }
}

const LOWEST_ADDRESS: IpAddr = IpAddr::V4(Ipv4Addr::UNSPECIFIED);

impl PsidPath {
    const LOWEST: Self = Self {
        headend: LOWEST_ADDRESS,
        color: 0,
        endpoint: LOWEST_ADDRESS,
        preference: None,
        segment_list_id: None,
    };
}

/// As it is configured.
impl fmt::Display for PsidPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (headend, color, endpoint) = (self.headend, self.color, self.endpoint);
        write!(f, "headend {headend} color {color} endpoint {endpoint}")?;
        if let Some(preference) = self.preference {
            write!(f, " preference {preference}")?;
        }
        if let Some(id) = self.segment_list_id {
            write!(f, " segment-list-id {id}")?;
        }
        Ok(())
    }
}

impl Config {
    /// The paths that have this PSID, in the order of their endpoints.
    pub(crate) fn psid_paths(&self, label: Label) -> impl Iterator<Item = PsidPath> {
        self.psid_paths_from(label, LOWEST_ADDRESS)
    }

    fn psid_paths_from(&self, label: Label, endpoint: IpAddr) -> impl Iterator<Item = PsidPath> {
        self.psids_by_label
            .range((label, endpoint, PsidPath::LOWEST)..)
            .take_while(move |(found, ..)| *found == label)
            .map(|&(.., path)| path)
    }

    /// A path of another policy that has this label at the same endpoint.
    pub(crate) fn conflicting_psid_path(&self, path: PsidPath, label: Label) -> Option<PsidPath> {
        // All paths with one label at one endpoint belong to one policy, so checking the first is
        // enough.
        let holder = self.psid_paths_from(label, path.endpoint).next()?;
        let is_other = (holder.headend, holder.color) != (path.headend, path.color);
        (holder.endpoint == path.endpoint && is_other).then_some(holder)
    }

    pub(crate) fn put_psid(&mut self, path: PsidPath, psid: Psid) -> Result<(), CommandError> {
        let (headend, endpoint, label) = (path.headend, path.endpoint, psid.label);
        if headend.is_ipv4() != endpoint.is_ipv4() {
            return Err(Cause::MixedFamilies(("headend", headend), ("endpoint", endpoint)).into());
        }
        if path.preference.is_none() && psid.names_a_candidate_path() {
            return Err(Cause::OriginWithoutPreference.into());
        }
        if let Some(holder) = self.conflicting_psid_path(path, label) {
            let path = holder.to_string();
            return Err(Cause::PsidOfOtherPolicy { label, path }.into());
        }
        capacity(self.psids.len(), MAX_PSIDS, "PSIDs").check(self.psids.contains_key(&path))?;
        self.remove_psid(path);
        self.psids.insert(path, psid);
        self.psids_by_label.insert((label, endpoint, path));
        Ok(())
    }

    pub(crate) fn remove_psid(&mut self, path: PsidPath) {
        if let Some(old) = self.psids.remove(&path) {
            self.psids_by_label
                .remove(&(old.label, path.endpoint, path));
        }
    }
}
