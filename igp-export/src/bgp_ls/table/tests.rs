use std::collections::BTreeSet;
use std::net::Ipv4Addr;
use std::sync::Arc;

use serde_json::json;
use srpm_topology::{Database, NodeId, Record};

use super::*;
use crate::bgp_ls::attributes::MAX_LENGTH;
use crate::bgp_ls::testing::{damage, hex};
use crate::{Flagged, LinkLoss, LinkMetrics, MinMax};

/// Router 1 has two links to router 2, which has a bundle back, and a LAN. Router 3 has left.
const LSPS: [&str; 5] = [
    "000000000001 00 00  8604 c0000201
     1628 000000000002 00 00000a 0c 0604 0a000101 2104 00000001
          000000000002 00 00000b 06 0604 0a000201",
    "000000000002 00 00  0104 03490001  8902 7232  8604 c0000202
     163c 000000000001 00 00000a 26 0604 0a000102 0804 0a000101 1203 000005
              2104 ff000fa0 2208 80000f00 ff001000 2303 000001
          000000000002 07 000014 00",
    "000000000002 00 01
     191a 000000000001 00 80 0604 0a000102 0b 01 00000009 2404 8007a120
     de0d 0002 000000000001 00 00000a 00",
    "000000000002 07 00  160b 000000000002 00 000000 00",
    "000000000003 00 00  160b 000000000002 07 000014 00",
];

/// Router 1 has two links to router 2, and an unnumbered one. Router 2 is a LAN's designated router.
const LSAS: [&str; 5] = [
    "01 00000001 00000001 0000 0003 00000002 0a000101 0100000a 00000002 0a000201 0100000a
     00000002 00000005 0100000a",
    "01 00000002 00000002 0000 0004 00000001 0a000202 0100000b 00000001 0a000102 0100000a
     0a000302 0a000302 02000014 0a000100 fffffffc 0300000a",
    "02 0a000302 00000002 ffffff00 00000002 00000003",
    "0a 01000001 00000002 0001 0004 c0000202
     0002 0020 0001 0001 01000000 0002 0004 00000001 0003 0004 0a000102 001e 0004 8007a120",
    "0a 08000001 00000002 0001 001c 01000000 00000001 0a000102
     0018 000c 00000009 000c 0004 000007d0",
];

fn database(scope: serde_json::Value, [router, to]: [&str; 2], records: &[&str]) -> Database {
    let records = Vec::from_iter(records.iter().map(|it| it.replace([' ', '\n'], "")));
    let circuit = |index: u8| json!({"index": index, "to": to, "metric": 10, "localV4": format!("10.0.{index}.1")});
    let report = json!({
        "scope": scope, "router": router, "trafficEngineering": true, "truncated": false,
        "records": records, "circuits": [circuit(1), circuit(2)],
    });
    serde_json::from_value(report).unwrap()
}

fn record(digits: &str) -> Record {
    Record(hex(digits).into())
}

fn read_lsps(records: &[Record]) -> Area {
    let records = records.to_vec();
    Area::read(&Database { records, ..isis() })
}

fn read_lsas(records: &[Record]) -> Area {
    let records = records.to_vec();
    Area::read(&Database { records, ..ospf() })
}

fn isis() -> Database {
    database(
        json!("isisLevel1"),
        ["00000000000100", "00000000000200"],
        &LSPS,
    )
}

/// The other half of router 2's link in topology 2.
const IPV6_TO_2: &str = "000000000001 00 01  de0d 0002 000000000002 00 00000a 00";

fn isis_with(more: &[&str]) -> Database {
    let mut database = isis();
    (database.records).extend(more.iter().map(|it| record(it)));
    database
}

fn ospf() -> Database {
    database(
        json!({"ospfArea": "0.0.0.9"}),
        ["00000001", "00000002"],
        &LSAS,
    )
}

/// Each route's NLRI and attribute.
fn routes(database: Database, own: &[OwnLink]) -> Vec<(Vec<u8>, Vec<u8>)> {
    let databases = Databases {
        isis: Arc::new(vec![database]),
        ..Databases::default()
    };
    let encoded = |(nlri, attribute): (Nlri, Arc<[u8]>)| {
        let mut out = Vec::new();
        nlri.encode(1, 0, &mut out);
        (out, attribute.to_vec())
    };
    build_table(&databases, own)
        .0
        .into_iter()
        .map(encoded)
        .collect()
}

#[track_caller]
fn assert_has(routes: &[(Vec<u8>, Vec<u8>)], nlri_end: &str, attribute: &str) {
    let found = routes.iter().filter(|it| it.0.ends_with(&hex(nlri_end)));
    assert_eq!(Vec::from_iter(found.map(|it| &it.1)), [&hex(attribute)]);
}

#[test]
fn lsps_become_nodes_and_links() {
    let routes = routes(isis_with(&[IPV6_TO_2]), &[]);
    assert_eq!(routes.len(), 3 + 7);
    let node = "0001 001f 01 0000000000000000 0100 0012 0200 0004 00000001 0203 0006 000000000002";
    let named = "0402 0002 7232  0403 0003 490001  0404 0004 c0000202";
    assert_has(&routes, node, named);
    // Reserved bits are cleared, and a variation of three octets is dropped.
    assert_has(
        &routes,
        "0101 0012 0200 0004 00000001 0203 0006 000000000001 0103 0004 0a000102 0104 0004 0a000101",
        "0404 0004 c0000202  0406 0004 c0000201  0444 0004 00000005  0447 0003 00000a
         045a 0004 80000fa0  045b 0008 80000f00 00001000  0494 000c 00000009 045d 0004 8007a120",
    );
    let other_topology = "0404 0004 c0000202  0406 0004 c0000201  0447 0003 00000a";
    assert_has(&routes, "000000000001 0107 0002 0002", other_topology);
    let to_lan = "0101 0013 0200 0004 00000001 0203 0007 000000000002 07";
    assert_has(&routes, to_lan, "0404 0004 c0000202  0447 0003 000014");
}

#[test]
fn lsas_become_nodes_and_links() {
    let routes = routes(ospf(), &[]);
    assert_eq!(routes.len(), 3 + 7);
    assert_has(
        &routes,
        "0202 0004 00000009 0203 0004 00000001 0103 0004 0a000102 0104 0004 0a000101",
        "0404 0004 c0000202  0447 0002 000a  045d 0004 8007a120
         0494 000c 00000009 045a 0004 000007d0",
    );
    let parallel = "0103 0004 0a000202 0104 0004 0a000201";
    assert_has(&routes, parallel, "0404 0004 c0000202  0447 0002 000b");
    let unnumbered = "0102 0008 00000005 00000000";
    assert_has(&routes, unnumbered, "0406 0004 c0000202  0447 0002 000a");
    let to_lan = "0203 0008 00000002 0a000302 0103 0004 0a000302";
    assert_has(&routes, to_lan, "0404 0004 c0000202  0447 0002 0014");
}

fn measured() -> LinkMetrics {
    let (value, anomalous) = (LinkLoss::from_percent(1.5), true);
    LinkMetrics {
        delay: Some(0x100_0000.into()),
        min_max: Some(MinMax { min: 1, max: 2 }.into()),
        variation: Some(3),
        loss: Some(Flagged { value, anomalous }),
        te_metric: None,
    }
}

#[test]
fn own_values_replace_the_igps_on_the_right_one_of_parallel_links() {
    let values = "045a 0004 00ffffff  045b 0008 00000001 00000002  045c 0004 00000003
                  045d 0004 8007a120";
    let own = OwnLink {
        index: 2,
        metrics: measured(),
        members: vec![(7, measured())],
    };
    let routes = routes(isis(), &[own]);
    let ids = "0404 0004 c0000201  0406 0004 c0000202";
    let second = format!("{ids} 0447 0003 00000b {values} 0494 0028 00000007 {values}");
    assert_has(&routes, "0103 0004 0a000201", &second);
    let first = format!("{ids} 0447 0003 00000a");
    assert_has(&routes, "0103 0004 0a000101", &first);
}

#[test]
fn without_traffic_engineering_only_own_links_are_exported() {
    let mut database = isis();
    database.traffic_engineering = false;
    database.circuits[1].local_v4 = Some(Ipv4Addr::new(169, 254, 0, 1));
    let routes = routes(database, &[]);
    assert_eq!(routes.len(), 1 + 2);
    for descriptor in ["0103 0004 0a000101", "0102 0008 00000002 00000000"] {
        assert_has(&routes, descriptor, "0404 0004 c0000201  0447 0003 00000a");
    }
}

#[test]
fn members_that_do_not_fit_are_left_out() {
    let own = OwnLink {
        index: 1,
        metrics: measured(),
        members: (0..200).map(|member| (member, measured())).collect(),
    };
    let longest = routes(isis(), &[own]).iter().map(|it| it.1.len()).max();
    assert!((MAX_LENGTH - 44..=MAX_LENGTH).contains(&longest.unwrap()));
}

#[test]
fn damaged_records_give_well_formed_attributes() {
    let mut random = fastrand::Rng::with_seed(8571);
    for whole in [isis(), ospf()] {
        for _ in 0..5000 {
            let mut database = whole.clone();
            let at = random.usize(..database.records.len());
            let mut bytes = database.records[at].0.to_vec();
            damage(&mut bytes, &mut random);
            database.records[at] = Record(bytes.into());
            for (_, attribute) in routes(database, &[]) {
                let mut rest = crate::bgp_ls::tlv::Reader(&attribute);
                while rest.u16().is_some() {
                    assert!(!rest.long_field().unwrap().is_empty());
                }
            }
        }
    }
}

#[test]
fn a_bundle_is_not_multiplied_by_the_links_that_it_could_be() {
    let links = "160b 000000000002 00 00000a 00".repeat(100);
    let bundle = "190e 000000000002 00 00 05 01 00000009";
    let lsp = hex(&format!("000000000001 00 00 {links} {bundle}"));
    let graph = read_lsps(&[Record(lsp.into())]);
    let links = graph.links.values().flatten();
    assert_eq!(links.flat_map(|it| &it.members).count(), 8);
}

#[test]
fn a_router_that_a_lan_lists_again_gets_no_further_links() {
    let listed = "00000002".repeat(100);
    let lan = format!("02 0a000302 00000002 ffffff00 {listed}");
    let graph = read_lsas(&[LSAS[1], &lan].map(record));
    let dr = Ipv4Addr::new(0, 0, 0, 2);
    let lan = NodeId::OspfLan(dr, Ipv4Addr::new(10, 0, 3, 2));
    assert_eq!(graph.links[&lan].len(), 1);
}

#[test]
fn routers_that_claim_one_lan_do_not_multiply_its_links() {
    let mut lsas = vec!["01 00000009 00000009 0000 0001 0a000302 0a000309 02000001".to_owned()];
    for dr in (10..100).map(|id| format!("{id:08x}")) {
        lsas.push(format!("01 {dr} {dr} 0000 0001 0a000302 0a000302 02000001"));
        lsas.push(format!("02 0a000302 {dr} ffffff00 00000009"));
    }
    let graph = read_lsas(&Vec::from_iter(lsas.iter().map(|it| record(it))));
    assert_eq!(graph.links[&NodeId::Ospf(9.into())].len(), 4);
}

#[test]
fn a_database_has_a_bounded_number_of_members() {
    let mut lsp = "000000000001 00 00".to_owned() + &"160b 000000000002 00 00000a 00".repeat(8);
    for bundle in 0..200 {
        lsp += "19fe 000000000002 00 00 f5 3d";
        lsp.extend((0..61).map(|member| format!("{bundle:04x}{member:04x}")));
    }
    let graph = read_lsps(&[record(&lsp)]);
    let links = graph.links.values().flatten();
    assert_eq!(links.flat_map(|it| &it.members).count(), 65_536);
}

#[test]
fn a_thousand_areas_do_not_push_out_the_router_id() {
    let areas = String::from_iter((0..1000).map(|area| format!("0104 03 49{area:04x}")));
    let lsp = hex(&format!("000000000001 00 00 {areas} 8604 c0000201"));
    let graph = read_lsps(&[Record(lsp.into())]);
    let attribute = attributes::of_node(graph.nodes.values().next().unwrap());
    assert!(attribute.ends_with(&hex("0404 0004 c0000201")));
}

#[test]
fn a_link_of_topology_zero_in_tlv_222_is_ignored() {
    let lsp = "000000000001 00 00  de0d 0000 000000000002 00 00000a 00";
    let graph = read_lsps(&[record(lsp)]);
    assert_eq!(graph.links.values().flatten().count(), 0);
}

#[test]
fn a_link_that_is_down_does_not_get_the_values_of_its_parallel_one() {
    let mut database = isis();
    database.circuits.remove(0);
    let own = OwnLink {
        index: 2,
        metrics: measured(),
        members: Vec::new(),
    };
    let flooded = "0404 0004 c0000201  0406 0004 c0000202  0447 0003 00000a  045a 0004 00000001";
    assert_has(&routes(database, &[own]), "0103 0004 0a000101", flooded);
}

#[test]
fn a_link_that_one_end_lists_does_not_get_the_far_address_of_its_parallel_one() {
    let one_back = "01 00000002 00000002 0000 0001 00000001 0a000102 0100000a";
    let graph = read_lsas(&[LSAS[0], one_back].map(record));
    let links = graph.links[&NodeId::Ospf(1.into())].iter();
    let far_ends = Vec::from_iter(links.map(|link| link.ends.remote_v4));
    assert_eq!(far_ends, [Some(Ipv4Addr::new(10, 0, 1, 2)), None, None]);
}

#[test]
fn a_te_lsa_may_name_its_link_by_any_of_its_addresses() {
    let te = "0a 01000001 00000001 0002 0024 0001 0001 01000000 0002 0004 00000002
              0003 0008 0a000901 0a000201 001b 0004 00000fa0";
    let graph = read_lsas(&[LSAS[0], te].map(record));
    let links = graph.links[&NodeId::Ospf(1.into())].iter();
    let delays = Vec::from_iter(links.map(|link| link.attributes.metrics.delay));
    assert_eq!(delays, [None, Some(4000.into()), None]);
}

/// The topologies of the exported links that end at this node.
fn topologies_towards(database: Database, node: &str) -> Vec<u16> {
    let databases = Databases {
        isis: Arc::new(vec![database]),
        ..Databases::default()
    };
    let node = NodeId::Isis(hex(node).try_into().unwrap());
    let topology = |nlri| match nlri {
        Nlri::Link {
            to, descriptors, ..
        } if to == node => Some(descriptors.topology),
        _ => None,
    };
    let table = build_table(&databases, &[]).0;
    let mut topologies = Vec::from_iter(table.into_keys().filter_map(topology));
    topologies.sort_unstable();
    topologies
}

#[test]
fn a_link_needs_its_other_half_in_the_same_topology() {
    assert_eq!(topologies_towards(isis(), "000000000001 00"), [0]);
    let both = isis_with(&[IPV6_TO_2]);
    assert_eq!(topologies_towards(both, "000000000001 00"), [0, 2]);
}

#[test]
fn a_lan_serves_each_topology_in_which_a_router_lists_it() {
    let database = isis_with(&[
        "000000000002 07 01  160b 000000000004 00 000000 00  de0d 0003 000000000004 00 000000 00",
        "000000000004 00 00  de0d f002 000000000002 07 000014 00",
    ]);
    assert_eq!(topologies_towards(database.clone(), "000000000004 00"), [2]);
    assert_eq!(topologies_towards(database, "000000000002 07"), [0, 2]);
}

#[test]
fn narrow_metrics_give_topology_zero_beside_another() {
    let lsp = "000000000001 00 00  020c 00 0a808080 000000000002 00
               de0d 0002 000000000002 00 00000a 00";
    let graph = read_lsps(&[record(lsp)]);
    let links = graph.links.values().flatten();
    let topologies = BTreeSet::from_iter(links.map(|it| it.topology));
    assert_eq!(topologies, [0, 2].into());
}

#[test]
fn a_node_has_the_topologies_of_its_first_fragment() {
    let lsps = [
        "000000000001 00 00  e504 c000 b002  e505 4003 0002 ff",
        "000000000001 00 01  e502 0004",
    ];
    let graph = read_lsps(&lsps.map(record));
    let attribute = attributes::of_node(graph.nodes.values().next().unwrap());
    assert_eq!(attribute, hex("0107 0006 0000 8002 4003"));
}

#[test]
fn without_traffic_engineering_own_links_are_in_the_topologies_that_the_igp_floods() {
    let mut database = isis_with(&[IPV6_TO_2]);
    database.traffic_engineering = false;
    database.circuits.truncate(1);
    let towards_2 = |database: &Database| topologies_towards(database.clone(), "000000000002 00");
    assert_eq!(towards_2(&database), [0, 2]);
    database.records[0] = record("000000000001 00 00");
    assert_eq!(towards_2(&database), [2]);
}
