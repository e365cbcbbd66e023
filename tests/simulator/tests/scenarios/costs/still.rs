//! What must not move traffic, or not for long.

use std::time::Duration;

use srpm_simulator::{Impairment, Network, micros, millis, seconds};

use super::{AROUND, DIRECT, STRAIGHT, cost, delay, routed, triangle, way};
use crate::watch::Watch;

const HOUR: Duration = seconds(3600);

/// The times at which the value changes.
fn changes<T: PartialEq>(
    net: &mut Network,
    span: Duration,
    mut observe: impl FnMut(&mut Network) -> T,
) -> Vec<Duration> {
    let (end, mut last, mut times) = (net.now() + span, observe(net), Vec::new());
    while net.now() < end {
        net.run(millis(250));
        let seen = observe(net);
        times.extend((seen != last).then(|| net.now()));
        last = seen;
    }
    times
}

#[test]
fn a_few_lost_probes_and_a_short_queue_move_nothing() {
    let mut net = triangle(1);
    for _ in 0..8 {
        net.impair(DIRECT, delay(200));
        net.keeps(millis(600), cost, Some(60));
        net.impair(DIRECT, delay(5));
        net.keeps(millis(6300), cost, Some(60));
    }
    for gap in [1000, 1900] {
        net.cut(DIRECT);
        net.keeps(millis(gap), cost, Some(60));
        net.mend(DIRECT);
        net.keeps(seconds(60), cost, Some(60));
    }
}

#[test]
fn jitter_of_a_fifth_changes_the_cost_at_most_once_an_hour() {
    // Either way around the delay, and on top of it.
    for (seed, least, jitter) in [(1, 4000, 2000), (2, 5000, 1000), (3, 32_790, 16_400)] {
        let link = Impairment::delay(micros(least)).with_jitter(micros(jitter));
        let mut net = routed(seed, &[DIRECT], link);
        let times = changes(&mut net, HOUR + seconds(120), cost);
        assert!(
            times.windows(2).all(|it| it[1] - it[0] >= HOUR),
            "{times:?}"
        );
        let steps = cost(&mut net).unwrap() - 10;
        assert!(
            (u64::from(steps) * 100).abs_diff(least) < least / 10,
            "{steps}"
        );
    }
}

#[test]
fn steady_loss_settles_near_its_penalty() {
    let mut net = routed(1, &[DIRECT], delay(5).with_loss(1.0));
    net.run(seconds(900));
    let times = changes(&mut net, HOUR, cost);
    assert!(times.len() <= 1, "{times:?}");
    assert!((120..220).contains(&cost(&mut net).unwrap()));
}

#[test]
fn equal_paths_stay_equal_through_jitter_and_a_fault() {
    for (seed, least) in [(1, 5000), (2, 4140), (3, 5360), (4, 20_000)] {
        let link = Impairment::delay(micros(least)).with_jitter(micros(least / 20));
        let mut net = routed(seed, &[(1, 2), (2, 3), (1, 4), (4, 3)], link);
        let own_links = |net: &mut Network| net.cost((1, 2)) == net.cost((1, 4));
        net.keeps(seconds(60), own_links, true);
        net.impair((1, 2), delay(60));
        net.reaches(seconds(5), way, [4]);
        net.impair((1, 2), link);
        net.reaches(seconds(20), own_links, true);
        net.keeps(seconds(60), own_links, true);
        // Two routers cannot compare notes, so they agree unless the delay is on an edge between costs.
        if least % 5000 == 0 {
            assert_eq!(way(&mut net), [2, 4]);
        }
    }
}

#[test]
fn a_link_that_keeps_changing_stays_out_until_it_is_calm() {
    let mut net = triangle(1);
    let mut moves = Vec::new();
    for _ in 0..10 {
        for millis in [60, 5] {
            net.impair(DIRECT, delay(millis));
            moves.extend(changes(&mut net, seconds(20), way));
        }
    }
    assert_eq!(moves.len(), 5, "{moves:?}");
    let shown = net.interface(DIRECT);
    assert!(
        shown
            .notes
            .iter()
            .any(|it| it.contains("has changed often"))
    );
    assert!((99..=101).contains(&shown.cost.unwrap().hold_seconds.unwrap()));
    net.reaches(seconds(105), way, STRAIGHT);
}

/// Whichever way carries the traffic has a queue, and so looks worse than the other.
#[test]
fn load_that_follows_the_route_does_not_keep_it_swinging() {
    let mut net = triangle(1);
    let loaded_way = |net: &mut Network| {
        let way = way(net);
        let queue = |is_used: bool| {
            if is_used {
                delay(45).with_jitter(millis(20))
            } else {
                delay(5)
            }
        };
        net.impair_one_way(DIRECT, queue(way == STRAIGHT));
        net.impair_one_way((1, 2), queue(way == AROUND));
        way
    };
    let start = net.now();
    let moves = changes(&mut net, 2 * HOUR, loaded_way);
    let after = |span| moves.iter().filter(|&&at| at > start + span).count();
    assert!(after(seconds(0)) > 0 && after(HOUR) <= 2, "{moves:?}");
}

#[test]
fn clearing_the_counters_ends_the_wait_of_a_link_that_was_mended() {
    let mut net = triangle(1);
    for millis in [60, 5].repeat(3) {
        net.impair(DIRECT, delay(millis));
        net.run(seconds(20));
    }
    net.keeps(seconds(20), way, AROUND.to_vec());
    net.gather(1, srpm_view::Request::ClearSessions);
    net.reaches(seconds(10), way, STRAIGHT);
}

#[test]
fn a_standing_queue_that_empties_now_and_then_does_not_make_the_cost_flap() {
    let mut net = routed(1, &[DIRECT], delay(50));
    let mut times = Vec::new();
    for _ in 0..15 {
        for (millis, span) in [(60, 18), (50, 2)] {
            net.impair(DIRECT, delay(millis));
            times.extend(changes(&mut net, seconds(span), cost));
        }
    }
    assert_eq!((times.len(), cost(&mut net)), (1, Some(610)), "{times:?}");
}
