//! What becomes of packets under a Binding SID that are too large for its route.

use std::collections::{BTreeMap, HashMap};
use std::io;

use aya::Ebpf;
use aya::maps::{Array, MapData};
use srpm_protocol::mpls::Label;

use super::Channel;
use super::layout::{self, NO_CHANNEL};
use super::table::{ByNumber, Table};
use crate::ebpf::{self, explain};

/// The largest packets that fit a Binding SID's route, measured without the Binding SID itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SizeLimit {
    pub with_psid: u32,
    pub without_psid: u32,
    /// Replaces the Binding SID of a packet that fits only without the PSID.
    pub bypass: Option<Label>,
    /// Counts the data that the kernel is going to drop.
    pub dropped: Option<Channel>,
}

impl SizeLimit {
    pub fn new(with_psid: u32, without_psid: u32) -> Self {
        Self {
            with_psid,
            without_psid,
            bypass: None,
            dropped: None,
        }
    }
}

/// The packets that were above a Binding SID's limit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Oversize {
    pub bypassed: u64,
    pub dropped: u64,
    pub longest: u32,
}

pub struct SizeLimits {
    limits: Table<ByNumber<layout::SizeLimit>>,
    shortest: Array<MapData, u32>,
    /// The eBPF programs fill this map.
    seen: ByNumber<layout::Oversize>,
}

impl SizeLimits {
    pub fn new(object: &mut Ebpf) -> io::Result<Self> {
        Ok(Self {
            limits: Table::new(object, "size_limits")?,
            shortest: ebpf::take(object, "shortest_limit")?,
            seen: ebpf::take(object, "oversizes")?,
        })
    }

    pub fn apply(&mut self, limits: &BTreeMap<Label, SizeLimit>) -> io::Result<()> {
        let entry = |(binding_sid, limit): (&Label, &SizeLimit)| {
            let limit = layout::SizeLimit {
                with_psid: limit.with_psid,
                without_psid: limit.without_psid,
                bypass: limit.bypass.map_or(0, Label::get),
                channel: limit.dropped.map_or(NO_CHANNEL, |channel| channel.0),
            };
            (binding_sid.get(), limit)
        };
        let entries: HashMap<_, _> = limits.iter().map(entry).collect();
        let applied = self.limits.reconcile(&entries);
        self.forget(|binding_sid| !entries.contains_key(binding_sid));
        let shortest = limits.values().map(|limit| limit.with_psid.max(1)).min();
        (self.shortest.set(0, shortest.unwrap_or(0), 0)).map_err(explain)?;
        applied
    }

    pub fn oversize(&self, binding_sid: Label) -> Option<Oversize> {
        let seen = self.seen.get(&binding_sid.get(), 0).ok()?;
        Some(Oversize {
            bypassed: seen.bypassed,
            dropped: seen.dropped,
            longest: seen.longest.try_into().unwrap_or(u32::MAX),
        })
    }

    pub fn forget(&mut self, which: impl Fn(&u32) -> bool) {
        for binding_sid in Vec::from_iter(self.seen.keys().map_while(Result::ok).filter(which)) {
            // Removal fails only if the kernel is short of memory, and the entry then does no harm.
            let _ = self.seen.remove(&binding_sid);
        }
    }
}
