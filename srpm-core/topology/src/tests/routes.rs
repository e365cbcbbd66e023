use srpm_protocol::mpls::Label;

use super::*;
use crate::{Obstacle, Walk};

/// Each link has its two routers, its cost and its delay. Its Adjacency SID is 15000 + the far end.
fn network(links: &[(u8, u8, u32, Option<u32>)], more: impl Fn(u8) -> String) -> Graph {
    let lsps = (1..=5).map(|router| {
        let own = links.iter().filter(|it| it.0 == router || it.1 == router);
        let entries = own.map(|&(a, b, cost, delay)| {
            let (far, delay) = (a + b - router, delay.map(|it| format!("2104 {it:08x}")));
            let sid = 15_000 + u32::from(far);
            neighbor(
                far,
                cost,
                &format!("1f05 3000 {sid:06x} {}", delay.unwrap_or_default()),
            )
        });
        lsp(router, &Vec::from_iter(entries.chain([more(router)])))
    });
    level_2(&Vec::from_iter(lsps))
}

/// r1 reaches r4 by r2 or r3 at the same cost, and by r5 at a higher one.
const DIAMOND: [(u8, u8, u32, Option<u32>); 6] = [
    (1, 2, 10, Some(5)),
    (2, 4, 10, Some(5)),
    (1, 3, 10, Some(5)),
    (3, 4, 10, Some(9)),
    (1, 5, 50, Some(1)),
    (5, 4, 50, Some(1)),
];

fn route_to_r4(graph: &Graph) -> crate::Route {
    graph.route_to([192, 0, 2, 4].into()).unwrap()
}

fn walk(graph: &Graph, labels: &[u32]) -> Walk {
    let labels = Vec::from_iter(labels.iter().flat_map(|&it| Label::new(it)));
    Walk::new(graph, &labels).finished(graph)
}

#[test]
fn a_route_has_every_equal_cost_branch_and_the_fastest_path_may_be_none_of_them() {
    let graph = network(&DIAMOND, |_| String::new());
    let route = route_to_r4(&graph);
    let (slowest, count) = graph.slowest_branch(&route);
    assert_eq!((names(&graph, slowest), count), ("r1>r3 r3>r4".into(), 2));
    assert_eq!(
        names(&graph, graph.fastest_path(&route.ends).unwrap()),
        "r1>r5 r5>r4"
    );
    assert_eq!(names(&graph, route.links), "r1>r2 r1>r3 r2>r4 r3>r4");
}

#[test]
fn a_link_without_a_delay_is_not_taken_for_a_fast_one() {
    let mut links = DIAMOND;
    links[5].3 = None;
    let graph = network(&links, |_| String::new());
    let fastest = graph.fastest_path(&route_to_r4(&graph).ends).unwrap();
    assert_eq!(names(&graph, fastest), "r1>r2 r2>r4");
}

#[test]
fn no_path_goes_through_an_overloaded_router_or_over_the_highest_metric() {
    let mut links = DIAMOND;
    links[3].2 = 0xff_ffff;
    links[5].2 = 0xff_fffe;
    let graph = network(&links, |router| {
        if router == 2 {
            "000104".into()
        } else {
            String::new()
        }
    });
    assert_eq!(names(&graph, route_to_r4(&graph).links), "r1>r5 r5>r4");
}

#[test]
fn links_of_cost_zero_make_no_circle() {
    let graph = network(&[(1, 2, 0, None), (2, 3, 0, None), (3, 4, 0, None)], |_| {
        String::new()
    });
    assert_eq!(
        names(&graph, graph.slowest_branch(&route_to_r4(&graph)).0),
        "r1>r2 r2>r3 r3>r4"
    );
}

#[test]
fn a_level_1_router_leaves_its_area_by_the_attached_one() {
    let lsps = [
        lsp(1, &[neighbor(2, 1, "")]),
        lsp(2, &[neighbor(1, 1, ""), "00010b".into()]),
    ];
    let (graph, remote) = (
        Graph::new([&level(Scope::IsisLevel1, &lsps)]),
        [192, 0, 2, 9].into(),
    );
    assert!(graph.route_to(remote).unwrap().leaves_area);
    assert_eq!(level_2(&lsps).route_to(remote), None);
}

#[test]
fn a_walk_follows_each_kind_of_label_and_says_where_it_must_stop() {
    let flex_algo = tlv(135, "0000000a 60 c0000204 08 0306 4080 00000068");
    let graph = network(&DIAMOND, |router| {
        if router == 4 {
            flex_algo.clone()
        } else {
            String::new()
        }
    });
    let whole = walk(&graph, &[16_001, 15_005, 16_004, 0, 15_003]);
    assert_eq!(
        (names(&graph, whole.links), whole.obstacle),
        ("r1>r5 r5>r4 r4>r3".into(), None)
    );

    let cut_short = walk(&graph, &[16_002, 999, 16_004]);
    let at_r2 = Obstacle::UnknownLabel(Label::new(999).unwrap(), graph.end_of(cut_short.links[0]));
    assert_eq!(
        (cut_short.links.len(), cut_short.obstacle),
        (1, Some(at_r2))
    );
    assert!(matches!(
        walk(&graph, &[16_104]).obstacle,
        Some(Obstacle::Algorithm(_, 128))
    ));
}
