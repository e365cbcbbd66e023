//! Delay, whatever the clocks, the packets' order and the engines' own lateness.

use proptest::prelude::*;
use srpm_simulator::{Clock, Impairment, micros, millis, seconds};
use srpm_view::State;

use super::{BACK, LINK, as_us, cases, pair};

const QUICK: [&str; 3] = ["interval 100", "window 2", "advertise interval 2"];

proptest! {
    #![proptest_config(cases(32))]

    #[test]
    fn a_steady_link_advertises_half_its_round_trip_once(pair in pair(400_000)) {
        let mut net = pair.start(&[]);
        net.run(seconds(300));

        let two_way = net.link_session(LINK).results.delay.unwrap().two_way.unwrap();
        prop_assert_eq!([two_way.min_us, two_way.avg_us, two_way.max_us], [pair.round_trip_us(); 3]);
        let [(at, values)] = net.advertisements(LINK)[..] else {
            panic!("{:?}", net.advertisements(LINK));
        };
        prop_assert!(at <= seconds(34), "{at:?}");
        for delay in [values.delay_us, values.min_delay_us, values.max_delay_us] {
            prop_assert!(pair.is_half_the_round_trip(delay.unwrap()), "{values:?}");
        }
        prop_assert_eq!((values.variation_us, values.loss), (Some(1), Some(0)));
    }

    #[test]
    fn the_delays_measured_add_up_to_those_that_the_packets_had(
        pair in pair(50_000),
        jitter_us in 1_u64..20_000,
        reorder_percent in 0.0..30.0,
    ) {
        let mut net = pair.start(&["interval 10", "window 1", "liveness multiplier 100"]);
        let wild = |_, clean: Impairment| clean.with_jitter(micros(jitter_us)).with_reordering(reorder_percent, millis(35));
        pair.impair(&mut net, wild);
        net.start_capture(LINK);
        net.start_capture(BACK);
        net.run(seconds(5));
        // The probes that are on their way still come back, and no other does.
        net.impair_one_way(LINK, Impairment::default().with_loss(100.0));
        net.run(seconds(5));

        let [forward, backward] = [LINK, BACK].map(|it| {
            Vec::from_iter(net.take_captured(it).into_iter().filter_map(|sent| sent.delay))
        });
        let total_us = as_us(forward.iter().chain(&backward).sum());
        let histogram = net.link_session(LINK).results.histogram;
        prop_assert_eq!(histogram.count(), forward.len() as u64);
        // A wire timestamp is rounded to the nanosecond.
        let error_us = (histogram.sum_seconds() * 1e6 - total_us).abs();
        prop_assert!(error_us <= 0.004 * forward.len() as f64, "{error_us} us in {total_us}");
    }

    #[test]
    fn no_advertised_delay_lies_outside_those_of_the_link(
        pair in pair(50_000),
        jitter_us in 0_u64..5000,
        [loss, reordering, duplicates] in prop::array::uniform3(0.0..20.0),
    ) {
        let mut net = pair.start(&[&QUICK[..], &["advertise threshold 0 minimum-change 0"]].concat());
        pair.impair(&mut net, |_, clean| {
            clean.with_jitter(micros(jitter_us)).with_loss(loss).with_reordering(reordering, millis(150)).with_duplicates(duplicates)
        });
        net.run(seconds(60));

        let least = pair.round_trip_us() / 2.0 - 1.0;
        let most = least + 2.0 + jitter_us as f64 + 150_000.0;
        let all = net.advertisements(LINK);
        let delays = Vec::from_iter(all.iter().filter_map(|(_, it)| Some([it.min_delay_us?, it.delay_us?, it.max_delay_us?])));
        prop_assert!(!delays.is_empty());
        for [min, average, max] in delays {
            prop_assert!([least, min.into(), average.into(), max.into(), most].is_sorted(), "{min} {average} {max}");
        }
    }

    #[test]
    fn one_way_delay_has_the_offset_between_the_clocks_and_nothing_else(
        pair in pair(50_000),
        share_of_the_delay in -0.9..0.9,
    ) {
        let mut net = pair.start(&[&QUICK[..], &["advertise one-way trust-clocks"]].concat());
        let offset_us = (pair.delays_us[0].min(pair.delays_us[1]) as f64 * share_of_the_delay) as i64;
        net.set_clock(2, Clock::ahead_by_us(pair.clock_offsets_us[0] + offset_us));
        net.run(seconds(10));

        let expected = pair.delays_us[0].checked_add_signed(offset_us).unwrap();
        prop_assert_eq!(net.advertised(LINK).delay_us, Some(expected as u32));
    }

    #[test]
    fn a_clock_that_steps_gives_no_false_delay_and_no_loss(
        pair in pair(50_000),
        steps in prop::collection::vec((1_u8..=2, 1_u64..3000, -60_000_i64..60_000), 1..12),
    ) {
        let mut net = pair.start(&QUICK);
        net.run(seconds(3));
        for (router, after_ms, offset_ms) in steps {
            net.run(millis(after_ms));
            net.set_clock(router, Clock::ahead_by_us(1000 * offset_ms));
        }
        net.run(seconds(5));

        for window in net.history(1, "link-r1-r2").windows {
            prop_assert_eq!([window.min_us, window.max_us], [Some(pair.round_trip_us()); 2]);
            prop_assert_eq!(window.lost, 0);
        }
        prop_assert_eq!(net.advertisements(LINK).len(), 1);
    }

    #[test]
    fn an_engine_that_runs_late_adds_neither_delay_nor_loss(
        pair in pair(50_000),
        stalls in prop::collection::vec((1_u8..=2, 1_u64..1500), 1..8),
    ) {
        let mut net = pair.start(&["interval 100", "window 2", "liveness multiplier 100"]);
        net.run(seconds(3));
        for (router, stall_ms) in stalls {
            // The responder must answer within the timeout, but the sender may sleep for any time.
            let stall = millis(stall_ms) * if router == 1 { 10 } else { 1 };
            net.stall_engine(router, stall);
            net.run(stall + millis(300));
        }
        net.run(seconds(5));

        let session = net.link_session(LINK);
        prop_assert_eq!(session.state, State::Active);
        prop_assert_eq!(session.results.loss.unwrap().round_trip.unwrap().lost, 0);
        for window in net.history(1, "link-r1-r2").windows {
            prop_assert_eq!([window.min_us, window.max_us], [Some(pair.round_trip_us()); 2]);
        }
    }
}
