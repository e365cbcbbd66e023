use srpm_protocol::mpls::Label;

use super::*;
use crate::{Directory, Walk};

/// Router 2 is a border router. Its SRGB starts at 20000, and router 1's at 16000.
const LSAS: [&str; 8] = [
    "01 c0000201 c0000201  0000 0002  c0000202 0a000101 01 00 000a  c0000201 ffffffff 03 00 0000",
    "01 c0000202 c0000202  0100 0002  c0000201 0a000102 01 00 0014  c0000202 ffffffff 03 00 0000",
    "03 c0000209 c0000202  ffffffff 00 000005",
    "0a 04000000 c0000201  0009 000b 001f40 00 0001 0003 003e80 00",
    "0a 04000000 c0000202  0007 0002 7232 0000  0009 000c 001f40 00 0001 0003 004e20 00  000c 0002 0106 0000",
    "0a 07000001 c0000202  0001 0014 01 20 00 40 c0000202  0002 0008 00 00 00 00 00000002",
    "0a 08000001 c0000202  0001 0018 01000000 c0000201 0a000102  0002 0007 60 00 00 00 003a99 00",
    "0a 01000001 c0000202  0002 0020 0001 0001 01000000 0002 0004 c0000201 0003 0004 0a000102
                           001b 0004 80000fa0",
];

fn area(lsas: &[&str]) -> Database {
    let scope = Scope::OspfArea([0; 4].into());
    Database::new(scope, NodeId::Ospf([192, 0, 2, 1].into()), records(lsas))
}

#[test]
fn opaque_lsas_give_names_sids_and_delays() {
    let graph = Graph::new([&area(&LSAS)]);
    let walk = Walk::new(
        &graph,
        &[16_002, 20_002, 15_001].map(|it| Label::new(it).unwrap()),
    );
    let walk = walk.finished(&graph);
    assert_eq!(
        names(&graph, walk.links.clone()),
        "192.0.2.1>r2 r2>192.0.2.1"
    );
    let back = walk.links[1];
    assert_eq!(
        (graph[back].cost(), graph[back].least_delay_us()),
        (Some(20), Some(4000))
    );
    assert_eq!(
        (graph[graph.start_of(back)].max_label_depth, walk.obstacle),
        (Some(6), None)
    );
}

#[test]
fn a_summary_leads_to_its_border_router_and_names_a_router_of_another_area() {
    let (graph, remote) = (Graph::new([&area(&LSAS)]), [192, 0, 2, 9].into());
    let route = graph.route_to(remote).unwrap();
    assert_eq!(
        (names(&graph, route.links), route.leaves_area),
        ("192.0.2.1>r2".into(), true)
    );
    assert!(Directory::new(&graph).endpoints().contains(&remote));
}

#[test]
fn a_malformed_lsa_is_skipped_whole_and_counted() {
    let cut_router = "01 c0000202 c0000202  0100 0002  c0000201 0a000102 01 00 0014  c0000202";
    let graph = Graph::new([&area(&[LSAS[0], cut_router])]);
    assert_eq!((graph.links().len(), graph.sources[0].malformed), (0, 1));

    let long_sub_tlv = LSAS[7].replace("001b 0004", "001b 0005");
    let others = [
        "02 0a000302 c0000202 ffffff00 c000",
        "03 c0000209 c0000202 ffff",
        "0a",
    ];
    let graph = Graph::new([&area(
        &[&[LSAS[0], LSAS[1], &long_sub_tlv][..], &others].concat(),
    )]);
    assert_eq!((graph.links().len(), graph.sources[0].malformed), (2, 4));
    assert!(graph.links().all(|it| graph[it].least_delay_us().is_none()));
}

#[test]
fn a_router_or_a_link_that_runs_both_igps_appears_once() {
    let isis = [lsp(1, &[neighbor(2, 7, "")]), lsp(2, &[neighbor(1, 7, "")])];
    let graph = Graph::new([&area(&LSAS), &level(Scope::IsisLevel2, &isis)]);
    assert_eq!(names(&graph, graph.links()), "r1>r2 r2>r1");
}
