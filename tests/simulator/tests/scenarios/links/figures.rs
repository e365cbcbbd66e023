//! The figures of one window.

use srpm_simulator::{millis, seconds};

use super::{LINK, delay, delays, measured_link};

#[test]
fn a_window_describes_a_link_with_two_delays() {
    let mut net = measured_link(20, &["window 3"]);
    // A round trip takes 20 ms or, for three probes in four, 40 ms.
    net.impair_one_way(LINK, delay(0).with_reordering(75.0, millis(20)));
    net.run(seconds(7));

    let two_way = delays(&mut net).two_way.expect("a two-way delay");
    assert_eq!(two_way.samples, 60);
    assert_eq!((two_way.min_us, two_way.max_us), (20_000.0, 40_000.0));
    assert_eq!((two_way.p50_us, two_way.p99_us), (40_000.0, 40_000.0));
    let slow_probes = (two_way.avg_us - 20_000.0) / 20_000.0 * 60.0;
    assert!((slow_probes - slow_probes.round()).abs() < 0.001);
    assert!((37.0..53.0).contains(&slow_probes), "{slow_probes}");
    assert!((two_way.variation_us - (two_way.avg_us - two_way.min_us)).abs() < 0.001);
}
