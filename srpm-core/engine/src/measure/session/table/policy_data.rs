//! Keeps the count of a policy's data whole, while its paths fail, take over from each other and go.

use std::time::Duration;

use srpm_config::PolicyKey;
use srpm_protocol::measure::DataLoss;
use srpm_protocol::time::Monotonic;

use super::Sessions;
use crate::host::Host;
use crate::measure::session::{DataLossMeter, Probing, Slot};

/// From a failover until zebra's new route is in the kernel.
const STEERING_TIME: Duration = Duration::from_millis(100);

/// The data of all of a policy's paths.
#[derive(Clone, Copy, Default)]
pub(crate) struct PolicyData {
    pub loss: DataLoss,
    pub unaccounted: u64,
    pub octets: bool,
}

impl PolicyData {
    /// `None` if it has never counted.
    fn of(meter: &DataLossMeter) -> Option<Self> {
        let forward = &meter.forward.loss;
        (forward.totals().is_some() || forward.counted().sent > 0).then(|| Self {
            loss: forward.counted(),
            unaccounted: forward.unaccounted(),
            octets: meter.octets,
        })
    }

    /// Counts in another unit, from before a change of the profile, are dropped.
    fn plus(self, later: Self) -> Self {
        if self.octets != later.octets {
            return later;
        }
        let loss = DataLoss {
            sent: self.loss.sent.saturating_add(later.loss.sent),
            received: self.loss.received.saturating_add(later.loss.received),
            lost: self.loss.lost.saturating_add(later.loss.lost),
        };
        Self {
            loss,
            unaccounted: self.unaccounted.saturating_add(later.unaccounted),
            ..later
        }
    }
}

impl Sessions {
    pub(crate) fn policy_data(&self, policy: PolicyKey) -> Option<PolicyData> {
        let meters = (self.paths_of(policy)).filter_map(|slot| self.sessions[slot].data_loss());
        let removed = self.earlier_data.get(&policy).copied();
        (removed.into_iter().chain(meters.filter_map(PolicyData::of))).reduce(PolicyData::plus)
    }

    /// Clears the figures of policies that no session holds.
    pub(crate) fn clear_policies(&mut self, now: Monotonic) {
        self.service_levels
            .values_mut()
            .for_each(|it| it.clear(now));
        self.earlier_data.clear();
    }

    pub(super) fn paths_of(&self, policy: PolicyKey) -> impl Iterator<Item = Slot> + Clone {
        let paths = self.by_policy.range((policy, 0)..=(policy, Slot::MAX));
        paths.map(|&(_, slot)| slot)
    }

    /// Call it before a session is removed.
    pub(super) fn leave_policy(&mut self, slot: Slot) {
        let session = &self.sessions[slot];
        let Some(policy) = session.plan.subject.policy() else {
            return;
        };
        self.by_policy.remove(&(policy, slot));
        if let Some(level) = self.service_levels.get_mut(&policy) {
            level.forget(slot);
        }
        self.keep_data(slot, session.data_loss().and_then(PolicyData::of));
    }

    /// For a count that ends, as when a new setting starts the session's probes afresh.
    pub(super) fn keep_data_of(&mut self, slot: Slot, ended: &Probing) {
        self.keep_data(slot, ended.data_loss.as_deref().and_then(PolicyData::of));
    }

    fn keep_data(&mut self, slot: Slot, data: Option<PolicyData>) {
        if let Some((policy, data)) = self.sessions[slot].plan.subject.policy().zip(data) {
            let earlier = self.earlier_data.entry(policy).or_default();
            *earlier = earlier.plus(data);
        }
    }

    pub(super) fn forget_unmeasured_policies(&mut self) {
        let mut removed = std::mem::take(&mut self.earlier_data);
        removed.retain(|&policy, _| self.paths_of(policy).next().is_some());
        self.earlier_data = removed;
    }

    /// Keeps the count of a candidate path that can no longer be probed.
    pub(super) fn strand(&mut self, slot: Slot, stopped: Option<Probing>) {
        let session = &mut self.sessions[slot];
        let is_counting = |it: &Probing| it.data_loss.as_deref().and_then(PolicyData::of).is_some();
        if session.plan.subject.policy().is_some()
            && let Some(mut stranded) = stopped.filter(is_counting)
        {
            stranded.relay = None;
            if let Some(id) = self.by_flow.allocate(slot, stranded.setup.ends.id_space) {
                stranded.start_relay(id, stranded.next_probe);
            }
            session.stranded = Some(Box::new(stranded));
        }
    }

    /// Asks for the count of a path that has failed or is stranded, by a path that works.
    pub(super) fn relay(&mut self, slot: Slot, now: Monotonic, host: &mut Host) {
        let session = &self.sessions[slot];
        let Some((policy, probing)) =
            (session.plan.subject.policy()).zip(session.probing_or_stranded())
        else {
            return;
        };
        let is_cut_off = session.stranded.is_some() || probing.has_failed();
        if !is_cut_off || !probing.has_unread_data(host) {
            self.end_relay(slot);
            return self.close_stranded_window(slot, now);
        }
        let mut paths = self.paths_of(policy);
        let carrier = paths.find_map(|it| self.sessions[it].probing.as_ref()?.carrier());
        drop(paths);
        let probing = self.sessions[slot].probing_or_stranded_mut();
        let Some((probing, carrier)) = probing.zip(carrier) else {
            return;
        };
        if probing.relay.is_none()
            && let Some(id) = self.by_flow.allocate(slot, probing.setup.ends.id_space)
        {
            probing.start_relay(id, now);
        }
        probing.probe_by(&carrier, now, host, &mut self.packet);
    }

    pub(super) fn end_relay(&mut self, slot: Slot) {
        let probing = self.sessions[slot].probing_or_stranded_mut();
        if let Some(relay) = probing.and_then(|it| it.relay.take()) {
            self.by_flow.release(relay.flow.id);
        }
    }

    /// Lets each path that has begun to report a shared PSID go on where the last one stopped.
    pub(super) fn hand_over_counters(&mut self, policy: PolicyKey, now: Monotonic) {
        let paths = Vec::from_iter(self.paths_of(policy));
        let pairs = (paths.iter()).flat_map(|&from| paths.iter().map(move |&to| (from, to)));
        for (from, to) in pairs.filter(|(from, to)| from != to) {
            if let Some((from, to)) = self.sessions.get2_mut(from, to)
                && let Some(last) = from.probing.as_mut().or(from.stranded.as_deref_mut())
                && let Some(successor) = to.probing.as_mut().and_then(|it| it.data_loss.as_mut())
            {
                let drained_at = now + STEERING_TIME + last.drain_time();
                let meter = last.data_loss.as_mut();
                if let Some(meter) = meter.filter(|it| it.is_succeeded_by(successor)) {
                    meter.hand_over(&from.name, successor, drained_at);
                }
            }
        }
    }

    /// Call it after a reply, whose reading may be the first since a handover.
    pub(super) fn credit_predecessor(&mut self, slot: Slot, now: Monotonic) -> Option<()> {
        let meter = self.sessions[slot].data_loss_mut()?;
        let data = meter.forward.loss.take_predecessors()?;
        let predecessor = *self.by_name.get(meter.predecessor.as_deref()?)?;
        let meter = self.sessions[predecessor].data_loss_mut()?;
        meter.forward.loss.credit(data);
        self.close_stranded_window(predecessor, now);
        Some(())
    }

    /// A stranded path has no windows of its own, so its last data gets one.
    fn close_stranded_window(&mut self, slot: Slot, now: Monotonic) {
        let session = &mut self.sessions[slot];
        let meter = (session.stranded.as_mut()).and_then(|it| it.data_loss.as_mut());
        if let Some(meter) = meter {
            meter.close_window();
            if let Some(data) = meter.forward.last_window {
                session.history.closed_without_probes(data, now);
            }
        }
    }
}
