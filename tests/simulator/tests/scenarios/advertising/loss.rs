//! Which loss a link advertises.

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Data, Network, millis, seconds};
use srpm_view::State;
use srpm_view::sessions::Loss;

use super::{advertised, loss_units, steady, without_loss};
use crate::links::{BACK, LINK, QUICK, delay, link, losses, lossy, measured_link};
use crate::watch::Watch;

fn percent(loss: Option<Loss>) -> Option<f64> {
    loss?.percent
}

#[test]
fn backward_loss_is_shown_and_not_advertised() {
    let mut net = measured_link(4, &[]);
    net.impair_one_way(BACK, lossy(4, 20));
    net.reaches(seconds(3), advertised, steady(4000));
    net.keeps(seconds(5), advertised, steady(4000));
    let shown = losses(&mut net);
    assert_eq!(
        [shown.forward, shown.backward].map(percent),
        [Some(0.0), Some(20.0)]
    );
    // The same loss is forward loss for the router at the other end.
    assert_eq!(net.advertised(BACK).loss, loss_units(20.0));
}

#[test]
fn loss_towards_a_stateless_reflector_is_not_advertised() {
    let mut net = towards_a_stateless_reflector(&[]);
    net.impair_one_way(LINK, lossy(4, 20));

    net.reaches(seconds(3), advertised, without_loss(steady(4000)));
    net.keeps(seconds(15), advertised, without_loss(steady(4000)));
    let shown = losses(&mut net);
    assert_eq!(percent(shown.round_trip), Some(20.0));
    assert_eq!((shown.forward, shown.backward), (None, None));
}

#[test]
fn the_data_that_an_outage_lost_is_in_the_totals_and_in_no_later_window() {
    let state = |net: &mut Network| net.link_session(LINK).state;
    let data = Data::routed(1, router_v4(2));
    let mut net = measured_link(20, &["loss direct", "window 3"]);
    net.run(seconds(1));

    net.impair_one_way(LINK, delay(20).with_loss(100.0));
    let lost = net.start_data(&data);
    net.run(millis(995));
    net.stop_data(lost);
    net.run(seconds(3));
    assert_eq!(state(&mut net), State::Failed);

    net.impair_one_way(LINK, delay(20));
    net.reaches(millis(100), state, State::Active);
    net.start_data(&data);
    net.run_checking(seconds(7), |net| {
        assert_eq!(
            net.interface(LINK).measured.loss_percent.unwrap_or(0.0),
            0.0
        );
    });
    assert_eq!(net.interface(LINK).measured.loss_percent, Some(0.0));
    assert_eq!(advertised(&mut net).loss, Some(0));
    let totals = net.link_session(LINK).direct_loss.and_then(|it| it.forward);
    assert_eq!(totals.expect("counted data").lost, 100);
}

/// It copies the sender's sequence numbers, which hides where a loss was.
fn towards_a_stateless_reflector(settings: &[&str]) -> Network {
    let mut net = link(4);
    net.configure(2, &["responder stamp", "responder stamp stateless"]);
    net.set_profile(1, &[&QUICK, settings].concat());
    net.configure(1, &["interface r1-r2"]);
    net
}

#[test]
fn a_link_that_answers_every_probe_has_no_loss_in_any_direction() {
    let modes: [&[&str]; 4] = [
        &[],
        &["stamp twamp-light"],
        &["mode loopback"],
        &["protocol rfc6374", "mode loopback"],
    ];
    for mode in modes {
        let mut net = towards_a_stateless_reflector(mode);
        net.reaches(seconds(3), |net| advertised(net).loss, Some(0));
        net.keeps(seconds(15), |net| advertised(net).loss, Some(0));
        let shown = net.interface(LINK);
        assert_eq!(
            (shown.measured.loss_percent, shown.notes),
            (Some(0.0), vec![])
        );
    }
}

#[test]
fn loss_of_unknown_direction_is_advertised_as_an_upper_bound_when_asked() {
    let mut net = towards_a_stateless_reflector(&[]);
    net.impair_one_way(BACK, lossy(4, 20));
    net.run(seconds(5));
    net.keeps(seconds(5), |net| advertised(net).loss, None);
    assert!(net.interface(LINK).notes[0].contains("`advertise loss round-trip`"));

    net.set_profile(1, &["advertise loss round-trip"]);
    net.run(seconds(3));
    let bounds = loss_units(18.0)..=loss_units(22.0);
    net.keeps(
        seconds(60),
        |net| bounds.contains(&advertised(net).loss),
        true,
    );
    assert!(net.interface(LINK).notes[0].contains("upper bound"));
}
