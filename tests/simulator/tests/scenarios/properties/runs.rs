//! Whole networks over a long time.

use srpm_simulator::{Clock, Impairment, Network, micros, millis, seconds};

const RING: [(u8, u8); 4] = [(1, 2), (2, 3), (3, 4), (1, 4)];

/// Link N has a delay of N ms, and up to a tenth more. Every other router speaks RFC 6374.
fn ring(seed: u64, loss_percent: f64) -> Network {
    let mut net = Network::new(seed, &RING);
    for (nth, link) in (1..).zip(RING) {
        net.impair(
            link,
            Impairment::delay(millis(nth))
                .with_jitter(micros(100 * nth))
                .with_loss(loss_percent),
        );
        net.measure(link, &[]);
    }
    for router in net.routers() {
        net.set_clock(router, Clock::ahead_by_us(123_456 * i64::from(router)));
        if router % 2 == 0 {
            net.set_profile(router, &["protocol rfc6374"]);
        }
    }
    net
}

#[test]
fn in_an_hour_each_end_of_each_steady_link_advertises_its_own_delay_once() {
    let mut net = ring(1, 0.0);
    net.run(seconds(3600));
    for (nth, (a, b)) in (1..).zip(RING) {
        for direction in [(a, b), (b, a)] {
            let [(_, values)] = net.advertisements(direction)[..] else {
                panic!("{direction:?}: {:?}", net.advertisements(direction));
            };
            assert!(
                (1030 * nth..=1070 * nth).contains(&values.delay_us.unwrap()),
                "{values:?}"
            );
            assert_eq!(values.loss, Some(0));
            assert!((3599..=3601).contains(&net.link_session(direction).results.sent));
        }
    }
}

#[test]
fn one_seed_gives_one_run_and_another_seed_another() {
    let run = |seed| {
        let mut net = ring(seed, 20.0);
        net.start_capture((1, 2));
        net.run(seconds(120));
        (
            net.take_captured((1, 2)),
            net.log(1).to_vec(),
            net.sessions(3),
        )
    };
    let first = run(1);
    assert!(!first.0.is_empty() && !first.1.is_empty());
    assert_eq!(first, run(1));
    assert_ne!(first, run(2));
}
