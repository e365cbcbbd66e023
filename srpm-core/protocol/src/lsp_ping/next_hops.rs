//! The mappings that a transit router answers with (RFC 8029 §3.4.1.1.1 and §4.5).

use super::arrival::Arrival;
use super::downstream::{self, Downstream, DownstreamLabel, FecChange, Interface};
use super::fec::Fec;
use super::mapping::{Format, Mapping};
use super::multipath::Multipath;
use super::router::{NextHop, Router};
use super::validation::Validation;
use crate::mpls::Label;

/// Bounds a reply's size, whatever the width of ECMP.
const MAX_DOWNSTREAMS: usize = 16;
/// In bytes. The count alone is no bound, because each mapping repeats the FECs that have ended,
/// and the requester chooses those.
const MAX_DOWNSTREAM_BYTES: usize = 1280;

impl<R: Router> Validation<'_, R> {
    /// The mappings that fit in a reply. If only one of several fits, none is sent, since the
    /// initiator would take it for the only next hop.
    pub(super) fn mappings(&self, asked: &Mapping, next_hops: &[NextHop]) -> Vec<Mapping> {
        let shares = self.shares(asked, next_hops.len()).into_iter().flatten();
        let shares = shares.map(Some).chain(std::iter::repeat(None));
        let mut all = Vec::from_iter(next_hops.iter().zip(shares));
        // An initiator finds the next hops that are left out by offering their addresses again.
        all.sort_by_key(|(_, share)| share.as_ref().is_none_or(Multipath::is_empty));
        let all = all.into_iter().map(|(hop, multipath)| {
            let mut downstream = self.downstream(hop);
            if asked.format == Format::Deprecated {
                downstream.changes.clear();
            }
            Mapping {
                format: asked.format,
                downstream,
                multipath,
            }
        });
        let mut written = Vec::new();
        let fits = |mapping: &Mapping| {
            mapping.write(&mut written);
            written.len() <= MAX_DOWNSTREAM_BYTES
        };
        let mut mappings = Vec::from_iter(all.take(MAX_DOWNSTREAMS).take_while(fits));
        if mappings.len() == 1 && next_hops.len() > 1 {
            mappings.clear();
        }
        mappings
    }

    /// Each next hop's share of the offered addresses. `None` if that is not known.
    fn shares(&self, asked: &Mapping, next_hops: usize) -> Option<Vec<Multipath>> {
        let offer = asked.multipath.as_ref()?.answerable();
        if offer.is_empty() {
            return Some(vec![offer; next_hops]);
        }
        // The router's choice is for IP, and says nothing of other payloads.
        if next_hops > 1 && asked.downstream.flags & downstream::TREAT_AS_NON_IP != 0 {
            return None;
        }
        let entries = self.arrival.entries.iter().skip(self.arrival.entries_above);
        let stack = Vec::from_iter(entries.map(|entry| entry.label));
        let destinations = Vec::from_iter(offer.addresses());
        let choices = self.router.choose_next_hops(&stack, &destinations)?;
        let mut shares = vec![offer.filtered(|_| false); next_hops];
        for (&address, choice) in offer.addresses.iter().zip(choices) {
            shares.get_mut(choice)?.addresses.push(address);
        }
        Some(shares)
    }

    fn downstream(&self, hop: &NextHop) -> Downstream {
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
}
