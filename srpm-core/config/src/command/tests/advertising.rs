//! From a profile's `advertise` lines to the rules that its links follow.

use std::time::Duration;

use srpm_igp_export::{Bound, Metric, OnFailure, Policy};

use super::*;

fn policy(lines: &[&str]) -> (Duration, Policy) {
    let config = configured(lines.iter().map(|line| format!("PM profile p {line}")));
    let mut profile = crate::settings::Profile::clone(config.profile(Some("p")).unwrap());
    profile.shorten_window_for_metrics();
    (profile.window, profile.advertising_policy())
}

#[test]
fn a_metrics_own_line_wins_over_the_one_for_all() {
    let (_, policy) = policy(&[
        "advertise interval 60",
        "advertise loss interval 600",
        "advertise accelerated threshold 20 minimum-change 900",
        "advertise variation accelerated threshold 50 minimum-change 70",
        "advertise min-max threshold 5 minimum-change 30",
    ]);
    let metrics = policy.metrics.0;
    assert_eq!(metrics.map(|it| it.interval.as_secs()), [60, 60, 60, 600]);
    assert_eq!(
        metrics.map(|it| it.threshold.minimum_change),
        [500.0, 30.0, 500.0, 0.1]
    );
    assert_eq!(
        metrics.map(|it| it.accelerated.map(|it| it.minimum_change)),
        [Some(900.0), Some(900.0), Some(70.0), None]
    );
}

#[test]
fn a_link_is_measured_in_its_shortest_window() {
    let (window, policy) = policy(&["advertise delay window 10", "advertise loss window 295"]);
    assert_eq!(window, Duration::from_secs(10));
    assert_eq!(policy.metrics.0.map(|it| it.windows), [1, 3, 3, 30]);
    assert_eq!(policy.metrics.0.map(|it| it.minimum_samples), [1, 3, 3, 29]);
}

#[test]
fn each_line_reaches_its_own_rule() {
    let (_, policy) = policy(&[
        "advertise variation disable",
        "advertise min-max accelerated bound lower 800",
        "advertise loss accelerated bound upper 0.5",
        "advertise min-max static min 10 max 20",
        "advertise loss static 1.5",
        "advertise offset 7",
        "advertise round 100",
        "advertise minimum-samples 12",
        "advertise on-failure hold",
        "advertise te-metric",
        "anomaly min-max upper 9 lower 8",
    ]);
    let metrics = policy.metrics;
    assert_eq!(metrics.0.map(|it| it.enabled), [true, true, false, true]);
    assert_eq!(
        metrics.0.map(|it| it.bound),
        [
            None,
            Some(Bound::Lower(800.0)),
            None,
            Some(Bound::Upper(0.5))
        ]
    );
    assert_eq!(
        metrics.0.map(|it| it.fixed),
        [None, Some((10.0, 20.0)), None, Some((1.5, 1.5))]
    );
    assert_eq!(
        metrics.0.map(|it| it.peak_anomaly.is_some()),
        [false, true, false, false]
    );
    assert_eq!(metrics[Metric::Loss].minimum_samples, 12);
    assert_eq!((policy.offset, policy.step), (7.0, 100.0));
    assert_eq!(
        (policy.on_failure, policy.sets_te_metric),
        (OnFailure::Hold, true)
    );
}
