//! Whether labels are what their FECs say: RFC 8029 §4.4, RFC 8287 §7.4 and RFC 9884 §4.1.

use super::arrival::{Arrival, Fate};
use super::code::Code;
use super::downstream::{Downstream, DownstreamLabel, FecChange, Interface};
use super::fec::{Adjacency, Fec, Igp, Link, NodeId};
use super::mismatch::Mismatch;
use super::psid::{PsidFec, check_psid};
use super::router::{NextHop, PrefixSid, Router};
use crate::mpls::Label;

/// Bounds a reply's size, whatever the width of ECMP.
const MAX_DOWNSTREAMS: usize = 16;
/// In bytes. The count alone is no bound, because each mapping repeats the FECs that have ended,
/// and the requester chooses those.
const MAX_DOWNSTREAM_BYTES: usize = 1280;

/// What a reply is to say.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Verdict {
    pub code: Code,
    pub subcode: u8,
    pub failure: Option<Failure>,
    pub(super) downstreams: Vec<Downstream>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub mismatch: Mismatch,
    /// The FEC that failed. `None` if the labels alone are at fault.
    pub fec: Option<Fec>,
    depth: usize,
}

impl Failure {
    fn of_labels(mismatch: Mismatch, depth: usize) -> Self {
        let fec = None;
        Self {
            mismatch,
            fec,
            depth,
        }
    }
}

impl Verdict {
    pub(super) fn new(code: Code, depth: usize) -> Self {
        Self {
            code,
            subcode: depth.try_into().unwrap_or(0),
            ..Self::default()
        }
    }
}

impl From<Failure> for Verdict {
    fn from(failure: Failure) -> Self {
        let verdict = Self::new(failure.mismatch.code(), failure.depth);
        Self {
            failure: Some(failure),
            ..verdict
        }
    }
}

/// Validates the path that a reply claims to have taken, as an egress would (RFC 7110 §5.4).
pub fn check_reverse_path(
    fecs: &[Fec],
    arrival: &Arrival,
    router: &impl Router,
) -> Result<(), Mismatch> {
    let validation = Validation {
        fecs,
        downstream: None,
        in_transit: false,
        arrival,
        router,
    };
    let verdict = validation.verdict();
    match verdict.failure {
        Some(failure) => Err(failure.mismatch),
        // The reply's labels do not end here, so no FEC was compared.
        None if verdict.code != Code::EGRESS => Err(Mismatch::Label),
        None => Ok(()),
    }
}

pub(super) struct Validation<'a, R> {
    /// Top first.
    pub fecs: &'a [Fec],
    pub downstream: Option<&'a Downstream>,
    /// The V flag, which asks transit routers to validate too. An egress always does.
    pub in_transit: bool,
    pub arrival: &'a Arrival,
    pub router: &'a R,
}

impl<R: Router> Validation<'_, R> {
    pub(super) fn verdict(&self) -> Verdict {
        let depth = self.arrival.depth;
        let verdict = match &self.arrival.fate {
            Fate::Ends => self.egress(),
            // It may be a PSID that is not provisioned, which has a code of its own.
            Fate::Unknown if depth == 1 => self
                .check_psid()
                .and(Err(Failure::of_labels(Mismatch::UnknownLabel, depth))),
            Fate::Unknown => Err(Failure::of_labels(Mismatch::UnknownLabel, depth)),
            Fate::Switched(next_hops) => self.transit(next_hops),
        };
        verdict.unwrap_or_else(Verdict::from)
    }

    fn egress(&self) -> Result<Verdict, Failure> {
        self.check_downstream()?;
        self.check_psid()?;
        self.check_fecs_from(1)?;
        Ok(Verdict::new(Code::EGRESS, 1))
    }

    fn transit(&self, next_hops: &[NextHop]) -> Result<Verdict, Failure> {
        let depth = self.arrival.depth;
        self.check_downstream()?;
        if next_hops.is_empty() {
            return Err(Failure::of_labels(Mismatch::NoNextHop, depth));
        }
        let Some(asked) = self.downstream else {
            return Ok(Verdict::new(Code::SWITCHED, depth));
        };
        if self.in_transit && !asked.is_unknown() {
            self.check_fecs_from(depth)?;
        }
        let downstreams = self.mappings(next_hops);
        let verdict = if downstreams.iter().any(|next| !next.changes.is_empty()) {
            Verdict::new(Code::SWITCHED_WITH_FEC_CHANGE, 0)
        } else if asked.interface.router().is_loopback() {
            Verdict::new(Code::UPSTREAM_UNKNOWN, depth)
        } else {
            Verdict::new(Code::SWITCHED, depth)
        };
        Ok(Verdict {
            downstreams,
            ..verdict
        })
    }

    /// The FECs with their indexes, without those of the labels that [`Arrival::labels`] leaves out
    /// (RFC 8029 §3.2.17).
    fn fecs_of_labels(&self) -> impl Iterator<Item = (usize, Fec)> {
        let mut is_entropy = false;
        self.fecs
            .iter()
            .cloned()
            .enumerate()
            .filter(move |(_, fec)| {
                let is_indicator = *fec == Fec::Nil(Label::ENTROPY_INDICATOR);
                let was_entropy = std::mem::replace(&mut is_entropy, is_indicator);
                !was_entropy && !is_indicator && *fec != Fec::Nil(Label::ROUTER_ALERT)
            })
    }

    /// The mappings that fit in a reply. If only one of several fits, none is sent, since the
    /// initiator would take it for the only next hop.
    fn mappings(&self, next_hops: &[NextHop]) -> Vec<Downstream> {
        let mut written = Vec::new();
        let fits = |mapping: &Downstream| {
            mapping.write(&mut written);
            written.len() <= MAX_DOWNSTREAM_BYTES
        };
        let all = next_hops.iter().map(|hop| self.mapping(hop));
        let mut mappings = Vec::from_iter(all.take(MAX_DOWNSTREAMS).take_while(fits));
        if mappings.len() == 1 && next_hops.len() > 1 {
            mappings.clear();
        }
        mappings
    }

    fn mapping(&self, hop: &NextHop) -> Downstream {
        let Arrival { labels, depth, .. } = self.arrival;
        let (places, fecs): (Vec<_>, Vec<_>) = self.fecs_of_labels().unzip();
        let first = fecs.len().saturating_sub(*depth);
        let ended = &self.fecs[..places.get(first).copied().unwrap_or(0)];
        let remaining = &fecs[first..];
        // A Binding SID or a repair path enters tunnels whose FECs we do not know (§4.5.1).
        let tunnels = hop.labels.len().saturating_sub(1);
        let pops = ended.iter().cloned().map(Some).map(FecChange::Pop);
        let pushes = std::iter::repeat_n(Fec::HIDDEN, tunnels).map(FecChange::Push);

        let mut outgoing = match hop.labels[..] {
            [] => vec![Label::IMPLICIT_NULL],
            _ => hop.labels.clone(),
        };
        outgoing.extend(&labels[labels.len() + 1 - depth..]);
        let interface = hop.address.map_or(Interface::UNKNOWN, Interface::at);
        let outgoing = DownstreamLabel::stack(&outgoing, remaining);
        Downstream {
            changes: pops.chain(pushes).collect(),
            ..Downstream::new(interface, hop.mtu, outgoing)
        }
    }

    fn check_downstream(&self) -> Result<(), Failure> {
        let names_us =
            |asked: &&Downstream| !asked.is_unknown() && !asked.interface.router().is_loopback();
        let Some(asked) = self.downstream.filter(names_us) else {
            return Ok(());
        };
        let fail = |mismatch| Err(Failure::of_labels(mismatch, self.arrival.depth));
        // A Router ID need not be one of our addresses, so it fails only if it is known to belong
        // to another router.
        let sids = self.router.prefix_sids(asked.interface.router().into());
        if !sids.is_empty() && !sids.iter().any(|sid| sid.is_own) {
            return fail(Mismatch::DownstreamInterface);
        }
        // An unnumbered interface's index is the upstream router's, and says nothing here.
        if let Interface::Numbered { address, .. } = asked.interface
            && !self.router.is_interface_address(address)
        {
            return fail(Mismatch::DownstreamInterface);
        }
        let mut expected = Vec::new();
        let mut named = asked.labels.iter().map(|entry| entry.label);
        while let Some(label) = named.next() {
            match label {
                Label::ENTROPY_INDICATOR => drop(named.next()),
                Label::IMPLICIT_NULL | Label::ROUTER_ALERT => {}
                label => expected.push(label),
            }
        }
        if !asked.labels.is_empty() && expected != self.arrival.labels {
            return fail(Mismatch::DownstreamLabels);
        }
        Ok(())
    }

    /// Checks the PSID even if a Nil FEC is above it.
    fn check_psid(&self) -> Result<(), Failure> {
        let Some(fec) = self.fecs.iter().find_map(Fec::psid) else {
            return Ok(());
        };
        check_psid(fec, self.psids_of_bottom_label()).map_err(|mismatch| Failure {
            mismatch,
            fec: Some(Fec::Psid(*fec)),
            depth: 1,
        })
    }

    fn psids_of_bottom_label(&self) -> Vec<PsidFec> {
        let label = self.arrival.bottom_label();
        label.map_or_else(Vec::new, |label| self.router.psids(label))
    }

    /// Checks the FECs of the labels from `lowest` up, and that of a label popped on the way here.
    fn check_fecs_from(&self, lowest: usize) -> Result<(), Failure> {
        if matches!(self.fecs.first(), Some(Fec::Nil(_))) {
            return Ok(());
        }
        let fecs = Vec::from_iter(self.fecs_of_labels().map(|(_, fec)| fec));
        let mut labels = &self.arrival.labels[..];
        // An initiator need not name the PSID that its policy ends with.
        let names_psid = matches!(fecs.last(), Some(Fec::Psid(_) | Fec::Nil(_)));
        if self.arrival.fate == Fate::Ends
            && !names_psid
            && !self.psids_of_bottom_label().is_empty()
        {
            labels = &labels[..labels.len() - 1];
        }
        let top_named = self.downstream.and_then(|asked| asked.labels.first());
        let was_popped =
            labels.is_empty() || top_named.is_some_and(|top| top.label == Label::IMPLICIT_NULL);
        let labels = labels.iter().rev().copied().map(Some);
        let pairs = (fecs.iter().rev()).zip(labels.chain(was_popped.then_some(None)));
        for (depth, (fec, label)) in (1..).zip(pairs).skip(lowest - 1) {
            let ends_here = depth > self.arrival.depth;
            self.check_fec(fec, label, ends_here)
                .map_err(|mismatch| Failure {
                    mismatch,
                    fec: Some(fec.clone()),
                    depth,
                })?;
        }
        Ok(())
    }

    /// `label` is `None` if the previous hop has popped it.
    fn check_fec(&self, fec: &Fec, label: Option<Label>, ends_here: bool) -> Result<(), Mismatch> {
        match fec {
            Fec::Prefix { .. } | Fec::Other { .. } => {
                let (prefix, igp) = fec.prefix().ok_or(Mismatch::UnknownFec)?;
                check_prefix(&self.router.prefix_sids(prefix), igp, label, ends_here)
            }
            Fec::Adjacency(adjacency) if ends_here => check_adjacency(adjacency, self.router),
            // The label is ours. The next router checks where the adjacency leads.
            Fec::Adjacency(_) => Ok(()),
            // Only its endpoint knows a PSID, so one that is switched here is not ours.
            Fec::Psid(_) => ends_here.then_some(()).ok_or(Mismatch::NotProvisioned),
            &Fec::Nil(named) => {
                let is_other =
                    label.is_some_and(|label| label != named && !label.is_explicit_null());
                match is_other && *fec != Fec::HIDDEN {
                    true => Err(Mismatch::Label),
                    false => Ok(()),
                }
            }
        }
    }
}

fn check_prefix(
    sids: &[PrefixSid],
    igp: Igp,
    label: Option<Label>,
    ends_here: bool,
) -> Result<(), Mismatch> {
    let check = |sid: &PrefixSid| match label {
        _ if igp != Igp::Any && igp != sid.igp => Err(Mismatch::Igp),
        Some(label) if label != sid.label && !label.is_explicit_null() => Err(Mismatch::Label),
        _ if ends_here && !sid.is_own => Err(Mismatch::PrefixOwner),
        None if sid.no_php => Err(Mismatch::Popped),
        _ => Ok(()),
    };
    let mut nearest = Mismatch::UnknownFec;
    for sid in sids {
        match check(sid) {
            Ok(()) => return Ok(()),
            Err(mismatch) => nearest = nearest.max(mismatch),
        }
    }
    Err(nearest)
}

fn check_adjacency(adjacency: &Adjacency, router: &impl Router) -> Result<(), Mismatch> {
    let matches = |named: NodeId, id: NodeId| named == NodeId::Any || named == id;
    let mut nodes = router.igp_nodes();
    nodes.retain(|node| matches(adjacency.receiving, node.id));
    if nodes.is_empty() {
        return Err(Mismatch::ReceivingNode);
    }
    let is_right_interface = match adjacency.link {
        Link::Numbered { remote, .. } => router.is_interface_address(remote),
        Link::Unnumbered { remote, .. } => remote == 0 || remote == router.interface_index(),
        Link::Parallel => true,
    };
    if !is_right_interface {
        return Err(Mismatch::RemoteInterface);
    }
    let mut neighbors = nodes.iter().flat_map(|node| &node.neighbors);
    let is_neighbor = neighbors.any(|&(id, is_on_interface)| {
        matches(adjacency.advertising, id) && (is_on_interface || adjacency.link == Link::Parallel)
    });
    is_neighbor.then_some(()).ok_or(Mismatch::AdvertisingNode)
}
