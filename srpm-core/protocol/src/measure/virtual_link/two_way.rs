//! Delay, loss and liveness against a reflector.

use super::*;

#[test]
fn the_first_window_has_each_delay_and_no_loss() {
    let mut link = Link::new(SECOND, 3);
    link.run(ms(10_020));
    let [window] = link.windows[..] else {
        panic!("{:?}", link.windows)
    };
    let averages = [window.two_way, window.forward, window.backward].map(|d| d.unwrap().average);
    assert_eq!(averages, [8, 3, 5].map(Nanos::from_millis));
    assert_eq!(window.losses.probes, 10);
    assert_eq!(window.losses.forward_percent(), Some(0.0));
}

#[test]
fn an_hour_of_loss_is_counted_exactly_in_each_direction() {
    let mut link = Link::new(ms(100), 3);
    link.run(SECOND);
    (link.forward.loss, link.backward.loss) = (0.10, 0.05);
    link.run(3600 * SECOND);
    let losses = link.drain().losses;
    let injected = (link.forward.dropped, link.backward.dropped);
    assert_eq!((losses.forward, losses.backward), injected, "{losses:?}");
    let in_windows: u64 = link.windows.iter().map(|w| w.losses.forward).sum();
    assert_eq!(in_windows, link.forward.dropped);
    assert!(
        link.windows
            .iter()
            .all(|w| w.losses.forward_percent().is_some())
    );
}

#[test]
fn probes_in_flight_when_a_window_closes_are_not_lost() {
    let mut link = Link::new(ms(10), 3);
    link.forward.delay = ms(700);
    link.run(60 * SECOND);
    link.assert_every_two_way_delay_is(ms(705));
    assert!(
        link.windows
            .iter()
            .all(|w| (w.losses.probes, w.losses.round_trip) == (1000, 0))
    );
    assert_eq!(link.meter.liveness(), Liveness::Active);
}

#[test]
fn duplicates_and_reordering_are_counted_and_are_not_loss() {
    let mut link = Link::new(ms(10), 10);
    for wire in [&mut link.forward, &mut link.backward] {
        (wire.jitter, wire.duplication) = (ms(30), 0.1);
    }
    link.run(60 * SECOND);
    let totals = link.drain();
    assert_eq!(totals.losses.round_trip, 0);
    assert!(totals.reordered > 1000 && totals.discarded[&Discard::Duplicate] > 1000);
    assert!(
        link.windows
            .iter()
            .all(|w| w.two_way.unwrap().samples == 1000)
    );
}

#[test]
fn loss_under_reordering_keeps_its_direction() {
    for forward in [true, false] {
        let mut link = Link::new(ms(10), 20);
        link.run(SECOND);
        (link.forward.jitter, link.backward.jitter) = (ms(30), ms(30));
        *(if forward {
            &mut link.forward.loss
        } else {
            &mut link.backward.loss
        }) = 0.1;
        link.run(60 * SECOND);
        let losses = link.drain().losses;
        let injected = link.forward.dropped + link.backward.dropped;
        assert_eq!(losses.forward + losses.backward, injected);
        // A probe that is overtaken, and whose answer is then lost, can look like a forward loss.
        assert!(losses.forward.abs_diff(link.forward.dropped) * 100 < injected);
    }
}

#[test]
fn a_stateless_reflector_gives_round_trip_loss_only() {
    let mut link = Link::new(ms(100), 20);
    (link.reflector.policy.stateless, link.forward.loss) = (true, 0.1);
    link.run(60 * SECOND);
    let losses = link.drain().losses;
    assert_eq!(
        (losses.round_trip, losses.forward, losses.backward),
        (link.forward.dropped, 0, 0)
    );
    assert!(
        link.windows
            .iter()
            .all(|w| w.losses.forward_percent().is_none())
    );
}

#[test]
fn a_far_clock_an_hour_out_leaves_two_way_delay_right_and_one_way_delay_out() {
    let mut link = Link::new(SECOND, 3);
    link.far_clock_error = Nanos::from_seconds(-3600);
    link.run(60 * SECOND);
    link.assert_every_two_way_delay_is(ms(8));
    assert!(
        link.windows
            .iter()
            .all(|w| w.forward.is_none() && w.backward.is_none())
    );
}

#[test]
fn a_step_of_our_own_clock_spoils_no_delay() {
    for step in [-2, 2, 3_600_000] {
        let mut link = Link::new(SECOND, 3);
        link.run(ms(5004));
        link.own_clock_error = Nanos::from_millis(step);
        link.run(30 * SECOND);
        link.assert_every_two_way_delay_is(ms(8));
        assert_eq!(link.meter.totals().discarded[&Discard::ClockStep], 1);
    }
}

#[test]
fn follow_up_telemetry_takes_the_reflectors_lag_out_of_the_delay() {
    let mut link = Link::new(SECOND, 3);
    link.reflector_lag = ms(20);
    link.run(60 * SECOND);
    link.assert_every_two_way_delay_is(ms(8));
}

#[test]
fn a_restart_of_the_reflector_and_a_wrap_of_the_sequence_are_no_loss() {
    let mut link = Link::new(ms(100), 3);
    link.meter.start_sequence_at(u32::MAX - 50);
    link.run(15 * SECOND);
    link.reflector = Reflector::default();
    link.run(15 * SECOND);
    assert_eq!(link.meter.totals().losses.round_trip, 0);
    link.backward.loss = 0.1;
    link.run(15 * SECOND);
    let losses = link.drain().losses;
    assert_eq!(
        (losses.forward, losses.backward),
        (0, link.backward.dropped)
    );
}

#[test]
fn requests_that_the_reflectors_host_dropped_are_not_forward_loss() {
    let mut link = Link::new(ms(100), 20);
    link.run(ms(1050));
    link.forward.loss = 1.0;
    link.run(ms(500));
    link.reflector.dropped_requests();
    let losses = link.drain().losses;
    assert_eq!((losses.round_trip, losses.forward), (5, 0));
}

#[test]
fn answers_that_this_host_dropped_are_not_loss() {
    let mut link = Link::new(ms(100), 20);
    link.run(ms(1050));
    link.backward.loss = 1.0;
    link.run(ms(500));
    link.meter.excuse_unanswered();
    let totals = link.drain();
    assert_eq!((totals.losses.round_trip, totals.local_drops), (0, 5));
}

#[test]
fn a_lasting_overflow_gives_windows_without_loss_figures_and_keeps_few_probes() {
    for loss in [0.2, 1.0] {
        let mut link = Link::new(ms(100), 20);
        link.run(ms(9950));
        link.forward.loss = loss;
        for _ in 0..125 {
            link.meter.excuse_unanswered();
            link.run(SECOND);
        }
        assert_eq!(link.windows.len(), 1 + 12);
        for window in &link.windows[1..] {
            assert_eq!(window.losses.forward_percent(), None);
            assert_eq!(window.two_way.is_some(), loss < 1.0);
        }
        assert!(link.meter.open_probes() < 40);
    }
}

#[test]
fn a_cut_fails_the_session_and_the_outage_stays_out_of_later_windows() {
    let mut link = Link::new(ms(10), 3);
    link.run(ms(15_005));
    link.forward.loss = 1.0;
    link.run(ms(34));
    assert_eq!(link.meter.liveness(), Liveness::Active);
    link.run(ms(2));
    assert!(matches!(link.meter.liveness(), Liveness::Failed { .. }));
    link.run(20 * SECOND);
    link.forward.loss = 0.0;
    link.run(ms(20));
    assert_eq!(link.meter.liveness(), Liveness::Active);
    link.windows.clear();
    link.run(15 * SECOND);
    assert_eq!(link.windows[0].losses.forward_percent(), Some(0.0));
    assert_eq!(link.meter.totals().longest_loss_run, link.forward.dropped);
}

#[test]
fn probes_from_before_the_reflector_was_there_are_in_no_window() {
    let mut link = Link::new(SECOND, 3);
    link.forward.loss = 1.0;
    link.run(ms(1500));
    link.forward.loss = 0.0;
    link.run(12 * SECOND);
    assert_eq!(link.windows[0].losses.round_trip_percent(), Some(0.0));
}
