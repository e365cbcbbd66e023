//! Offloads the reflector to the kernel, with the program in `bpf/reflector.c`.
//!
//! An offload entry holds a request that user space has answered, and its reply. While the entry is
//! armed, the program answers each request that differs only in its number and its timestamp. So
//! the kernel decides nothing, and cannot disagree with user space.

mod exchange;
mod layout;
mod slot;

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;
use std::time::Duration;

use aya::maps::{HashMap, MapData};
use srpm_protocol::rate_limit::{BURST, RateLimit};
use srpm_protocol::stamp::Numbering;
use srpm_protocol::time::{ClockState, Monotonic, Nanos, WallTime};

pub use exchange::{Exchange, Exchanged};
pub use layout::OffloadKey;
pub use slot::Activity;

use crate::ebpf::{self, Classifier, Mapping, Place, TcChanges};
use crate::netlink::links;
use crate::{HardwareAddress, IfIndex};
use layout::{Counts, Progress, Shared, Template};

static PROGRAM: &[u8] = aya::include_bytes_aligned!(concat!(env!("OUT_DIR"), "/reflector.o"));

/// The program stops answering this long after the last [`KernelReflector::renew`].
const LEASE: Duration = Duration::from_secs(3);

/// Who sent a request. Measured neighbours share one rate limit, and all other senders another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    Neighbours,
    Others,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outcomes {
    pub replied: u64,
    pub rate_limited: u64,
}

/// A session's entry in the kernel's table. Free it with [`KernelReflector::remove`].
pub struct OffloadEntry {
    key: OffloadKey,
    template: Box<Template>,
}

impl OffloadEntry {
    /// Where its replies go.
    pub fn to(&self) -> HardwareAddress {
        let [a, b, c, d, e, f, ..] = self.template.head;
        [a, b, c, d, e, f].into()
    }
}

/// Dropping it detaches the program. Only [`Self::load`] needs root.
pub struct KernelReflector {
    program: Classifier,
    templates: HashMap<MapData, OffloadKey, Template>,
    progress: Mapping<Progress>,
    shared: Mapping<Shared>,
    /// Reused oldest first, since the program may still be running for a slot that was just freed.
    free_slots: VecDeque<u32>,
    /// Whether the program is attached. `None` until that is known, and after links have changed.
    attached: BTreeMap<IfIndex, Option<Result<(), String>>>,
    /// `None` for a link that is not Ethernet.
    links: BTreeMap<IfIndex, Option<links::Ethernet>>,
    frame: Vec<u8>,
}

impl KernelReflector {
    /// Starts no thread and attaches nothing, so the process may fork afterwards.
    pub fn load() -> io::Result<Self> {
        let mut object = ebpf::load(PROGRAM)?;
        let program = Classifier::load(&mut object, "srpm_reflect", Place::LAST_ON_INGRESS)?;
        let progress = Mapping::new(&mut object, "progress")?;
        Ok(Self {
            program,
            // The map keeps the name that it was released with.
            templates: ebpf::take(&mut object, "shortcuts")?,
            free_slots: (0..progress.len() as u32).collect(),
            progress,
            shared: Mapping::new(&mut object, "shared")?,
            attached: BTreeMap::new(),
            links: BTreeMap::new(),
            frame: Vec::new(),
        })
    }

    /// Removes the filters that a killed process has left.
    pub fn sweep(&self) {
        if let Err(error) = self.program.sweep() {
            tracing::warn!("cannot look for the filters of an earlier process: {error}");
        }
    }

    /// Renews the lease without which the program stops answering. Call it every second.
    pub fn renew(&self, now: Monotonic, clock: &ClockState) {
        let tai_ahead = Nanos::from_seconds(clock.tai_offset.into());
        self.shared().tai_ahead.store(tai_ahead.0 as u64, Relaxed);
        (self.shared().lease_until).store((now + LEASE).as_nanos(), Relaxed);
    }

    /// Sets the limit of each [`Audience`]. Its state is shared with the program, so it bounds the
    /// replies of the kernel and of user space together.
    pub fn set_rate_limit(&self, limit: RateLimit) {
        for rate in &self.shared().rates {
            rate.burst.store(BURST.as_nanos() as u64, Relaxed);
            let spacing = limit.spacing().as_nanos() as u64;
            if rate.spacing.swap(spacing, Relaxed) != spacing {
                rate.caught_up_at.store(0, Relaxed);
            }
        }
    }

    /// Applies the shared rate limit to a request that user space answers.
    pub fn admits(&self, audience: Audience, limit: RateLimit, now: Monotonic) -> bool {
        let step = |nanos| Some(limit.step(Monotonic::from_nanos(nanos), now)?.as_nanos());
        let state = &self.shared().rates[audience as usize].caught_up_at;
        state.fetch_update(Relaxed, Relaxed, step).is_ok()
    }

    /// See [`Numbering::overflows`].
    pub fn set_overflows(&self, overflows: u32) {
        self.shared().overflows.store(overflows.into(), Relaxed);
    }

    /// What the program has done since the last call, for STAMP and then for RFC 6374.
    pub fn take_outcomes(&self) -> [Outcomes; 2] {
        let take = |counts: &Counts| Outcomes {
            replied: counts.replied.swap(0, Relaxed),
            rate_limited: counts.rate_limited.swap(0, Relaxed),
        };
        [&self.shared().stamp, &self.shared().rfc6374].map(take)
    }

    /// Adds an entry for `exchange`, not yet armed. That costs a system call, so `may_change` is
    /// asked first. Returns `None` also if the program cannot repeat the reply, or the table is
    /// full.
    pub fn insert(
        &mut self,
        key: OffloadKey,
        exchange: &Exchange<'_>,
        clock: &ClockState,
        may_change: impl FnOnce() -> bool,
    ) -> Option<OffloadEntry> {
        let slot = *self.free_slots.front()?;
        let template = self
            .template(exchange, slot, clock)
            .filter(|_| may_change())?;
        let port = usize::from(u16::from_be_bytes(key.ports[1]));
        self.shared().ports[port / 64].fetch_or(1 << (port % 64), Relaxed);
        self.templates.insert(key, template, 0).ok()?;
        self.free_slots.pop_front();
        let template = Box::new(template);
        Some(OffloadEntry { key, template })
    }

    /// As [`Self::insert`], for an entry that exists and is not armed. If nothing has changed, it
    /// costs no system call.
    pub fn update(
        &mut self,
        entry: &mut OffloadEntry,
        exchange: &Exchange<'_>,
        clock: &ClockState,
        may_change: impl FnOnce() -> bool,
    ) -> Option<()> {
        let template = self.template(exchange, entry.template.slot, clock)?;
        if template != *entry.template {
            may_change().then_some(())?;
            self.templates.insert(entry.key, template, 0).ok()?;
            *entry.template = template;
        }
        Some(())
    }

    pub fn arm(&self, entry: &OffloadEntry, numbering: Numbering) {
        self.progress(entry).arm(numbering);
    }

    /// Stops the program answering for an armed entry, and returns the session's numbering.
    pub fn disarm(&self, entry: &OffloadEntry) -> Numbering {
        self.progress(entry).disarm()
    }

    /// Records the number of a reply that user space has sent, and when it left.
    pub fn replied(&self, entry: &OffloadEntry, reply: (u32, WallTime)) {
        self.progress(entry).replied(reply);
    }

    pub fn take_activity(&self, entry: &OffloadEntry) -> Option<Activity> {
        self.progress(entry).take_activity()
    }

    /// Removes an entry, which must not be armed.
    pub fn remove(&mut self, entry: OffloadEntry) {
        if self.templates.remove(&entry.key).is_ok() {
            self.free_slots.push_back(entry.template.slot);
        }
    }

    /// Drops what is cached about interfaces. Call it when they may have changed.
    pub fn forget_links(&mut self) {
        self.links.clear();
        self.attached.values_mut().for_each(|state| *state = None);
    }

    /// Keeps the program behind those of other tools. Call it when tc changes, and every second.
    pub fn follow_tc(&mut self, changes: &TcChanges) {
        self.program.advance(Duration::ZERO);
        for (&interface, state) in &mut self.attached {
            if self.program.is_stale(interface, changes) {
                *state = attach(&mut self.program, interface);
            }
        }
        self.program.advance(Duration::ZERO);
    }

    /// Takes the program off the interfaces on which it has nothing to answer.
    pub fn retain_interfaces(&mut self, is_needed: impl Fn(IfIndex) -> bool) {
        self.attached.retain(|&interface, _| {
            is_needed(interface) || {
                self.program.detach(interface);
                false
            }
        });
        self.program.advance(Duration::ZERO);
    }

    pub fn detach_all(&mut self) {
        self.retain_interfaces(|_| false);
    }

    pub fn attach_errors(&self) -> impl Iterator<Item = (IfIndex, &str)> {
        let states = self.attached.iter();
        states.filter_map(|(&index, state)| Some((index, state.as_ref()?.as_ref().err()?.as_str())))
    }

    fn template(
        &mut self,
        exchange: &Exchange<'_>,
        slot: u32,
        clock: &ClockState,
    ) -> Option<Template> {
        let (_, out) = (self.link(exchange.interface)?, self.link(exchange.out)?);
        let template = exchange.template(out.address, out.mtu, clock, &mut self.frame)?;
        self.attach(exchange.interface)?;
        Some(Template { slot, ..template })
    }

    fn attach(&mut self, interface: IfIndex) -> Option<()> {
        let state = self.attached.entry(interface).or_default();
        if state.is_none() {
            self.program.advance(Duration::ZERO);
            *state = attach(&mut self.program, interface);
            self.program.advance(Duration::ZERO);
        }
        state.as_ref()?.as_ref().ok().copied()
    }

    fn link(&mut self, interface: IfIndex) -> Option<links::Ethernet> {
        let describe = || links::ethernet(interface).ok().flatten();
        *self.links.entry(interface).or_insert_with(describe)
    }

    fn progress(&self, entry: &OffloadEntry) -> &Progress {
        &self.progress[entry.template.slot as usize]
    }

    fn shared(&self) -> &Shared {
        &self.shared[0]
    }
}

fn attach(program: &mut Classifier, interface: IfIndex) -> Option<Result<(), String>> {
    match program.attach(interface) {
        Poll::Ready(outcome) => Some(outcome.map_err(|error| error.to_string())),
        Poll::Pending => None,
    }
}
