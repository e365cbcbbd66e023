//! What the lines do, and what is shown.

use srpm_simulator::{Network, millis, seconds};
use srpm_view::CostCause;

use super::{DIRECT, TWO_LINES, cost, delay, triangle};
use crate::watch::Watch;

#[test]
fn the_cost_follows_the_formula_and_goes_with_its_line() {
    let mut net = triangle(1);
    assert_eq!(cost(&mut net), Some(60));
    net.configure(1, &["profile default cost step 1000 base 3"]);
    net.reaches(millis(100), cost, Some(8));
    net.configure(1, &["no profile default cost"]);
    net.reaches(millis(100), cost, None);
    let sent = net.tally(DIRECT).sent;
    net.configure(3, &["no profile default cost"]);
    net.run(seconds(60));
    // One probe and one reply a second.
    assert!((118..125).contains(&(net.tally(DIRECT).sent - sent)));
}

#[test]
fn a_link_that_is_not_answered_has_the_unmeasured_cost() {
    let mut net = triangle(1);
    net.configure(3, &["no interface all"]);
    net.set_link_up(DIRECT, false);
    net.run(seconds(1));
    net.set_link_up(DIRECT, true);
    net.reaches(millis(100), cost, Some(5010));
    net.keeps(seconds(40), cost, Some(5010));
    net.configure(1, &["profile default cost unmeasured 77"]);
    net.reaches(millis(100), cost, Some(77));
}

#[test]
fn an_interfaces_own_line_wins_and_then_the_longest_pattern() {
    let mut net = triangle(1);
    let costs = |net: &mut srpm_simulator::Network| [(1, 2), DIRECT].map(|it| net.cost(it));
    net.configure(
        1,
        &[
            "profile a cost base 100",
            "profile b cost base 200",
            "profile c",
        ],
    );
    for (line, expected) in [
        (
            "interface all matching r* profile a",
            [Some(150), Some(150)],
        ),
        (
            "interface all matching r1-r[3-5] profile b",
            [Some(150), Some(250)],
        ),
        ("interface r1-r2 profile c", [None, Some(250)]),
        ("no interface all matching r1-r[3-5]", [None, Some(150)]),
    ] {
        net.configure(1, &[line]);
        net.reaches(millis(100), costs, expected);
    }
}

#[test]
fn each_change_is_shown_and_logged_with_its_reason() {
    let mut net = triangle(1);
    net.impair(DIRECT, delay(60));
    net.run(seconds(10));
    let shown = net.interface(DIRECT).cost.unwrap();
    let reason = "delay rose: minimum one-way delay 60000 us, loss 0.0 %";
    assert_eq!((shown.value, shown.reason.as_str()), (610, reason));
    assert!((7..=9).contains(&shown.seconds_ago));
    assert_eq!(shown.changes[&CostCause::Delay], 2);
    let line = format!("link-r1-r3: cost 60 -> 610: {reason}");
    assert!(net.log(1).iter().any(|(_, it)| it.contains(&line)));
}

#[test]
fn new_timers_and_a_restart_move_no_cost() {
    let mut net = triangle(1);
    net.configure(1, &["profile default interval 500"]);
    net.keeps(seconds(5), cost, Some(60));
    net.stop_engine(1);
    net.keeps(seconds(1), cost, Some(60));
    net.start_engine(1);
    net.keeps(seconds(10), cost, Some(60));
}

#[test]
fn extra_probes_are_in_none_of_the_sessions_figures() {
    let mut net = triangle(1);
    net.run(seconds(94));
    assert!((99..=100).contains(&net.link_session(DIRECT).results.sent));
}

#[test]
fn probes_from_before_the_neighbor_had_the_lines_hide_no_loss() {
    let mut net = Network::new(1, &[DIRECT]);
    net.impair_one_way(DIRECT, delay(5).with_loss(15.0));
    net.impair_one_way((3, 1), delay(5));
    net.configure(1, &TWO_LINES);
    net.run(seconds(1800));
    net.configure(3, &TWO_LINES);
    let has_penalty = |net: &mut Network| (800..3000).contains(&cost(net).unwrap());
    net.reaches(seconds(30), has_penalty, true);
}

#[test]
fn twamp_light_counts_the_round_trips_loss_and_claims_no_direction() {
    let mut net = triangle(1);
    net.set_profile(1, &["stamp twamp-light"]);
    net.run(seconds(10));
    net.impair_one_way((3, 1), delay(5).with_loss(15.0));
    net.reaches(seconds(30), |net| cost(net) > Some(800), true);
    net.run(seconds(60));
    let loss = net.link_session(DIRECT).results.loss.unwrap();
    assert!(
        loss.forward.is_none() && loss.backward.is_none(),
        "{loss:?}"
    );
}
