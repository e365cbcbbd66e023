//! What the operator asked for, as typed values. Only `Config::apply` changes it.

mod advertising;
mod bgp_ls;
mod choice;
mod key_chain;
mod lines;
mod listeners;
mod profile;
mod psid;
mod responder;

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::sync::{Arc, LazyLock};

use srpm_protocol::mpls::{Label, Labels};
use srpm_protocol::time::TimestampFormat;

pub(crate) use advertising::{Advertising, Clocks, MetricSettings};
pub(crate) use bgp_ls::{BgpLs, BgpNeighbor};
pub(crate) use choice::*;
pub(crate) use key_chain::{Authentication, KeyChain, Secret};
pub(crate) use lines::{LineKey, LineText, Lines};
pub(crate) use listeners::{GrpcListener, Listeners};
pub(crate) use profile::{AccessReport, Ecmp, Failover, Profile};
pub(crate) use psid::{Psid, PsidPath};
pub(crate) use responder::Responder;

use crate::command::CommandError;
use crate::policies::PolicyKey;

pub(crate) const DEFAULT_PROFILE: &str = "default";
pub(crate) const MAX_SESSIONS: usize = 20_000;
pub(crate) const MAX_PSIDS: usize = 20_000;
pub(crate) const MAX_PROFILES: usize = 1_000;
pub(crate) const MAX_ALLOWED_PREFIXES: usize = 1_000;
pub(crate) const MAX_VRFS: usize = 256;
pub(crate) const MAX_L2_SERVICES: usize = 4_096;
pub(crate) const MAX_KEY_CHAINS: usize = 1_000;
pub(crate) const MAX_KEYS: usize = 16;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Config {
    pub interfaces: BTreeMap<String, Interface>,
    pub sessions: BTreeMap<String, Session>,
    pub endpoints: BTreeMap<EndpointKey, Endpoint>,
    pub policies: BTreeMap<PolicyKey, MeasuredPolicy>,
    /// For the policies that have no line of their own. It has no return path.
    pub all_policies: Option<MeasuredPolicy>,
    /// The trees whose root this router is, by their names without `tree-`.
    pub trees: BTreeMap<String, Tree>,
    /// The trees that this router is a leaf of.
    pub tree_sids: BTreeSet<Label>,
    pub psids: BTreeMap<PsidPath, Psid>,
    /// `psids` by label and endpoint. Read it through `psid_paths`.
    pub psids_by_label: BTreeSet<(Label, IpAddr, PsidPath)>,
    /// The labels of the L2 services that end at this router.
    pub l2_services: BTreeSet<Label>,
    pub key_chains: BTreeMap<String, KeyChain>,
    pub timestamp_and_forward: Option<TimestampAndForward>,
    pub responder: Responder,
    /// No NIC is asked for timestamps.
    pub software_timestamps: bool,
    pub bgp_ls: BgpLs,
    pub listeners: Listeners,
    /// Read these through `profile`, which knows the default one.
    pub profiles: BTreeMap<String, NamedProfile>,
    /// Every line but those of profiles.
    pub lines: Lines,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Interface {
    pub peer: Option<IpAddr>,
    pub profile: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Session {
    pub destination: IpAddr,
    /// Of the destination's family.
    pub source: Option<IpAddr>,
    /// `None` is the default VRF.
    pub vrf: Option<String>,
    pub labels: Option<Labels>,
    pub service: Option<Service>,
    pub return_labels: Option<Labels>,
    /// Of the destination's family.
    pub return_address: Option<IpAddr>,
    pub profile: Option<String>,
}

/// A VPN label, which goes below a session's `labels`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Service {
    L3(Label),
    L2(Label),
}

impl Service {
    pub(crate) const fn label(self) -> Label {
        let (Self::L3(label) | Self::L2(label)) = self;
        label
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct EndpointKey {
    pub address: IpAddr,
    /// 0 is the IGP's shortest path.
    pub algorithm: u8,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Endpoint {
    pub return_labels: Option<Labels>,
    /// Of the endpoint's family.
    pub return_address: Option<IpAddr>,
    pub profile: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TimestampAndForward {
    pub opcode: u8,
    /// Where T2 goes in the UDP payload. Even.
    pub offset: u8,
    pub format: TimestampFormat,
}

impl TimestampAndForward {
    /// Where a reply has its Receive Timestamp (RFC 8762 §4.3.1).
    pub(crate) const OFFSET: u8 = 16;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct MeasuredPolicy {
    pub return_labels: Option<Labels>,
    /// Of the endpoint's family.
    pub return_address: Option<IpAddr>,
    pub profile: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Tree {
    pub labels: Labels,
    pub source: Option<IpAddr>,
    pub profile: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct NamedProfile {
    /// Shared with every session that uses it.
    pub settings: Arc<Profile>,
    pub lines: Lines,
}

impl Config {
    /// No name means the profile `default`, which always exists.
    pub(crate) fn profile(&self, name: Option<&str>) -> Option<&Arc<Profile>> {
        static BUILT_IN: LazyLock<Arc<Profile>> = LazyLock::new(Arc::default);
        let name = name.unwrap_or(DEFAULT_PROFILE);
        match self.profiles.get(name) {
            Some(profile) => Some(&profile.settings),
            None => (name == DEFAULT_PROFILE).then_some(&*BUILT_IN),
        }
    }

    /// The UDP ports whose packets are measurement and not data.
    pub(crate) fn measurement_ports(&self) -> BTreeSet<u16> {
        const LSP_PING: u16 = 3503;
        let of_profiles = self.profiles.values().map(|profile| profile.settings.port);
        of_profiles
            .chain([
                srpm_protocol::stamp::PORT,
                LSP_PING,
                self.responder.stamp_port,
            ])
            .chain(self.responder.one_way_port)
            .collect()
    }

    pub(crate) fn put_interface(
        &mut self,
        name: String,
        interface: Interface,
    ) -> Result<(), CommandError> {
        if !self.interfaces.contains_key(&name) {
            self.room_for_session()?;
        }
        self.interfaces.insert(name, interface);
        Ok(())
    }

    pub(crate) fn put_session(
        &mut self,
        name: String,
        session: Session,
    ) -> Result<(), CommandError> {
        if !self.sessions.contains_key(&name) {
            self.room_for_session()?;
        }
        self.sessions.insert(name, session);
        Ok(())
    }

    pub(crate) fn put_endpoint(
        &mut self,
        key: EndpointKey,
        endpoint: Endpoint,
    ) -> Result<(), CommandError> {
        if !self.endpoints.contains_key(&key) {
            self.room_for_session()?;
        }
        self.endpoints.insert(key, endpoint);
        Ok(())
    }

    pub(crate) fn put_l2_service(&mut self, label: Label) -> Result<(), CommandError> {
        if !self.l2_services.contains(&label) {
            room(self.l2_services.len(), MAX_L2_SERVICES, "L2 services")?;
        }
        self.l2_services.insert(label);
        Ok(())
    }

    pub(crate) fn put_policy(
        &mut self,
        key: PolicyKey,
        policy: MeasuredPolicy,
    ) -> Result<(), CommandError> {
        if !self.policies.contains_key(&key) {
            self.room_for_session()?;
        }
        self.policies.insert(key, policy);
        Ok(())
    }

    pub(crate) fn put_tree(&mut self, name: String, tree: Tree) -> Result<(), CommandError> {
        if !self.trees.contains_key(&name) {
            self.room_for_session()?;
        }
        self.trees.insert(name, tree);
        Ok(())
    }

    pub(crate) fn put_tree_sid(&mut self, label: Label) -> Result<(), CommandError> {
        if !self.tree_sids.contains(&label) {
            self.room_for_session()?;
        }
        self.tree_sids.insert(label);
        Ok(())
    }

    pub(crate) fn put_profile(
        &mut self,
        name: String,
        profile: NamedProfile,
    ) -> Result<(), CommandError> {
        if name == DEFAULT_PROFILE && profile.lines.is_empty() {
            self.profiles.remove(&name);
            return Ok(());
        }
        if !self.profiles.contains_key(&name) {
            room(self.profiles.len(), MAX_PROFILES, "profiles")?;
        }
        self.profiles.insert(name, profile);
        Ok(())
    }

    fn room_for_session(&self) -> Result<(), CommandError> {
        let count = self.interfaces.len()
            + self.sessions.len()
            + self.endpoints.len()
            + self.policies.len()
            + self.trees.len()
            + self.tree_sids.len();
        room(
            count,
            MAX_SESSIONS,
            "sessions, interfaces, endpoints, policies and trees",
        )
    }
}

fn room(count: usize, limit: usize, things: &str) -> Result<(), CommandError> {
    if count >= limit {
        return Err(CommandError::new(format!(
            "the limit of {limit} {things} is reached; remove one first"
        )));
    }
    Ok(())
}

#[cfg(test)]
impl Config {
    /// From lines without their first word.
    pub(crate) fn from_lines(lines: &[&str]) -> Self {
        use crate::command::{Command, KEYWORD, parse};
        let mut config = Self::default();
        for line in lines {
            match parse(&format!("{KEYWORD} {line}")).unwrap() {
                Command::Configure(change) => config.apply(&change).unwrap(),
                Command::Query(_) => panic!("{line} is no configuration"),
            }
        }
        config
    }
}
