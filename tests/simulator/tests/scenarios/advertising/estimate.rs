//! The advertised loss is an estimate, which is true, quick and still.

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Data, Impairment, Network, Outages, millis, seconds, steady_loss};

use super::advertised;
use crate::links::{BACK, LINK, delay, link};
use crate::watch::Watch;

const PROTOCOLS: [&str; 2] = ["protocol stamp", "protocol rfc6374"];

fn percent(net: &mut Network) -> Option<f64> {
    Some(f64::from(advertised(net).loss?) * 0.000_003)
}

fn is_between(low: f64, high: f64) -> impl Fn(&mut Network) -> bool {
    move |net| percent(net).is_some_and(|it| (low..=high).contains(&it))
}

fn has_a_bit(net: &mut Network) -> bool {
    advertised(net).loss_anomalous
}

/// Dead for 1.5 s of every 8, which is 18.75 %.
fn flapping() -> Impairment {
    let outages = Outages {
        every: seconds(8),
        lasting: millis(1500),
    };
    Impairment {
        outages: Some(outages),
        ..delay(2)
    }
}

/// It loses one probe in a thousand, at the default interval.
fn one_in_a_thousand() -> Impairment {
    let outages = Outages {
        every: seconds(1000),
        lasting: seconds(1),
    };
    Impairment {
        outages: Some(outages),
        ..delay(2)
    }
}

#[test]
fn a_link_that_is_dead_a_fifth_of_the_time_advertises_that_and_the_a_bit() {
    for protocol in PROTOCOLS {
        for timers in [
            ["interval 100", "window 1"],
            ["interval 50", "window 2"],
            ["interval 100", "window 30"],
        ] {
            let mut net = link(2);
            let rules = [
                protocol,
                "advertise interval 1",
                "anomaly loss upper 1 lower 0.1",
            ];
            net.measure(LINK, &[&timers[..], &rules].concat());
            net.run(seconds(64));
            net.impair(LINK, flapping());

            net.run(seconds(55));
            net.keeps(
                seconds(121),
                |net| (is_between(15.0, 22.0)(net), has_a_bit(net)),
                (true, true),
            );
            assert!(is_between(16.8, 20.7)(&mut net), "{:?}", percent(&mut net));

            net.impair(LINK, delay(2));
            net.reaches(
                seconds(160),
                |net| (percent(net), has_a_bit(net)),
                (Some(0.0), false),
            );
        }
    }
}

#[test]
fn outages_that_outlast_the_timeout_count_in_their_own_direction_only() {
    let outages = Outages {
        every: seconds(40),
        lasting: seconds(8),
    };
    let mut net = link(2);
    net.measure(LINK, &["interval 200", "window 5", "advertise interval 5"]);
    net.impair_one_way(
        BACK,
        Impairment {
            outages: Some(outages),
            ..delay(2)
        },
    );
    net.run(seconds(420));

    assert_eq!(percent(&mut net), Some(0.0));
    let backward = f64::from(net.advertised(BACK).loss.expect("a loss")) * 0.000_003;
    assert!((18.0..=22.0).contains(&backward), "{backward}");
}

#[test]
fn a_flapping_link_that_dies_is_withdrawn() {
    let mut net = link(2);
    net.measure(LINK, &["interval 100", "window 1"]);
    net.impair(LINK, flapping());
    net.run(seconds(100));
    net.cut(LINK);
    // Six of its usual bursts, and a second.
    net.reaches(
        seconds(10),
        advertised,
        srpm_engine::driver::Values::default(),
    );
}

#[test]
fn a_loss_of_a_thousandth_is_steady_shows_a_rise_within_a_window_and_returns_to_zero() {
    let mut net = link(2);
    net.configure(2, &["responder stamp"]);
    net.configure(1, &["interface r1-r2"]);
    net.impair_one_way(LINK, one_in_a_thousand());
    net.run(seconds(3900));
    net.keeps(seconds(3600), is_between(0.07, 0.11), true);

    let outages = Outages {
        every: seconds(5),
        lasting: seconds(1),
    };
    net.impair_one_way(
        LINK,
        Impairment {
            outages: Some(outages),
            ..delay(2)
        },
    );
    net.reaches(seconds(33), is_between(13.0, 21.0), true);

    net.impair_one_way(LINK, delay(2));
    net.reaches(seconds(150), percent, Some(0.0));
}

#[test]
fn a_loss_below_the_minimum_change_returns_to_zero() {
    let mut net = link(2);
    net.configure(2, &["responder stamp"]);
    net.set_profile(1, &["interval 100"]);
    net.configure(1, &["interface r1-r2"]);
    let outages = Outages {
        every: seconds(110),
        lasting: millis(100),
    };
    net.impair_one_way(
        LINK,
        Impairment {
            outages: Some(outages),
            ..delay(2)
        },
    );
    net.run(seconds(1000));
    assert!(is_between(0.05, 0.099)(&mut net), "{:?}", percent(&mut net));

    net.impair_one_way(LINK, delay(2));
    net.reaches(seconds(1100), percent, Some(0.0));
}

#[test]
fn per_window_advertises_each_windows_own_loss() {
    let mut net = link(2);
    net.measure(LINK, &["advertise loss per-window"]);
    net.impair_one_way(LINK, one_in_a_thousand());
    net.reaches(seconds(1030), is_between(3.33, 3.34), true);
    assert_eq!(net.interface(LINK).loss_estimate, None);
    net.reaches(seconds(121), percent, Some(0.0));
}

#[test]
fn duplicates_of_data_hide_no_later_loss() {
    for protocol in PROTOCOLS {
        let mut net = link(2);
        net.measure(
            LINK,
            &[
                protocol,
                "loss direct",
                "interval 100",
                "window 2",
                "advertise interval 2",
                "liveness multiplier 20",
            ],
        );
        net.run(seconds(3));
        net.start_data(&Data::routed(1, router_v4(2)));
        net.impair_one_way(LINK, delay(2).with_duplicates(100.0));
        net.run(seconds(6));
        net.impair_one_way(LINK, delay(2));
        net.keeps(seconds(14), percent, Some(0.0));

        net.impair_one_way(LINK, delay(2).with_loss(10.0));
        net.reaches(seconds(5), is_between(3.0, 15.0), true);
        net.run(seconds(20));
        assert!(is_between(8.0, 12.0)(&mut net), "{:?}", percent(&mut net));
    }
}

/// `examples/loss.rs` runs a thousand.
#[test]
fn steady_links_are_within_the_stated_error_and_change_at_most_twice_an_hour() {
    let runs = Vec::from_iter((0..20).map(steady_loss::run));
    let is_off = |it: &&steady_loss::Run| !it.is_within_error() || it.changes > 2;
    let misses = Vec::from_iter(runs.iter().filter(is_off));
    assert!(misses.len() <= 1, "{misses:?}");
}

#[test]
fn a_longer_loss_window_averages_the_estimates_of_its_windows() {
    let mut net = link(2);
    net.measure(
        LINK,
        &[
            "interval 10",
            "window 1",
            "liveness multiplier 100",
            "advertise interval 1",
            "advertise loss window 10",
        ],
    );
    net.run(seconds(105));
    net.impair_one_way(LINK, delay(2).with_loss(20.0));
    // The loss window ends at 110 s, and closes when its last lost probe has timed out.
    net.reaches(seconds(9), is_between(4.0, 16.0), true);
    net.reaches(seconds(11), is_between(15.0, 25.0), true);
}
