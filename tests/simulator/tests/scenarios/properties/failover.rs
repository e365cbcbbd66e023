//! Failover, judged by what the data did.

use proptest::prelude::*;
use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Data, Impairment, Network, Policy, micros, millis, seconds};

use super::{cases, protocol};

const PRIMARY: [u32; 2] = [16002, 16003];
const STANDBY: [u32; 1] = [16003];

/// The primary path goes by r2. The standby, and every reply, takes the direct link.
fn triangle(seed: u64, protocol: &str, delays_us: [u64; 3]) -> (Network, Policy) {
    let links = [(1, 2), (2, 3), (1, 3)];
    let mut net = Network::new(seed, &links);
    for (link, delay) in links.into_iter().zip(delays_us) {
        net.impair(link, Impairment::delay(micros(delay)));
    }
    let policy = Policy::new(10, router_v4(3), &[(200, &PRIMARY), (100, &STANDBY)]);
    net.configure(3, &["responder stamp", "responder rfc6374"]);
    net.set_policy(1, &policy);
    net.set_profile(
        1,
        &[
            protocol,
            "interval 50",
            "window 1",
            "liveness multiplier 3 failover",
        ],
    );
    net.configure(1, &["policy all"]);
    net.run(seconds(3));
    (net, policy)
}

proptest! {
    #![proptest_config(cases(24))]

    #[test]
    fn data_leaves_a_cut_path_within_five_probes_and_returns_without_loss(
        seed: u64,
        protocol in protocol(),
        delays_us in prop::array::uniform3(10_u64..10_000),
        link in prop_oneof![Just((1, 2)), Just((2, 3))],
        cut_after_ms in 0_u64..1000,
    ) {
        let (mut net, policy) = triangle(seed, protocol, delays_us);
        let stream = net.start_data(&Data::by_policy(1, &policy));
        net.run(millis(cut_after_ms));
        net.cut(link);
        net.run_until(millis(250), |net| net.data_stack(1, &policy) == STANDBY);
        net.run_checking(seconds(2), |net| assert_eq!(net.data_stack(1, &policy), STANDBY));
        net.stop_data(stream);

        let stream_after = net.start_data(&Data::by_policy(1, &policy));
        net.mend(link);
        let held = net.run_until(seconds(11), |net| net.data_stack(1, &policy) == PRIMARY);
        prop_assert!(held >= seconds(10), "{held:?}");
        net.run(seconds(1));
        net.stop_data(stream_after);
        net.run(seconds(1));
        // A packet leaves every 10 ms.
        prop_assert!((10..=26).contains(&net.data_totals(stream).lost()), "{:?}", net.data_totals(stream));
        prop_assert_eq!(net.data_totals(stream_after).lost(), 0);
    }

    #[test]
    fn an_endpoint_that_stops_answering_moves_no_data(
        seed: u64,
        protocol in protocol(),
        delays_us in prop::array::uniform3(10_u64..40_000),
        absences in prop::collection::vec((any::<bool>(), 1_u64..3000, 500_u64..2000), 1..5),
    ) {
        let (mut net, policy) = triangle(seed, protocol, delays_us);
        let stays = |net: &mut Network| assert_eq!(net.data_stack(1, &policy), PRIMARY);
        for (is_restart, away_ms, back_ms) in absences {
            match is_restart {
                true => net.stop_engine(3),
                false => net.stall_engine(3, millis(away_ms)),
            }
            net.run_checking(millis(away_ms), stays);
            if is_restart {
                net.start_engine(3);
            }
            net.run_checking(millis(back_ms), stays);
        }
    }

    #[test]
    fn a_headend_that_restarts_never_sends_data_back_to_the_cut_path(
        seed: u64,
        protocol in protocol(),
        delays_us in prop::array::uniform3(10_u64..10_000),
        [after_ms, away_ms] in prop::array::uniform2(0_u64..3000),
    ) {
        let (mut net, policy) = triangle(seed, protocol, delays_us);
        net.cut((2, 3));
        net.run_until(seconds(1), |net| net.data_stack(1, &policy) == STANDBY);
        let stream = net.start_data(&Data::by_policy(1, &policy));
        net.run(millis(after_ms));
        net.stop_engine(1);
        net.run(millis(away_ms));
        net.start_engine(1);
        net.run_checking(seconds(15), |net| assert_eq!(net.data_stack(1, &policy), STANDBY));
        net.stop_data(stream);
        net.run(seconds(1));
        prop_assert_eq!(net.data_totals(stream).lost(), 0);
    }
}
