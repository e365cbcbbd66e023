//! How soon traffic leaves a link and returns. The times include two seconds for the IGP.

use srpm_simulator::{Network, millis, seconds};
use srpm_view::State;

use super::{AROUND, DIRECT, STRAIGHT, delay, triangle, way};
use crate::watch::Watch;

/// Triangles at other moments of their timers, in either protocol.
fn triangles(count: u64) -> impl Iterator<Item = Network> {
    (0..count).map(|seed| {
        let mut net = triangle(seed);
        for router in net.routers().into_iter().filter(|_| seed % 4 == 3) {
            net.set_profile(router, &["protocol rfc6374"]);
        }
        net.run(millis(3000 + 1370 * seed));
        assert_eq!(way(&mut net), STRAIGHT);
        net
    })
}

#[test]
fn a_slow_link_is_left_in_5_s_and_used_again_in_20() {
    for mut net in triangles(12) {
        for _ in 0..2 {
            net.impair(DIRECT, delay(60));
            net.reaches(seconds(5), way, AROUND);
            net.run(seconds(7));
            net.impair(DIRECT, delay(5));
            net.reaches(seconds(20), way, STRAIGHT);
            assert_eq!(net.cost(DIRECT), Some(60));
        }
    }
}

#[test]
fn a_link_that_loses_15_percent_is_left_in_30_s_and_only_that_way() {
    for mut net in triangles(20) {
        net.impair_one_way(DIRECT, delay(5).with_loss(15.0));
        net.reaches(seconds(30), way, AROUND);
        net.keeps(seconds(30), way, AROUND);
        assert_eq!(net.cost((3, 1)), Some(60));
        net.impair(DIRECT, delay(5));
        net.reaches(seconds(90), way, STRAIGHT);
    }
}

#[test]
fn a_link_that_loses_both_ways_is_not_taken_for_silent() {
    let mut net = triangle(1);
    net.impair(DIRECT, delay(5).with_loss(15.0));
    net.reaches(seconds(30), way, AROUND);
    net.keeps(
        seconds(600),
        |net| (600..3500).contains(&net.cost(DIRECT).unwrap()),
        true,
    );
}

#[test]
fn a_silent_link_is_left_as_its_session_fails() {
    for mut net in triangles(4) {
        net.cut(DIRECT);
        net.reaches(
            seconds(5),
            |net| net.link_session(DIRECT).state,
            State::Failed,
        );
        net.reaches(millis(10), |net| net.cost(DIRECT), Some(15_010));
        net.run(seconds(30));
        assert_eq!(way(&mut net), AROUND);
        net.mend(DIRECT);
        net.reaches(seconds(10), way, STRAIGHT);
        net.keeps(seconds(40), |net| net.cost(DIRECT), Some(60));
    }
}
