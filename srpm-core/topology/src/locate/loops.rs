//! The label stacks that take a probe out over given links, and back over the same ones.

use std::collections::BTreeMap;

use srpm_protocol::mpls::{Label, MAX_ENTRIES};

use crate::{Graph, LinkIndex};

/// Out over these links, to and fro over the last, and back.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Loop {
    pub links: Vec<LinkIndex>,
    /// How often it goes over the last link and back.
    pub crossings: u8,
}

impl Loop {
    /// How often a loop can cross a link that lies behind so many others.
    pub(super) fn room_for_crossings(links_before: usize) -> usize {
        (MAX_ENTRIES / 2).saturating_sub(links_before)
    }
}

/// A label for each link holds a probe to it, whatever the IGP's costs do meanwhile.
pub(super) struct LinkLabels {
    is_ipv6: bool,
    /// For the links that have no Adjacency SID.
    prefix_sids: BTreeMap<LinkIndex, Label>,
}

impl LinkLabels {
    pub(super) fn new(is_ipv6: bool) -> Self {
        Self {
            is_ipv6,
            prefix_sids: BTreeMap::new(),
        }
    }

    /// Takes the far end's Prefix SID for a link that has no Adjacency SID, if the link is the only
    /// way that the IGP has there. True if that took a search for shortest paths.
    pub(super) fn find_stand_in(&mut self, graph: &Graph, link: LinkIndex) -> bool {
        if self.of(graph, link).is_some() {
            return false;
        }
        let (near, far) = (graph.start_of(link), graph.end_of(link));
        let own = graph[far].prefixes.iter().map(|it| &it.1);
        let with_sid = own.filter(|it| !it.is_imported && it.sid().is_some());
        let label = with_sid
            .min_by_key(|it| it.network.addr().is_ipv6() != self.is_ipv6)
            .and_then(|prefix| {
                let route = graph.route_to_prefix(near, |it| it.network == prefix.network)?;
                (graph[near].srgb.label(prefix.sid()?)).filter(|_| route.links == [link])
            });
        self.prefix_sids.extend(label.map(|label| (link, label)));
        true
    }

    /// The labels across the link and back.
    pub(super) fn both_ways(&self, graph: &Graph, link: LinkIndex) -> Option<[Label; 2]> {
        Some([self.of(graph, link)?, self.of(graph, graph[link].back?)?])
    }

    pub(super) fn stack(&self, graph: &Graph, way: &Loop) -> Option<Vec<Label>> {
        let pairs = way.links.iter().map(|&link| self.both_ways(graph, link));
        let pairs = Option::<Vec<_>>::from_iter(pairs)?;
        let (last, before) = pairs.split_last()?;
        let to_and_fro = std::iter::repeat_n(*last, way.crossings.into()).flatten();
        let (out, back) = (
            before.iter().map(|it| it[0]),
            before.iter().rev().map(|it| it[1]),
        );
        Some(out.chain(to_and_fro).chain(back).collect())
    }

    fn of(&self, graph: &Graph, link: LinkIndex) -> Option<Label> {
        let own = graph.own_adjacency_label(link, self.is_ipv6);
        own.or_else(|| self.prefix_sids.get(&link).copied())
    }
}
