//! A session that has a path: its flows, and when each of them probes.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use srpm_plan::{Hop, NextHop, Path};
use srpm_protocol::measure::{DataLoss, Liveness, Meter};
use srpm_protocol::mpls::{Label, Labels};
use srpm_protocol::time::{Departure, Monotonic};
use srpm_view::PsidVerdict;

use super::data_loss::DataLossMeter;
use super::egress::egress;
use super::flow::Flow;
use super::leaves::Leaves;
use super::phase::Phase;
use super::psid::PsidCheck;
use super::reply_timing::ReplyTiming;
use super::setup::Setup;
use super::variant::{FlowId, Variant};
use crate::host::{Egress, Host};

/// Time for ARP before the first probe.
const START_DELAY: Duration = Duration::from_millis(50);
/// First probes are spread over this long at most, so that a new session soon has a state.
const MAX_STAGGER: Duration = Duration::from_secs(1);
/// Fall-back flows start after this many unanswered probes, which is before a session with the
/// default multiplier fails.
const MISSES_BEFORE_FALL_BACK: u32 = 2;

pub(crate) struct Probing {
    pub setup: Setup,
    /// One flow for each variant of the probes, best first. Never empty.
    pub(super) ranked_flows: Box<[Flow]>,
    /// One flow for each value of an ECMP sweep.
    pub sweep: Box<[Flow]>,
    /// One flow for each equal-cost first hop beside the one that the ranked flows take.
    pub(super) branches: Vec<Branch>,
    pub(super) relay: Option<Box<Relay>>,
    pub(super) scout: Option<Box<Scout>>,
    pub leaves: Leaves,
    pub data_loss: Option<Box<DataLossMeter>>,
    /// Probes left out because the engine was too late for them.
    pub skipped: u64,
    /// Covers the replies to any ranked flow. `None` until the first reply on these labels.
    pub timing: Option<ReplyTiming>,
    pub(super) psid: Option<PsidCheck>,
    labels: Arc<[Label]>,
    pub(super) hops: Arc<[Hop]>,
    /// The same with the closing SID, if there is one.
    pub(super) closed_hops: Box<[Hop]>,
    phase: Phase,
    pub(super) next_probe: Monotonic,
}

/// The probes by one further first hop.
pub(super) struct Branch {
    pub next_hop: NextHop,
    pub flow: Flow,
}

/// Queries by another path's labels. Their replies give readings of the counters, and say nothing
/// of this path's delay or state.
pub(super) struct Relay {
    pub flow: Flow,
    pub carrier_steady_since: Monotonic,
}

/// The extra probes for a link's cost.
pub(super) struct Scout {
    pub flow: Flow,
    pub setup: Setup,
    /// `None` while none is wanted.
    pub next_probe: Option<Monotonic>,
    pub first_reply: Option<Monotonic>,
    pub last_reply: Option<Monotonic>,
}

impl Probing {
    /// `ids` has one for each of the setup's flows.
    pub(super) fn start(
        setup: Setup,
        path: &Path,
        ids: &[FlowId],
        phase: Phase,
        now: Monotonic,
    ) -> Self {
        let ranked = setup.variants();
        let swept = setup.sweep().into_iter().map(|swept| Variant {
            swept: Some(swept),
            ..ranked[0]
        });
        let variants = ranked.iter().copied().chain(swept);
        let mut flows: Vec<_> = variants
            .zip(ids)
            .map(|(variant, &id)| Flow::new(id, variant, &setup, now))
            .collect();
        let sweep = flows.split_off(ranked.len()).into();
        flows[1..]
            .iter_mut()
            .for_each(|fall_back| fall_back.awake = false);
        let mut probing = Self {
            ranked_flows: flows.into(),
            sweep,
            branches: Vec::new(),
            relay: None,
            scout: None,
            leaves: Leaves::default(),
            data_loss: DataLossMeter::new(&setup.profile).map(Box::new),
            skipped: 0,
            timing: None,
            psid: setup
                .ends
                .psid
                .filter(|_| !setup.is_unanswered())
                .map(|_| PsidCheck::default()),
            labels: path.labels.clone(),
            hops: Arc::default(),
            closed_hops: Box::default(),
            phase,
            next_probe: first_probe(&setup, phase, now),
            setup,
        };
        probing.follow(path, now);
        probing
    }

    /// Takes over a changed path. A new next hop restarts nothing. New labels restart the windows
    /// and liveness, and keep the totals.
    pub(super) fn follow(&mut self, path: &Path, now: Monotonic) {
        self.hops.clone_from(&path.hops);
        let closing_sid = path.ends.shortfall.and_then(|it| it.closing_sid);
        let closed = |hop: &Hop| {
            let labels = Labels::new(hop.labels.iter().copied().chain([closing_sid?])).ok()?;
            Some(Hop { labels, ..*hop })
        };
        self.closed_hops = path.hops.iter().filter_map(closed).collect();
        if let Some(data_loss) = &mut self.data_loss {
            data_loss.set_counter(path.counter, &self.setup.profile);
        }
        // They are equal, and one copy is enough.
        self.setup.ends = path.ends.clone();
        if std::mem::replace(&mut self.labels, path.labels.clone()) != path.labels {
            self.timing = None;
            self.flows_mut().for_each(|flow| flow.timing = None);
            self.meters_mut().for_each(|meter| meter.path_changed(now));
            self.data_loss.iter_mut().for_each(|it| it.restart_window());
            self.psid = self.psid.map(|_| PsidCheck::default());
            self.next_probe = self
                .next_probe
                .min(first_probe(&self.setup, self.phase, now));
        }
    }

    /// Has the replies take the return labels of this path from now on.
    pub(super) fn return_by(&mut self, path: &Path, now: Monotonic) {
        self.setup.ends = path.ends.clone();
        let setup = self.setup.clone();
        self.flows_mut()
            .for_each(|flow| flow.start_again(&setup, now));
        self.timing = None;
    }

    /// The flow whose results are the session's: the best one that is answered.
    pub(crate) fn selected(&self) -> &Flow {
        &self.ranked_flows[self.selected_rank()]
    }

    pub(super) fn selected_mut(&mut self) -> &mut Flow {
        let rank = self.selected_rank();
        &mut self.ranked_flows[rank]
    }

    /// The forward loss of data in the last window.
    pub(super) fn last_data_loss(&self) -> Option<DataLoss> {
        self.data_loss.as_ref()?.forward.last_window
    }

    pub(crate) fn psid_verdict(&self) -> Option<PsidVerdict> {
        self.psid.map(|check| check.verdict)
    }

    pub(super) fn flows(&self) -> impl Iterator<Item = &Flow> {
        (self.ranked_flows.iter().chain(&self.sweep))
            .chain(self.branches.iter().map(|it| &it.flow))
            .chain(self.relay.iter().map(|it| &it.flow))
            .chain(self.scout.iter().map(|it| &it.flow))
    }

    pub(super) fn flows_mut(&mut self) -> impl Iterator<Item = &mut Flow> {
        (self.ranked_flows.iter_mut().chain(&mut self.sweep))
            .chain(self.branches.iter_mut().map(|it| &mut it.flow))
            .chain(self.relay.iter_mut().map(|it| &mut it.flow))
            .chain(self.scout.iter_mut().map(|it| &mut it.flow))
    }

    pub(super) fn meters_mut(&mut self) -> impl Iterator<Item = &mut Meter> {
        let flows = (self.ranked_flows.iter_mut().chain(&mut self.sweep))
            .chain(self.branches.iter_mut().map(|it| &mut it.flow))
            .chain(self.relay.iter_mut().map(|it| &mut it.flow))
            .chain(self.scout.iter_mut().map(|it| &mut it.flow));
        flows
            .map(|flow| &mut flow.meter)
            .chain(self.leaves.meters_mut())
    }

    /// The profile's, or a longer one that the responder has asked for (RFC 6374 §3.5.4).
    pub(crate) fn interval(&self) -> Duration {
        self.selected()
            .agreed_interval()
            .unwrap_or(self.setup.profile.interval)
    }

    pub(super) fn deadline(&self, now: Monotonic) -> Monotonic {
        let meters = self
            .flows()
            .map(|flow| &flow.meter)
            .chain(self.leaves.iter().map(|(_, meter)| meter));
        meters
            .filter_map(|meter| meter.deadline(now))
            .chain(self.scout.as_ref().and_then(|it| it.next_probe))
            .fold(self.next_probe, Ord::min)
    }

    /// Advances the meters to `now`. True if a window of the selected flow has closed.
    pub(super) fn advance(&mut self, now: Monotonic) -> bool {
        let selected = self.selected_rank();
        let mut closed = false;
        for (nth, meter) in self.meters_mut().enumerate() {
            meter.advance(now, |_| closed |= nth == selected);
        }
        let is_psid_answered = self
            .ranked_flows
            .iter()
            .any(|flow| flow.variant.with_psid && flow.is_active());
        let is_newly_refused = self
            .psid
            .as_mut()
            .is_some_and(|check| check.judge(is_psid_answered));
        if let Some(data_loss) = &mut self.data_loss {
            if is_newly_refused {
                data_loss.start_afresh();
            }
            if closed {
                data_loss.close_window();
            }
        }
        closed
    }

    pub(super) fn departed(&mut self, id: FlowId, sequence: u32, left: Departure) {
        if let Some(flow) = self.flows_mut().find(|flow| flow.id == id) {
            flow.meter.departed(sequence, left);
        }
        self.leaves.departed(sequence, left);
    }

    pub(super) fn not_sent(&mut self, id: FlowId, sequence: u32, error: io::Error) {
        if let Some(flow) = self.flows_mut().find(|flow| flow.id == id) {
            flow.withdraw(sequence, error);
        }
    }

    pub(super) fn clear_counters(&mut self, now: Monotonic) {
        self.leaves.forget_failed();
        self.meters_mut().for_each(|meter| meter.clear_totals(now));
        self.flows_mut().for_each(|flow| flow.rejections.clear());
        self.data_loss
            .iter_mut()
            .for_each(|data_loss| data_loss.clear());
        self.skipped = 0;
    }

    /// Whether a round of probes is due. If so, the next one is scheduled.
    pub(super) fn begin_round(&mut self, now: Monotonic) -> bool {
        if now < self.next_probe {
            return false;
        }
        // A burst to catch up would measure its own queue.
        let interval = self.interval();
        let missed = now.since(self.next_probe).as_nanos() / interval.as_nanos();
        let missed = u32::try_from(missed).unwrap_or(u32::MAX - 1);
        self.skipped += u64::from(missed);
        let earliest = self.next_probe + interval.saturating_mul(missed + 1);
        self.next_probe = self.phase.next(earliest, interval);

        true
    }

    pub(super) fn probe(&mut self, now: Monotonic, host: &mut Host, packet: &mut Vec<u8>) {
        self.wake_fall_backs(now);
        self.probe_ranked_flows(now, self.interval(), host, packet);
        self.probe_branches(now, host, packet);
        self.probe_sweep(now, host, packet);
    }

    fn selected_rank(&self) -> usize {
        let is_refused = self.psid_verdict() == Some(PsidVerdict::Unanswered);
        let works = |flow: &Flow| flow.is_active() && !(flow.variant.with_psid && is_refused);
        self.ranked_flows.iter().position(works).unwrap_or(0)
    }

    fn wake_fall_backs(&mut self, now: Monotonic) {
        let max_misses = MISSES_BEFORE_FALL_BACK
            .min(self.setup.profile.liveness_multiplier.saturating_sub(1))
            .max(1);
        // With failover, a flow without the PSID always probes. If it started only on demand, its
        // first reply could come too late, and data would move merely because the PSID is unknown.
        let always_probes_without_psid = self.setup.profile.failover.on_failure;
        let first_without_psid = self
            .ranked_flows
            .iter()
            .position(|it| !it.variant.with_psid);
        // Once probes have reached the endpoint, a shorter loop must not hide that they no longer do.
        let has_closed = (self.ranked_flows.iter())
            .any(|it| it.variant.with_closing_sid && it.meter.has_been_active());
        let mut is_covered = false;
        for (rank, flow) in self.ranked_flows.iter_mut().enumerate() {
            is_covered &= !(always_probes_without_psid && Some(rank) == first_without_psid);
            is_covered |= has_closed && !flow.variant.with_closing_sid && !flow.variant.with_psid;
            if !flow.awake && !is_covered {
                flow.meter.path_changed(now);
            }
            flow.awake = !is_covered;
            let is_promising =
                flow.is_active() || (rank == 0 && flow.meter.liveness() == Liveness::Starting);
            is_covered |= is_promising && flow.meter.silent_probes() < max_misses;
        }
    }

    fn probe_ranked_flows(
        &mut self,
        now: Monotonic,
        interval: Duration,
        host: &mut Host,
        packet: &mut Vec<u8>,
    ) {
        let hop = self.hops.first();
        let data = (self.data_loss.as_mut().zip(hop)).and_then(|(data_loss, hop)| {
            data_loss.prepare(now, interval, hop.next_hop.interface, &mut host.accounting)
        });
        for flow in self.ranked_flows.iter_mut().filter(|flow| flow.awake) {
            // Without its PSID, a probe cannot say which data it asks about.
            let data = data.filter(|_| flow.variant.with_psid || self.setup.ends.psid.is_none());
            let hop = match flow.variant.with_closing_sid {
                true => self.closed_hops.first(),
                false => hop,
            };
            let egress = hop.map(|hop| Egress {
                counter: data.and_then(|data| data.counter),
                ..egress(&self.setup, hop, flow.variant, host)
            });
            let Some((sent, echo)) = flow.probe(
                &self.setup,
                egress,
                data.map(|data| data.count),
                host,
                packet,
            ) else {
                continue;
            };
            self.leaves
                .meters_mut()
                .for_each(|leaf| leaf.sent(sent, echo));
            if let Some((data_loss, data)) = self.data_loss.as_mut().zip(data) {
                data_loss.sent(&data, (flow.id, echo), packet, &mut host.accounting);
            }
        }
    }

    /// The sweep uses the selected flow's variant, and each of this router's own next hops in turn.
    fn probe_sweep(&mut self, now: Monotonic, host: &mut Host, packet: &mut Vec<u8>) {
        let selected = self.selected().variant;
        let hops = match selected.with_closing_sid {
            true => &self.closed_hops[..],
            false => &self.hops,
        };
        for (flow, hop) in self.sweep.iter_mut().zip(hops.iter().cycle()) {
            let variant = Variant {
                swept: flow.variant.swept,
                ..selected
            };
            flow.set_variant(variant, &self.setup, now);
            let egress = egress(&self.setup, hop, variant, host);
            flow.probe(&self.setup, Some(egress), None, host, packet);
        }
    }
}

fn first_probe(setup: &Setup, phase: Phase, now: Monotonic) -> Monotonic {
    phase.next(now + START_DELAY, setup.profile.interval.min(MAX_STAGGER))
}
