//! Nodes and links from LSPs.

mod links;
mod node;
mod prefixes;

use std::collections::BTreeMap;

use super::Area;
use crate::wire::isis_tlvs;
use crate::{NodeId, Record};
use links::Links;

/// The most bundle members in one database. Each takes four octets in an LSP, and over a hundred in
/// memory.
const MAX_MEMBERS: usize = 65_536;

pub(super) fn read(records: &[Record]) -> Area {
    let mut area = Area::default();
    let mut systems = BTreeMap::<_, BTreeMap<_, _>>::new();
    for Record(record) in records {
        match record.split_first_chunk::<8>() {
            Some((&[id @ .., number], tlvs)) => {
                let fragments = systems.entry(NodeId::Isis(id)).or_default();
                fragments.insert(number, tlvs);
            }
            None => area.malformed += 1,
        }
    }
    let mut room_for_members = MAX_MEMBERS;
    for (id, fragments) in systems {
        let (mut links, mut prefixes, mut sound) = (Links::default(), Vec::new(), Vec::new());
        for (number, tlvs) in fragments {
            let fragment = isis_tlvs(tlvs).and_then(|tlvs| {
                let links = Links::read(tlvs.clone(), id.is_lan())?;
                Some((links, prefixes::read(tlvs.clone())?, tlvs))
            });
            let Some((its_links, its_prefixes, tlvs)) = fragment else {
                area.malformed += 1;
                continue;
            };
            links.append(its_links);
            prefixes.extend(its_prefixes);
            sound.push((number, tlvs));
        }
        // The other fragments count only while the first is alive.
        let Some((0, first)) = sound.first() else {
            continue;
        };
        let mut node = node::read(sound.iter().flat_map(|(_, tlvs)| tlvs.clone()));
        if !id.is_lan() {
            node::add_flags(&mut node, first.clone());
        }
        node.prefixes = prefixes;
        area.nodes.insert(id, node);
        area.links.insert(id, links.finish(&mut room_for_members));
    }
    area
}
