//! What the operator asked for, as typed values. Only `Config::apply` changes it.

mod advertising;
mod advertising_policy;
mod bgp_ls;
mod choice;
mod key_chain;
mod limits;
mod lines;
mod listeners;
mod policy_key;
mod profile;
mod psid;
mod responder;

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::sync::{Arc, LazyLock};

use glob::Pattern;
use smol_str::SmolStr;
use srpm_protocol::mpls::{Label, Labels};
use srpm_protocol::time::TimestampFormat;

use crate::CommandError;

pub use advertising::{Advertising, Clocks, MetricSettings};
pub use bgp_ls::{BgpLs, BgpNeighbor};
pub use choice::*;
pub use key_chain::{Authentication, KeyChain, Secret};
pub use limits::*;
pub use lines::{LineKey, LineText, Lines};
pub use listeners::{GrpcListener, Listeners};
pub use policy_key::PolicyKey;
pub use profile::{AccessReport, Ecmp, Failover, Profile};
pub use psid::{Psid, PsidPath};
pub use responder::Responder;

pub const DEFAULT_PROFILE: &str = "default";
/// In percent.
pub const DEFAULT_MARGIN: u32 = 10;
/// Each is tried on every interface whenever anything changes.
const MAX_INTERFACE_GROUPS: usize = 64;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Config {
    pub interfaces: BTreeMap<String, Interface>,
    /// The `interface all` lines, by their patterns. None of them has a peer.
    pub interface_groups: BTreeMap<Option<Pattern>, Interface>,
    /// Behind a pointer, since a map's nodes are half empty, and there may be very many.
    pub sessions: BTreeMap<SmolStr, Arc<Session>>,
    /// The names of those that have a service.
    pub sessions_of_services: BTreeSet<String>,
    pub endpoints: BTreeMap<EndpointKey, MeasuredPath>,
    /// For the routers that have no line of their own. It has no return path.
    pub all_endpoints: Option<MeasuredPath>,
    pub policies: BTreeMap<PolicyKey, MeasuredPath>,
    /// For the policies that have no line of their own. It has no return path.
    pub all_policies: Option<MeasuredPath>,
    pub compute: Option<Compute>,
    /// The policies whose computed standbys keep apart from their best path.
    pub standbys: BTreeMap<PolicyKey, Disjoint>,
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
    /// Whether LSP Ping's requests have the Router Alert option.
    pub echo_router_alert: bool,
    /// Whether a faulty link is searched for only when the operator asks.
    pub no_auto_locate: bool,
    /// `None` uses hardware timestamps where a NIC already has them on, and turns none on.
    pub timestamps: Option<Timestamps>,
    pub bgp_ls: BgpLs,
    pub listeners: Listeners,
    /// Read these through `profile`, which knows the default one.
    pub profiles: BTreeMap<String, NamedProfile>,
    /// Every line but those of profiles and sessions, which keep their own.
    pub lines: Lines,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interface {
    pub peer: Option<IpAddr>,
    pub profile: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Session {
    pub destination: IpAddr,
    /// Of the destination's family.
    pub source: Option<IpAddr>,
    /// `None` is the default VRF.
    pub vrf: Option<Box<str>>,
    pub labels: Option<Box<Labels>>,
    pub service: Option<Service>,
    pub return_labels: Option<Box<Labels>>,
    /// Of the destination's family.
    pub return_address: Option<IpAddr>,
    pub profile: Option<String>,
    /// Its line, from the word after its name.
    pub(crate) words: Box<str>,
}

/// A VPN label, which goes below a session's `labels`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Service {
    L3(Label),
    L2(Label),
}

impl Service {
    pub const fn label(self) -> Label {
        let (Self::L3(label) | Self::L2(label)) = self;
        label
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EndpointKey {
    pub address: IpAddr,
    /// 0 is the IGP's shortest path.
    pub algorithm: u8,
}

/// The options of an `endpoint` or a `policy` line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MeasuredPath {
    pub return_labels: Option<Labels>,
    /// Of the endpoint's family.
    pub return_address: Option<IpAddr>,
    pub profile: Option<String>,
}

/// The options of the `compute` line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Compute {
    /// In percent.
    pub margin: u32,
    pub profile: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimestampAndForward {
    pub opcode: u8,
    /// Where T2 goes in the UDP payload. Even.
    pub offset: u8,
    pub format: TimestampFormat,
}

impl TimestampAndForward {
    /// Where a reply has its Receive Timestamp (RFC 8762 §4.3.1).
    pub const OFFSET: u8 = 16;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tree {
    pub labels: Labels,
    pub source: Option<IpAddr>,
    pub profile: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct NamedProfile {
    /// Shared with every session that uses it.
    pub settings: Arc<Profile>,
    pub lines: Lines,
}

impl Config {
    /// No name means the profile `default`, which always exists.
    pub fn profile(&self, name: Option<&str>) -> Option<&Arc<Profile>> {
        static BUILT_IN: LazyLock<Arc<Profile>> = LazyLock::new(Arc::default);
        let name = name.unwrap_or(DEFAULT_PROFILE);
        match self.profiles.get(name) {
            Some(profile) => Some(&profile.settings),
            None => (name == DEFAULT_PROFILE).then_some(&*BUILT_IN),
        }
    }

    /// The UDP ports whose packets are measurement and not data.
    pub fn measurement_ports(&self) -> BTreeSet<u16> {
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
        line: Interface,
    ) -> Result<(), CommandError> {
        self.session_capacity()
            .put(&mut self.interfaces, name, line)
    }

    pub(crate) fn put_interface_group(
        &mut self,
        pattern: Option<Pattern>,
        line: Interface,
    ) -> Result<(), CommandError> {
        let groups = &mut self.interface_groups;
        capacity(groups.len(), MAX_INTERFACE_GROUPS, "`interface all` lines")
            .put(groups, pattern, line)
    }

    pub(crate) fn put_session(
        &mut self,
        name: String,
        line: Arc<Session>,
    ) -> Result<(), CommandError> {
        (self.session_capacity()).check(self.sessions.contains_key(name.as_str()))?;
        match line.service {
            Some(_) => self.sessions_of_services.insert(name.clone()),
            None => self.sessions_of_services.remove(&name),
        };
        self.sessions.insert(name.into(), line);
        Ok(())
    }

    pub(crate) fn remove_session(&mut self, name: &str) {
        self.sessions.remove(name);
        self.sessions_of_services.remove(name);
    }

    pub(crate) fn put_endpoint(
        &mut self,
        key: EndpointKey,
        line: MeasuredPath,
    ) -> Result<(), CommandError> {
        self.session_capacity().put(&mut self.endpoints, key, line)
    }

    pub(crate) fn put_policy(
        &mut self,
        key: PolicyKey,
        line: MeasuredPath,
    ) -> Result<(), CommandError> {
        self.session_capacity().put(&mut self.policies, key, line)
    }

    pub(crate) fn put_standby(
        &mut self,
        key: PolicyKey,
        how: Disjoint,
    ) -> Result<(), CommandError> {
        let lines = capacity(
            self.standbys.len(),
            MAX_DERIVED_SESSIONS,
            "`compute standby` lines",
        );
        lines.put(&mut self.standbys, key, how)
    }

    pub(crate) fn put_tree(&mut self, name: String, line: Tree) -> Result<(), CommandError> {
        self.session_capacity().put(&mut self.trees, name, line)
    }

    pub(crate) fn put_tree_sid(&mut self, label: Label) -> Result<(), CommandError> {
        self.session_capacity().add(&mut self.tree_sids, label)
    }

    pub(crate) fn put_l2_service(&mut self, label: Label) -> Result<(), CommandError> {
        capacity(self.l2_services.len(), MAX_L2_SERVICES, "L2 services")
            .add(&mut self.l2_services, label)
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
        capacity(self.profiles.len(), MAX_PROFILES, "profiles").put(
            &mut self.profiles,
            name,
            profile,
        )
    }

    fn session_capacity(&self) -> Capacity {
        let count = self.interfaces.len()
            + self.sessions.len()
            + self.endpoints.len()
            + self.policies.len()
            + self.trees.len()
            + self.tree_sids.len();
        capacity(
            count,
            MAX_SESSIONS,
            "sessions, interfaces, endpoints, policies and trees",
        )
    }
}
