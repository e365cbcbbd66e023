//! What becomes of a link's values when it can no longer measure them.

use srpm_engine::driver::Values;
use srpm_simulator::{Network, millis, seconds};
use srpm_view::State;

use super::{advertised, advertised_link, steady};
use crate::links::LINK;
use crate::watch::Watch;

#[test]
fn held_values_outlast_a_failure_until_the_line_goes() {
    let mut net = advertised_link(&["advertise on-failure hold"]);
    net.configure(2, &["no interface r1-r2"]);
    // Much longer than the ten windows after which a value is stale.
    net.keeps(seconds(60), advertised, steady(20_000));
    assert_eq!(net.interface(LINK).state, State::Failed);

    net.configure(1, &["no profile default advertise on-failure"]);
    net.reaches(millis(100), advertised, Values::default());
}

#[test]
fn a_link_that_turns_to_one_way_probes_withdraws_what_it_measured() {
    let mut net = advertised_link(&[]);
    net.set_profile(1, &["mode one-way"]);
    net.reaches(seconds(1), advertised, Values::default());
    net.keeps(seconds(5), advertised, Values::default());
}

#[test]
fn every_value_is_held_wherever_in_a_window_the_link_is_cut() {
    let ways = ["advertise loss per-window", "loss inferred"];
    for (cut_at, way) in (84..=92).flat_map(|at| ways.map(|way| (at, way))) {
        let mut net = Network::new(1, &[LINK]);
        net.measure(LINK, &["advertise on-failure hold", way]);
        net.run(seconds(cut_at));
        net.cut(LINK);
        net.keeps(seconds(200), advertised, steady(1000));
    }
}

#[test]
fn no_old_value_returns_with_a_link_whose_peer_no_longer_answers() {
    let mut net = advertised_link(&[]);
    net.set_link_up(LINK, false);
    net.reaches(seconds(2), advertised, Values::default());
    net.configure(2, &["no interface r1-r2"]);
    net.set_link_up(LINK, true);
    net.keeps(seconds(30), advertised, Values::default());
}
