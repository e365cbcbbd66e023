//! The link in the other modes: authenticated, TWAMP Light, loopback and one-way.

use super::*;

#[test]
fn keys_roll_over_without_losing_a_probe() {
    let [old, new] = [b"old", b"new"].map(|secret| Key::new(secret).unwrap());
    let mut link = Link::new(ms(100), 3);
    link.forward.delay = ms(250);
    for (own, far) in [
        (vec![&old], vec![&old]),
        (vec![&old, &new], vec![&old, &new]),
        (vec![&new, &old], vec![&old, &new]),
        (vec![&new], vec![&new]),
    ] {
        link.own_keys = own.into_iter().cloned().collect();
        link.far_keys = far.into_iter().cloned().collect();
        link.run(3 * SECOND);
    }
    assert_eq!(link.drain().losses.round_trip, 0);
    link.assert_every_two_way_delay_is(ms(255));
    link.far_keys = vec![old];
    link.run(SECOND);
    assert!(matches!(link.meter.liveness(), Liveness::Failed { .. }));
}

#[test]
fn t3_before_t2_gives_no_sample_and_is_counted() {
    let mut link = Link::new(SECOND, 3);
    (link.sender.mode, link.t3_error) = (Mode::TwampLight, Nanos(-1));
    link.run(ms(10_500));
    assert_eq!(
        (link.windows[0].two_way, link.windows[0].losses.round_trip),
        (None, 0)
    );
    assert_eq!(
        link.meter.totals().discarded[&Discard::ImpossibleTimestamps],
        11
    );
}

#[test]
fn loopback_gives_round_trip_loss_and_a_forward_delay_only_from_a_plausible_t2() {
    let stamping = Some(Stamping {
        offset: 16,
        format: TimestampFormat::Ptp,
    });
    for (stamping, clock_error, forward) in [
        (None, 0, None),
        (stamping, 0, Some(3)),
        (stamping, 3600, None),
        (stamping, -3600, None),
    ] {
        let mut link = Link::new(ms(100), 20);
        link.sender.mode = Mode::Loopback(stamping);
        (link.backward.loss, link.far_clock_error) = (0.1, Nanos::from_seconds(clock_error));
        link.run(20 * SECOND);
        let losses = link.drain().losses;
        assert_eq!(
            (losses.round_trip, losses.forward_percent()),
            (link.backward.dropped, None)
        );
        link.assert_every_two_way_delay_is(ms(8));
        let delays =
            [link.windows[0].forward, link.windows[0].backward].map(|d| d.map(|d| d.average));
        assert_eq!(delays, [forward.map(Nanos::from_millis), None]);
    }
}

fn one_way(interval: Duration, multiplier: u32) -> Link {
    let mut link = Link::new(interval, multiplier);
    link.sender.return_path = ReplyPath::NoReply;
    link.run(5 * interval + interval / 2);
    link
}

fn received(link: &mut Link) -> Totals {
    link.drain();
    link.receiver.meter().totals().clone()
}

#[test]
fn a_receiver_measures_delay_and_loss_exactly_under_reordering_and_duplication() {
    let mut link = one_way(ms(10), 20);
    (
        link.forward.loss,
        link.forward.jitter,
        link.forward.duplication,
    ) = (0.1, ms(30), 0.1);
    link.run(60 * SECOND);
    let totals = received(&mut link);
    assert_eq!(totals.losses.forward, link.forward.dropped);
    assert!(totals.reordered > 1000 && totals.discarded[&Discard::Duplicate] > 400);
    let in_windows: u64 = link.windows.iter().map(|w| w.losses.forward).sum();
    assert_eq!(
        (in_windows, link.receiver.interval()),
        (link.forward.dropped, Some(ms(10)))
    );
    for window in &link.windows {
        let (delay, losses) = (window.forward.unwrap(), window.losses);
        assert!(delay.min >= ms(3).into() && delay.max <= ms(33).into());
        assert!(losses.forward_percent().is_some() && window.two_way.is_none());
        assert_eq!(
            (losses.round_trip_percent(), losses.backward_percent()),
            (None, None)
        );
    }
}

#[test]
fn a_one_way_sender_is_active_while_it_can_send_and_has_no_results() {
    let mut link = one_way(SECOND, 3);
    link.forward.loss = 1.0;
    link.run(30 * SECOND);
    let meter = &mut link.meter;
    assert_eq!(
        (meter.liveness(), meter.last_window()),
        (Liveness::Active, None)
    );
    assert_eq!(
        (meter.totals().sent, meter.totals().losses),
        (36, Losses::default())
    );
    (0..3).for_each(|_| meter.not_sent(link.now));
    meter.advance(link.now + SECOND, |_| {});
    assert!(matches!(meter.liveness(), Liveness::Failed { .. }));
}

#[test]
fn a_receiver_fails_after_the_learned_intervals_and_keeps_the_outage_out_of_windows() {
    let mut link = one_way(ms(10), 3);
    link.forward.loss = 1.0;
    link.run(ms(32));
    assert_eq!(link.receiver.liveness(), Liveness::Active);
    link.run(ms(2));
    assert!(matches!(link.receiver.liveness(), Liveness::Failed { .. }));
    link.run(300 * SECOND);
    let totals = received(&mut link);
    assert_eq!(link.receiver.liveness(), Liveness::Active);
    assert_eq!(
        [totals.losses.forward, totals.longest_loss_run],
        [link.forward.dropped; 2]
    );
    assert_eq!(
        link.windows.last().unwrap().losses.forward_percent(),
        Some(0.0)
    );
}

#[test]
fn a_restart_a_wrap_or_a_wild_jump_of_the_sender_is_no_loss() {
    let mut link = one_way(ms(100), 3);
    for (first, clock_step) in [
        (0, 0),
        (40, 0),
        (1 << 30, 0),
        (u32::MAX - 5, 0),
        (9000, 3600),
        (0, -3600),
    ] {
        link.meter.start_sequence_at(first);
        link.own_clock_error = Nanos::from_seconds(clock_step);
        link.run(3 * SECOND);
        assert_eq!(link.receiver.liveness(), Liveness::Active, "{first}");
    }
    assert_eq!(received(&mut link).losses.forward, 0);
    link.forward.loss = 0.1;
    link.run(10 * SECOND);
    assert_eq!(received(&mut link).losses.forward, link.forward.dropped);
}

#[test]
fn probes_that_the_receivers_host_dropped_are_not_loss() {
    let mut link = one_way(ms(100), 20);
    for excused in [true, false] {
        link.forward.loss = 1.0;
        link.run(ms(500));
        if excused {
            link.receiver.excuse(link.far_now());
        }
        let totals = received(&mut link);
        assert_eq!(
            (totals.local_drops, totals.losses.forward),
            (5, if excused { 0 } else { 5 })
        );
    }
}

#[test]
fn no_numbering_makes_a_receiver_hold_more_than_its_limit() {
    let mut link = one_way(ms(10), 3);
    let now = link.far_now();
    let arrived = Timestamp {
        time: now.wall,
        source: TimestampSource::Kernel,
        nic: None,
    };
    for step in 0..1000u32 {
        let sent = Some(now.wall + Nanos::from_seconds(step.into()));
        let arrival = Arrival {
            sequence: step * 150,
            sent,
            arrived,
            synchronised: false,
        };
        link.receiver.received(now, arrival).unwrap();
    }
    assert!((16_000..17_500).contains(&link.receiver.meter().open_probes()));
}

#[test]
fn a_step_of_the_senders_clock_among_reordered_probes_is_no_loss() {
    for step in [-3_600_000, -1009, -101, 101, 3_600_000] {
        for millis in (1000..1500).step_by(50) {
            let mut link = one_way(ms(50), 20);
            (link.forward.jitter, link.forward.duplication) = (ms(160), 0.3);
            link.run(ms(millis));
            link.own_clock_error = Nanos::from_millis(step);
            link.run(4 * SECOND);
            let lost = link.receiver.meter().totals().losses.forward;
            assert_eq!(lost, 0, "by {step} ms after {millis} ms");
        }
    }
}
