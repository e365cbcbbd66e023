//! What the operator is told, and when a path moves.

use super::*;
use crate::LinkLoss;
use crate::compute::{Disjoint, LinkId, MAX_PARTIAL_PATHS, Measure};

/// From r0 to r3: directly in 9000 us, which is the IGP's way; by r1 in 4000; and by r2 in 6000.
fn three_ways() -> Graph {
    let mut graph = routers(4);
    for (ends, delay) in [
        ((0, 3), 9000),
        ((0, 1), 2000),
        ((1, 3), 2000),
        ((0, 2), 3000),
        ((2, 3), 3000),
    ] {
        join(&mut graph, ends, 10, delay);
    }
    graph
}

fn link(graph: &mut Graph, from: usize, to: usize) -> &mut Link {
    let index = graph
        .network
        .find_edge(RouterIndex::new(from), RouterIndex::new(to));
    &mut graph.network[index.unwrap()]
}

fn with(lines: impl FnOnce(&mut Constraints)) -> Request {
    let mut constraints = Constraints::default();
    lines(&mut constraints);
    request(3, constraints)
}

fn way(advice: &Advice) -> String {
    proposed(advice).routers.join(" ")
}

/// The advice for a candidate that got its path before the change.
fn after(change: impl FnOnce(&mut Graph), mut request: Request) -> Advice {
    let mut graph = three_ways();
    request.in_use = Some(proposed(&advise(&graph, request.clone())));
    change(&mut graph);
    advise(&graph, request)
}

fn set_delay(graph: &mut Graph, from: usize, to: usize, delay: u32) {
    link(graph, from, to).attributes.metrics.delay = Some(delay.into());
}

#[test]
fn without_a_line_it_is_the_fastest_path() {
    let path = proposed(&advise(&three_ways(), with(|_| ())));
    assert_eq!(path.labels.to_string(), "16001/16003");
    assert_eq!(path.way_back.as_ref().unwrap().to_string(), "16001/16000");
    assert_eq!(path.predicted(Measure::Delay), Some(4000.0));
    assert_eq!(path.predicted(Measure::Loss), None);
}

#[test]
fn a_link_without_the_value_is_not_free() {
    let mut graph = three_ways();
    link(&mut graph, 1, 3).attributes.metrics.delay = None;
    assert_eq!(way(&advise(&graph, with(|_| ()))), "r0 r2 r3");
    let advice = advise(&graph, with(|it| it.objective_function("mplp", false)));
    assert_eq!(
        advice.no_path.unwrap(),
        "every way has a link that cannot be used; on the one with the fewest, r0 to r3 floods no loss"
    );
}

#[test]
fn loss_compounds_along_a_path() {
    let mut graph = three_ways();
    for link in graph.network.edge_weights_mut() {
        link.attributes.metrics.loss = Some(LinkLoss::from_percent(30.0).into());
    }
    let path = proposed(&advise(&graph, with(|it| it.bound("pl", 51.0, true))));
    assert_eq!(
        (path.routers.len(), path.predicted(Measure::Loss)),
        (3, Some(51.0))
    );
    assert_eq!(
        way(&advise(&graph, with(|it| it.bound("pl", 50.9, true)))),
        "r0 r3"
    );
    assert_eq!(
        advise(&graph, with(|it| it.bound("pl", 0.5, true)))
            .no_path
            .unwrap(),
        "the nearest path misses `metric bound pl 0.5` by 29.5 %, with 30 %"
    );
}

#[test]
fn a_bound_that_nothing_meets_is_dropped_unless_it_is_required() {
    let missed = "the nearest path misses `metric bound pd 3000` by 1000 us, with 4000 us";
    let advice = advise(&three_ways(), with(|it| it.bound("pd", 3000.0, true)));
    assert_eq!(
        (advice.no_path.unwrap().as_str(), advice.proposal.is_none()),
        (missed, true)
    );
    let advice = advise(&three_ways(), with(|it| it.bound("pd", 3000.0, false)));
    assert_eq!(
        (way(&advice), advice.notes),
        (
            "r0 r1 r3".into(),
            vec![format!("{missed}; that bound is dropped")]
        )
    );

    let both = with(|it| {
        it.bound("pd", 5000.0, false);
        it.bound("hc", 1.0, true);
    });
    let advice = advise(&three_ways(), both);
    assert_eq!(way(&advice), "r0 r3");
    assert!(
        advice.notes[0]
            .contains("within the other bounds misses `metric bound pd 5000` by 4000 us")
    );
}

#[test]
fn the_psid_counts_towards_the_label_depth() {
    let mut graph = three_ways();
    let with_psid = Request {
        has_psid: true,
        ..with(|_| ())
    };
    graph.network[RouterIndex::new(0)].max_label_depth = Some(2);
    assert_eq!(way(&advise(&graph, with(|_| ()))), "r0 r1 r3");
    assert_eq!(way(&advise(&graph, with_psid.clone())), "r0 r3");
    graph.network[RouterIndex::new(0)].max_label_depth = Some(1);
    assert_eq!(
        advise(&graph, with_psid).no_path.unwrap(),
        "the nearest path misses this router's label depth of 1 by 1, with 2 labels"
    );
}

#[test]
fn an_unsupported_line_is_named() {
    let advice = advise(&three_ways(), with(|it| it.bound("abc", 1.0, false)));
    assert_eq!(
        advice.notes,
        ["`metric bound abc` is not supported, and is ignored"]
    );
    assert_eq!(way(&advice), "r0 r1 r3");
    let advice = advise(&three_ways(), with(|it| it.objective_function("mll", true)));
    assert_eq!(
        advice.no_path.unwrap(),
        "`objective-function mll` is required, and is not supported"
    );
}

#[test]
fn affinities_and_bandwidth_choose_the_links() {
    let mut graph = three_ways();
    for (from, to, groups) in [(0, 1, 0b01), (1, 3, 0b11), (0, 2, 0b11), (2, 3, 0b11)] {
        link(&mut graph, from, to).attributes.admin_group = Some(groups);
        link(&mut graph, from, to).attributes.max_bandwidth = Some(1000.0);
    }
    link(&mut graph, 1, 3).attributes.available_bandwidth = Some(10.0);
    let way = |lines: fn(&mut Constraints)| way(&advise(&graph, with(lines)));
    assert_eq!(way(|it| it.links.exclude_any = 0b10), "r0 r3");
    assert_eq!(way(|it| it.links.include_any = 0b11), "r0 r1 r3");
    assert_eq!(way(|it| it.links.include_all = 0b11), "r0 r2 r3");
    assert_eq!(way(|it| it.links.bandwidth = 1000), "r0 r2 r3");
    let too_much = advise(&graph, with(|it| it.links.bandwidth = 1001));
    assert!(too_much.no_path.unwrap().contains("less free bandwidth"));
}

#[test]
fn a_policys_own_data_does_not_chase_it_off_a_link() {
    let mut graph = three_ways();
    for link in graph.network.edge_weights_mut() {
        link.attributes.max_bandwidth = Some(1000.0);
    }
    let mut request = with(|it| it.links.bandwidth = 600);
    request.in_use = Some(proposed(&advise(&graph, request.clone())));
    link(&mut graph, 1, 3).attributes.available_bandwidth = Some(400.0);
    let advice = advise(&graph, request.clone());
    assert!(advice.kept.is_some() && advice.proposal.is_none());
    link(&mut graph, 1, 3).attributes.residual_bandwidth = Some(500.0);
    assert_eq!(way(&advise(&graph, request)), "r0 r2 r3");
}

#[test]
fn a_path_moves_only_for_more_than_the_margin() {
    // 6000 us is 10 % less than 6666.7.
    let slowed = |delay| after(|graph| set_delay(graph, 1, 3, delay), with(|_| ()));
    let advice = slowed(4666);
    assert!(advice.proposal.is_none());
    assert_eq!(advice.kept.unwrap().predicted(Measure::Delay), Some(6666.0));
    assert_eq!(
        slowed(4667).proposal.unwrap().reason,
        "its delay is 6000 us, against 6667 us"
    );
}

#[test]
fn a_path_that_breaks_a_bound_moves_for_any_gain() {
    for is_required in [true, false] {
        let bounded = with(|it| it.bound("pd", 6100.0, is_required));
        let advice = after(|graph| set_delay(graph, 1, 3, 4200), bounded);
        assert_eq!(
            (way(&advice), advice.kept.is_none()),
            ("r0 r2 r3".into(), is_required)
        );
        let reason = advice.proposal.unwrap().reason;
        assert_eq!(
            reason,
            "the old path misses `metric bound pd 6100` by 100 us, with 6200 us"
        );
    }
}

#[test]
fn an_anomalous_or_drained_link_is_left_while_there_is_another_way() {
    let spoil: [(fn(&mut Link), _); 2] = [
        (
            |it| it.attributes.metrics.delay.as_mut().unwrap().anomalous = true,
            "has the A bit",
        ),
        (|it| it.costs[0].1 = 0xff_fffe, "has the maximum metric"),
    ];
    for (spoil, words) in spoil {
        let advice = after(|graph| spoil(link(graph, 1, 3)), with(|_| ()));
        assert_eq!(way(&advice), "r0 r2 r3");
        assert_eq!(
            advice.proposal.unwrap().reason,
            format!("the link from r1 to r3 {words}")
        );
        let advice = after(
            |graph| spoil(link(graph, 1, 3)),
            with(|it| it.bound("pd", 5000.0, true)),
        );
        assert!(
            advice.proposal.is_none() && advice.notes[0].contains(words),
            "{advice:?}"
        );
    }
}

#[test]
fn new_igp_costs_give_the_same_path_new_labels() {
    let labels = |from, to, cost| {
        let advice = after(
            |graph| link(graph, from, to).costs[0].1 = cost,
            with(|_| ()),
        );
        assert!(advice.proposal.is_none());
        advice.kept.unwrap().labels.to_string()
    };
    assert_eq!(labels(1, 3, 20), "16001/15004");
    assert_eq!(labels(0, 3, 20), "16001/16003");
    assert_eq!(labels(0, 1, 30), "15002/16003");
}

#[test]
fn a_link_that_is_left_out_is_only_a_last_resort() {
    let graph = three_ways();
    let back = graph
        .network
        .find_edge(RouterIndex::new(3), RouterIndex::new(1));
    let mut job = job(
        &graph,
        [with(|_| ()), with(|it| it.bound("pd", 5000.0, true))],
    );
    job.left_out.push(LinkId::of(&graph, back.unwrap()));
    let advice = job.run(|| true).unwrap();
    assert_eq!(
        (way(&advice[0]), advice[0].no_path.is_some()),
        ("r0 r2 r3".into(), false)
    );
    assert_eq!(
        (way(&advice[1]), advice[1].no_path.is_some()),
        ("r0 r1 r3".into(), true)
    );
}

#[test]
fn a_standby_shares_as_little_as_it_can() {
    let mut graph = three_ways();
    for ends in [(0, 1), (1, 3)] {
        join(&mut graph, ends, 10, 2500);
    }
    let standby = |graph: &Graph, disjoint| {
        let mut job = job(graph, [with(|_| ()), with(|_| ())]);
        job.policies[0].standby = disjoint;
        job.run(|| true).unwrap().remove(1)
    };
    let delay = |disjoint| proposed(&standby(&graph, disjoint)).predicted(Measure::Delay);
    let all = [None, Some(Disjoint::Link), Some(Disjoint::Node)];
    assert_eq!(all.map(delay), [4000.0, 5000.0, 6000.0].map(Some));

    let mut stub = routers(4);
    for (ends, delay) in [((0, 1), 1), ((1, 3), 1), ((1, 2), 1), ((2, 3), 1)] {
        join(&mut stub, ends, 10, delay);
    }
    let advice = standby(&stub, Some(Disjoint::Link));
    assert_eq!(way(&advice), "r0 r1 r2 r3");
    assert_eq!(
        advice.notes,
        ["the link from r0 to r1 is not disjoint from the best path, and no other way will do"]
    );
}

/// Each step is cheap in delay or else in TE metric, and no two choices add up alike.
#[test]
fn a_search_that_hits_its_limit_says_so() {
    let mut graph = routers(17);
    for step in 0..16 {
        for (delay, te) in [(1 << step, 0), (0, 1 << step)] {
            let [out, _] = join(&mut graph, (15 - step, 16 - step), 10, delay);
            graph.network[out].attributes.metrics.te_metric = Some(te);
        }
        for (delay, te) in [(3 << step, 0), (0, 3 << step)] {
            let [out, _] = join(&mut graph, (15 - step, 16 - step), 10, delay + 1);
            graph.network[out].attributes.metrics.te_metric = Some(te);
        }
    }
    let mut constraints = Constraints::default();
    constraints.bound("te", 20_000.0, true);
    let advice = advise(&graph, request(16, constraints));
    let said = Vec::from_iter(advice.notes.iter().chain(&advice.no_path).cloned()).join("\n");
    assert!(
        said.contains(&format!("limit of {MAX_PARTIAL_PATHS} partial paths")),
        "{advice:?}"
    );
}
