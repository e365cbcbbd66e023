//! Offloads sessions to the kernel's reflector once user space has answered them, and withdraws
//! them when their answer might change.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use srpm_dataplane::{Exchange, IfIndex, KernelReflector, OffloadEntry, OffloadKey, TcChanges};
use srpm_plan::NextHop;
use srpm_protocol::idle::{IdleTimeout, shrink_if_sparse};
use srpm_protocol::rate_limit::RateLimit;
use srpm_protocol::rfc6374;
use srpm_protocol::stamp::{self, Numbering, Reflector};
use srpm_protocol::time::{Monotonic, WallTime};
use srpm_view::Refusal;

use super::Counters;
use super::routes::Routes;
use crate::host::Host;
use crate::host::accounting::NoEbpf;

/// After this long, user space answers once more, so that a new firewall rule or clock error takes
/// effect.
const LIFETIME: Duration = Duration::from_secs(60);
/// A flood of new sessions must not cost a system call each.
const CHANGES_PER_SECOND: u32 = 20_000;

#[derive(Clone, Copy, Debug)]
pub(super) enum Owner {
    Stamp(stamp::SessionKey),
    Rfc6374(rfc6374::SessionKey),
}

/// The sessions as user space knows them.
pub(super) struct Tables<'a> {
    pub stamp: &'a mut Reflector,
    pub rfc6374: &'a mut rfc6374::Responder,
}

struct Entry {
    in_kernel: OffloadEntry,
    owner: Owner,
    /// Where its requests come in.
    interface: IfIndex,
    next_hop: NextHop,
    is_armed: bool,
    armed_at: Monotonic,
    /// The time of the last request that user space knows of.
    used_at: Monotonic,
}

impl Entry {
    fn collect(&mut self, kernel: &KernelReflector, tables: &mut Tables<'_>) {
        let Some(activity) = kernel.take_activity(&self.in_kernel) else {
            return;
        };
        self.used_at = activity.last_seen.max(self.used_at);
        let session = match &self.owner {
            Owner::Stamp(key) => (tables.stamp.session_mut(key))
                .map(|session| (&mut session.received, &mut session.last_seen)),
            Owner::Rfc6374(key) => (tables.rfc6374.session_mut(key))
                .map(|session| (&mut session.received, &mut session.last_seen)),
        };
        if let Some((received, last_seen)) = session {
            *received += activity.answered;
            *last_seen = activity.last_seen.max(*last_seen);
        }
    }

    fn withdraw(&mut self, kernel: &KernelReflector, tables: &mut Tables<'_>) {
        if !std::mem::take(&mut self.is_armed) {
            return;
        }
        let numbering = kernel.disarm(&self.in_kernel);
        if let Owner::Stamp(key) = &self.owner
            && let Some(session) = tables.stamp.session_mut(key)
        {
            session.numbering = numbering;
        }
        self.collect(kernel, tables);
    }
}

pub(crate) struct Offload {
    /// The error says why there is no reflector in the kernel.
    kernel: Result<KernelReflector, NoEbpf>,
    is_wanted: bool,
    entries: HashMap<OffloadKey, Entry>,
    changes: RateLimit,
    pub(super) routes: Routes,
}

impl Offload {
    pub(super) fn new(kernel: Result<KernelReflector, NoEbpf>) -> Self {
        kernel.iter().for_each(KernelReflector::sweep);
        Self {
            kernel,
            is_wanted: false,
            entries: HashMap::new(),
            changes: RateLimit::per_second(CHANGES_PER_SECOND),
            routes: Routes::default(),
        }
    }

    pub(crate) fn into_kernel(mut self) -> Result<KernelReflector, NoEbpf> {
        if let Ok(kernel) = &mut self.kernel {
            kernel.detach_all();
            for entry in self.entries.into_values() {
                kernel.disarm(&entry.in_kernel);
                kernel.remove(entry.in_kernel);
            }
        }
        self.kernel
    }

    pub(super) fn kernel(&self) -> Option<&KernelReflector> {
        self.kernel.as_ref().ok()
    }

    pub(crate) fn is_on(&self) -> bool {
        self.is_wanted && self.kernel.is_ok()
    }

    /// Why requests are answered in user space although the offload is wanted.
    pub(crate) fn errors(&self, host: &Host) -> Vec<String> {
        let on_interface = |(index, why)| {
            let name = &host.topology().interface(index)?.name;
            Some(format!("on {name}: {why}"))
        };
        match &self.kernel {
            Ok(kernel) => kernel.attach_errors().filter_map(on_interface).collect(),
            Err(why) => Vec::from_iter(self.is_wanted.then(|| why.to_string())),
        }
    }

    pub(crate) fn follow_tc(&mut self, changes: &TcChanges) {
        if let Ok(kernel) = &mut self.kernel {
            kernel.follow_tc(changes);
        }
    }

    /// Anything may have changed, so user space must answer each session once more.
    pub(super) fn reset(&mut self, is_wanted: bool, mut tables: Tables<'_>) {
        self.is_wanted = is_wanted;
        self.routes = Routes::default();
        self.withdraw_where(&mut tables, |_| true);
        if let Ok(kernel) = &mut self.kernel {
            match is_wanted {
                true => kernel.forget_links(),
                false => kernel.detach_all(),
            }
        }
    }

    /// Takes a session back from the kernel. Call it before user space handles a request, so that
    /// the two share one series of sequence numbers.
    pub(super) fn withdraw(&mut self, key: &OffloadKey, mut tables: Tables<'_>) {
        if let Some((kernel, entry)) = self.kernel.as_ref().ok().zip(self.entries.get_mut(key)) {
            entry.withdraw(kernel, &mut tables);
        }
    }

    /// Makes the kernel answer the session's next requests like this one. The session must have
    /// been withdrawn first.
    pub(super) fn hand_over(
        &mut self,
        (key, owner): (OffloadKey, Owner),
        (exchange, next_hop): (&Exchange<'_>, NextHop),
        numbering: Numbering,
        host: &Host,
        now: Monotonic,
    ) {
        let Ok(kernel) = &mut self.kernel else { return };
        let may_change = || self.changes.admits(now);
        let entry = match self.entries.get_mut(&key) {
            Some(entry) => kernel
                .update(&mut entry.in_kernel, exchange, &host.clock, may_change)
                .map(|()| entry),
            None => kernel
                .insert(key, exchange, &host.clock, may_change)
                .map(|in_kernel| {
                    self.entries.entry(key).or_insert(Entry {
                        in_kernel,
                        owner,
                        interface: exchange.interface,
                        next_hop,
                        is_armed: false,
                        armed_at: now,
                        used_at: now,
                    })
                }),
        };
        if let Some(entry) = entry {
            (entry.owner, entry.interface, entry.next_hop) = (owner, exchange.interface, next_hop);
            (entry.is_armed, entry.armed_at, entry.used_at) = (true, now, now);
            kernel.arm(&entry.in_kernel, numbering);
        }
    }

    /// Gives the kernel the last reply's number and time, for the next Follow-Up Telemetry TLV.
    pub(super) fn replied(&self, session: &stamp::SessionKey, reply: (u32, WallTime)) {
        let entry = self.entries.get(&OffloadKey::stamp(session));
        if let Some((kernel, entry)) = self.kernel().zip(entry) {
            kernel.replied(&entry.in_kernel, reply);
        }
    }

    /// Withdraws the sessions whose replies go to a hardware address that is no longer right.
    pub(super) fn follow_neighbours(&mut self, host: &Host, mut tables: Tables<'_>) {
        let topology = host.topology();
        self.withdraw_where(&mut tables, |entry| {
            entry.next_hop.hardware_address(topology) != Some(entry.in_kernel.to())
        });
    }

    /// Brings the counters up to date.
    pub(super) fn collect_totals(&self, counters: &mut Counters) {
        let Ok(kernel) = &self.kernel else { return };
        let tallies = [&mut counters.stamp, &mut counters.rfc6374];
        for (tally, outcomes) in tallies.into_iter().zip(kernel.take_outcomes()) {
            tally.received += outcomes.replied + outcomes.rate_limited;
            tally.replied += outcomes.replied;
            tally.replied_in_kernel += outcomes.replied;
            if outcomes.rate_limited > 0 {
                *tally.refused.entry(Refusal::RateLimited).or_default() += outcomes.rate_limited;
            }
        }
    }

    /// Brings one sender's session up to date.
    pub(super) fn collect(&mut self, session: &stamp::SessionKey, mut tables: Tables<'_>) {
        let entry = self.entries.get_mut(&OffloadKey::stamp(session));
        if let (Ok(kernel), Some(entry)) = (&self.kernel, entry) {
            entry.collect(kernel, &mut tables);
        }
    }

    /// Removes idle entries. Call it before the tables expire, or they would drop senders that only
    /// the kernel has heard from as idle.
    pub(super) fn expire(&mut self, timeout: IdleTimeout, tables: &mut Tables<'_>, now: Monotonic) {
        let Ok(kernel) = &mut self.kernel else { return };
        let is_idle = |entry: &Entry| now.since(entry.used_at) >= timeout.shortest();
        for entry in self.entries.values_mut().filter(|entry| is_idle(entry)) {
            entry.collect(kernel, tables);
        }
        let before = self.entries.len();
        for (_, mut entry) in self.entries.extract_if(|_, entry| is_idle(entry)) {
            entry.withdraw(kernel, tables);
            kernel.remove(entry.in_kernel);
        }
        if self.entries.len() < before {
            let in_use: HashSet<_> = self.entries.values().map(|it| it.interface).collect();
            kernel.retain_interfaces(|interface| in_use.contains(&interface));
        }
        shrink_if_sparse(&mut self.entries);
    }

    /// Call it every second.
    pub(super) fn run_housekeeping(&mut self, host: &Host, mut tables: Tables<'_>, now: Monotonic) {
        let has_rerouted = self.routes.check(now);
        self.withdraw_where(&mut tables, |entry| {
            has_rerouted || now.since(entry.armed_at) > LIFETIME
        });
        let Ok(kernel) = &self.kernel else { return };
        kernel.renew(now, &host.clock);
        let armed = self.entries.values().filter(|entry| entry.is_armed);
        let next_hops: HashSet<_> = armed.map(|entry| entry.next_hop).collect();
        (next_hops.into_iter()).for_each(|next_hop| host.keep_fresh(next_hop));
    }

    fn withdraw_where(&mut self, tables: &mut Tables<'_>, is_due: impl Fn(&Entry) -> bool) {
        let Ok(kernel) = &self.kernel else { return };
        let due = self.entries.values_mut();
        (due.filter(|entry| entry.is_armed && is_due(entry)))
            .for_each(|entry| entry.withdraw(kernel, tables));
    }
}
