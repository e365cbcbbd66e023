//! Whether labels are what their FECs say: RFC 8029 §4.4, RFC 8287 §7.4 and RFC 9884 §4.1.

use super::arrival::{Arrival, Fate};
use super::code::Code;
use super::downstream::{Downstream, Interface};
use super::fec::{Adjacency, Fec, Igp, Link, NodeId};
use super::mapping::Mapping;
use super::mismatch::Mismatch;
use super::psid::{PsidFec, check_psid};
use super::router::{NextHop, PrefixSid, Router};
use crate::mpls::Label;

/// What a reply is to say.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Verdict {
    pub code: Code,
    pub subcode: u8,
    pub failure: Option<Failure>,
    pub(super) mappings: Vec<Mapping>,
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
        mapping: None,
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
    pub mapping: Option<&'a Mapping>,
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
        let Some(mapping) = self.mapping else {
            return Ok(Verdict::new(Code::SWITCHED, depth));
        };
        let asked = &mapping.downstream;
        if self.in_transit && !asked.is_unknown() {
            self.check_fecs_from(depth)?;
        }
        let mappings = self.mappings(mapping, next_hops);
        let verdict = if mappings.iter().any(|it| !it.downstream.changes.is_empty()) {
            Verdict::new(Code::SWITCHED_WITH_FEC_CHANGE, 0)
        } else if asked.interface.router().is_loopback() {
            Verdict::new(Code::UPSTREAM_UNKNOWN, depth)
        } else {
            Verdict::new(Code::SWITCHED, depth)
        };
        Ok(Verdict {
            mappings,
            ..verdict
        })
    }

    /// What the request says that this router should have received.
    fn expected(&self) -> Option<&Downstream> {
        self.mapping.map(|mapping| &mapping.downstream)
    }

    /// The FECs with their indexes, without those of the labels that [`Arrival::labels`] leaves out
    /// (RFC 8029 §3.2.17).
    pub(super) fn fecs_of_labels(&self) -> impl Iterator<Item = (usize, Fec)> {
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

    fn check_downstream(&self) -> Result<(), Failure> {
        let names_us =
            |asked: &&Downstream| !asked.is_unknown() && !asked.interface.router().is_loopback();
        let Some(asked) = self.expected().filter(names_us) else {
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
        let top_named = self.expected().and_then(|asked| asked.labels.first());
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
