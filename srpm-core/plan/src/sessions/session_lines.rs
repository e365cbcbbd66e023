//! Records what each `session` line was planned from, so that a change plans again only the lines
//! that it bears on. There may be a hundred thousand of them.
//!
//! A line with a service is not kept here, since its counters depend on all other sessions.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::Hash;
use std::ops::RangeInclusive;
use std::rc::Rc;
use std::sync::Arc;

use smol_str::SmolStr;
use srpm_config::{Mode, Profile, Protocol, TimestampAndForward};
use srpm_dataplane::Topology;
use srpm_protocol::mpls::Label;

use super::{Plan, typed};
use crate::labels::PrefixSids;
use crate::{Facts, NextHop, PortId};

/// A space has 65,535 identifiers, which leaves room for fall-backs and sweeps.
const SESSIONS_PER_ID_SPACE: usize = 20_000;

type Name = SmolStr;

#[derive(Default)]
pub struct SessionLines {
    stale: BTreeSet<Name>,
    entries: BTreeMap<Name, Rc<Entry>>,
    /// Most lines are like the one before, and share its entry.
    last_entry: Rc<Entry>,
    /// Each with the settings that its readers were planned with.
    by_profile: BTreeMap<Name, (Option<Arc<Profile>>, BTreeSet<Name>)>,
    by_label: BTreeSet<(Label, Name)>,
    id_spaces: Tally<u8>,
    ports: Tally<PortId>,
    next_hops: Tally<NextHop>,
    topology: Arc<Topology>,
    common: Common,
}

#[derive(Default, PartialEq)]
struct Entry {
    profile: Name,
    labels: Vec<Label>,
    id_space: u8,
    ports: Vec<PortId>,
    next_hops: Vec<NextHop>,
}

/// What any plan may read beside its line, its profile, its labels' routes and the interfaces.
#[derive(Default, PartialEq)]
struct Common {
    prefix_sids: PrefixSids,
    blocks_of_prefix_sids: Vec<RangeInclusive<u32>>,
    chains_that_can_send: Vec<String>,
    timestamp_and_forward: Option<TimestampAndForward>,
}

impl Common {
    fn of(facts: Facts<'_>) -> Self {
        let chains = facts.config.key_chains.iter();
        let chains = chains.filter(|(_, chain)| chain.sending().is_some());
        Self {
            prefix_sids: facts.prefix_sids.clone(),
            blocks_of_prefix_sids: facts.blocks_of_prefix_sids().collect(),
            chains_that_can_send: chains.map(|(name, _)| name.clone()).collect(),
            timestamp_and_forward: facts.config.timestamp_and_forward,
        }
    }
}

impl SessionLines {
    /// For a line that has been entered or removed, or whose session could not start.
    pub fn mark_stale(&mut self, name: &str) {
        self.stale.insert(name.into());
    }

    /// Marks the lines that the changes since the last call bear on. `topology` is that of `facts`.
    pub fn follow(&mut self, facts: Facts<'_>, topology: &Arc<Topology>) {
        let (common, old) = (Common::of(facts), &self.topology);
        if common != self.common || !old.interfaces().eq(topology.interfaces()) {
            self.stale.extend(self.entries.keys().cloned());
        } else if !self.by_label.is_empty() && !Arc::ptr_eq(old, topology) {
            let labels = old.label_routes().chain(topology.label_routes());
            let changed = labels.filter(|it| old.label_route(it.0) != topology.label_route(it.0));
            for (label, _) in changed {
                let later = self.by_label.range((label, Name::default())..);
                let readers = later.take_while(|it| it.0 == label);
                self.stale.extend(readers.map(|it| it.1.clone()));
            }
        }
        for (name, (known, readers)) in &mut self.by_profile {
            let profile = facts.config.profile(Some(name));
            if known.as_ref() != profile {
                *known = profile.cloned();
                self.stale.extend(readers.iter().cloned());
            }
        }
        (self.common, self.topology) = (common, topology.clone());
    }

    pub fn take_stale(&mut self) -> Option<SmolStr> {
        self.stale.pop_first()
    }

    /// Plans the line, and records what it reads and needs. `None` if there is no such line, or it
    /// has a service.
    pub fn plan(&mut self, name: &str, facts: Facts<'_>) -> Option<Plan> {
        let Some(line) = (facts.config.sessions.get(name)).filter(|it| it.service.is_none()) else {
            self.forget(name);
            return None;
        };
        let mut plan = typed::session(line, facts);
        let known = self.entries.get(name);
        let id_space = match may_take_any_id_space(&plan.profile) {
            true => known.map_or_else(|| self.free_id_space(), |it| it.id_space),
            false => 0,
        };
        plan.path
            .iter_mut()
            .for_each(|it| it.ends_mut().id_space = id_space);
        let hops = plan.path.iter().flat_map(|it| &*it.hops);
        let entry = Entry {
            profile: plan.profile_name.clone(),
            labels: line.labels.as_ref().map_or(Vec::new(), |it| it.to_vec()),
            id_space,
            ports: plan.ports(),
            next_hops: hops.map(|hop| hop.next_hop).collect(),
        };
        if known.is_none_or(|it| **it != entry) {
            self.forget(name);
            self.record(name.into(), entry, facts);
        }
        Some(plan)
    }

    /// Each profile that is named, with the names of its sessions.
    pub fn by_profile(&self) -> impl Iterator<Item = (&str, impl ExactSizeIterator<Item = &str>)> {
        let all = self.by_profile.iter();
        all.map(|(profile, (_, readers))| (profile.as_str(), readers.iter().map(|it| &**it)))
    }

    pub fn ports(&self) -> impl Iterator<Item = PortId> {
        self.ports.0.keys().copied()
    }

    pub fn next_hops(&self) -> impl Iterator<Item = NextHop> {
        self.next_hops.0.keys().copied()
    }

    fn free_id_space(&self) -> u8 {
        let has_room = |id_space: &u8| {
            self.id_spaces
                .0
                .get(id_space)
                .is_none_or(|&it| it < SESSIONS_PER_ID_SPACE)
        };
        (0..u8::MAX).find(has_room).unwrap_or_default()
    }

    fn record(&mut self, name: Name, entry: Entry, facts: Facts<'_>) {
        let profile = facts.config.profile(Some(&entry.profile)).cloned();
        let readers = self.by_profile.entry(entry.profile.clone());
        (readers.or_insert((profile, BTreeSet::new())).1).insert(name.clone());
        (self.by_label).extend(entry.labels.iter().map(|&it| (it, name.clone())));
        self.id_spaces.add(&[entry.id_space]);
        self.ports.add(&entry.ports);
        self.next_hops.add(&entry.next_hops);
        if *self.last_entry != entry {
            self.last_entry = entry.into();
        }
        self.entries.insert(name, self.last_entry.clone());
    }

    fn forget(&mut self, name: &str) {
        let Some((name, entry)) = self.entries.remove_entry(name) else {
            return;
        };
        if let Some((_, readers)) = self.by_profile.get_mut(&entry.profile)
            && readers.remove(&name)
            && readers.is_empty()
        {
            self.by_profile.remove(&entry.profile);
        }
        for &label in &entry.labels {
            self.by_label.remove(&(label, name.clone()));
        }
        self.id_spaces.remove(&[entry.id_space]);
        self.ports.remove(&entry.ports);
        self.next_hops.remove(&entry.next_hops);
    }
}

/// ICMP has no port to tell the spaces apart, a fixed port is one for all, and a receiver names a one-way
/// session by its SSID alone.
fn may_take_any_id_space(profile: &Profile) -> bool {
    match profile.protocol {
        Protocol::Icmp => false,
        Protocol::Rfc6374 => true,
        Protocol::Stamp => profile.stamp.source_port.is_none() && profile.mode != Mode::OneWay,
    }
}

/// How many sessions need each thing.
struct Tally<T>(HashMap<T, usize>);

impl<T> Default for Tally<T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<T: Copy + Eq + Hash> Tally<T> {
    fn add(&mut self, things: &[T]) {
        for &thing in things {
            *self.0.entry(thing).or_default() += 1;
        }
    }

    fn remove(&mut self, things: &[T]) {
        for thing in things {
            match self.0.get_mut(thing) {
                Some(count @ 2..) => *count -= 1,
                _ => drop(self.0.remove(thing)),
            }
        }
    }
}
