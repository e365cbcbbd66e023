//! The loss of probes, by direction, and what outages do to advertisements.

use proptest::prelude::*;
use srpm_engine::driver::Values;
use srpm_simulator::{Impairment, Outages, millis, seconds};
use srpm_view::State;

use super::{BACK, LINK, cases, pair, percent};

proptest! {
    #![proptest_config(cases(32))]

    #[test]
    fn each_lost_probe_is_counted_once_and_in_its_direction(
        pair in pair(50_000),
        losses in prop::array::uniform2(0.0..30.0),
        burst_length in prop::option::of(1.0..10.0),
        outage_ms in prop::option::of(1_u64..1500),
    ) {
        let mut net = pair.start(&["interval 20", "window 1"]);
        net.run(seconds(2));
        let outages = outage_ms.map(|it| Outages { every: seconds(4), lasting: millis(it) });
        pair.impair(&mut net, |nth, clean| Impairment { burst_length, outages, ..clean.with_loss(losses[nth]) });
        net.run(seconds(12));
        pair.impair(&mut net, |_, clean| clean);
        net.run(seconds(5));

        let [forward, backward] = [LINK, BACK].map(|it| net.tally(it).lost);
        let loss = net.link_session(LINK).results.loss.unwrap();
        let counted = [loss.forward, loss.backward, loss.round_trip].map(|it| it.unwrap().lost);
        prop_assert_eq!(counted, [forward, backward, forward + backward]);
    }

    #[test]
    fn reordering_and_duplicates_are_not_loss(
        pair in pair(50_000),
        [reordering, duplicates] in prop::array::uniform2(1.0..30.0),
    ) {
        let mut net = pair.start(&["interval 20", "window 1", "advertise interval 1", "liveness multiplier 20"]);
        pair.impair(&mut net, |_, clean| clean.with_reordering(reordering, millis(70)).with_duplicates(duplicates));
        net.run(seconds(15));

        let loss = net.link_session(LINK).results.loss.unwrap();
        prop_assert_eq!([loss.forward, loss.backward, loss.round_trip].map(|it| it.unwrap().lost), [0; 3]);
        let advertised = net.advertisements(LINK);
        prop_assert!(!advertised.is_empty());
        prop_assert!(advertised.iter().all(|(_, it)| it.loss == Some(0)), "{advertised:?}");
    }

    #[test]
    fn the_advertised_loss_is_the_forward_one(
        pair in pair(50_000),
        losses in prop::array::uniform2(0.0..30.0_f64),
    ) {
        const PROBES_IN_A_WINDOW: f64 = 1000.0;
        let mut net = pair.start(&["interval 5", "window 5", "advertise interval 5", "liveness multiplier 100"]);
        pair.impair(&mut net, |nth, clean| clean.with_loss(losses[nth]));
        net.run(seconds(18));

        // Five standard deviations of the window's own luck, and two probes at its edges.
        let share = losses[0] / 100.0;
        let allowed = 100.0 * (5.0 * (share * (1.0 - share) / PROBES_IN_A_WINDOW).sqrt() + 2.0 / PROBES_IN_A_WINDOW);
        let advertised = net.advertisements(LINK);
        prop_assert!(!advertised.is_empty());
        for (_, values) in advertised {
            let error = percent(values.loss.unwrap()) - losses[0];
            prop_assert!(error.abs() <= allowed, "off by {error}, with {allowed} allowed");
        }
    }

    #[test]
    fn a_cut_link_is_withdrawn_in_time_and_comes_back_as_it_was(
        pair in pair(100_000),
        cut_at_ms in 40_000_u64..100_000,
        cut_seconds in 6_u64..200,
    ) {
        let mut net = pair.start(&[]);
        net.run(millis(cut_at_ms));
        let before = net.advertised(LINK);
        prop_assert!(pair.is_half_the_round_trip(before.delay_us.unwrap()));

        net.cut(LINK);
        // Three probes, one that may just have left, and the wait for the last one's reply.
        let took = net.run_until(seconds(5), |net| net.advertised(LINK) == Values::default());
        prop_assert!(took >= seconds(2), "{took:?}");
        prop_assert_eq!(net.link_session(LINK).state, State::Failed);
        net.run_checking(seconds(cut_seconds), |net| assert_eq!(net.advertised(LINK), Values::default()));

        net.mend(LINK);
        net.run_until(seconds(65), |net| net.advertised(LINK) != Values::default());
        net.run_checking(seconds(200), |net| assert_eq!(net.advertised(LINK), before));
    }
}
