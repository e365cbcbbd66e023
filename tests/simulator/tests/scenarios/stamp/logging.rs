//! What a session logs as its link changes.

use srpm_simulator::{Impairment, Network, millis, seconds};

use super::{R2, RESPONDER};
use crate::triangle::{losing_a_quarter, only_session, triangle};

/// The next six seconds give one line about the session for each pattern, and no other.
#[track_caller]
fn assert_logs(net: &mut Network, patterns: &[&[&str]]) {
    let before = net.log(1).len();
    net.run(seconds(6));
    let lines = net.log(1)[before..].iter().map(|(_, line)| line);
    let lines = Vec::from_iter(lines.filter(|line| line.contains("watched: ")));
    assert_eq!(lines.len(), patterns.len(), "{lines:?}");
    for words in patterns {
        let has_all = |line: &&String| words.iter().all(|it| line.contains(it));
        assert!(lines.iter().any(has_all), "no {words:?} in {lines:?}");
    }
}

#[test]
fn state_changes_and_threshold_crossings_are_logged() {
    let anomalies = |net: &mut Network| {
        let session = only_session(net);
        [session.delay_anomalous, session.loss_anomalous]
    };
    let mut net = triangle();
    net.configure(2, &[RESPONDER]);
    let bounds = [
        "anomaly delay upper 60000 lower 30000",
        "anomaly loss upper 10 lower 1",
    ];
    net.set_profile(1, &bounds);
    net.configure(1, &[format!("session watched destination {R2}")]);
    assert_logs(&mut net, &[&["active"]]);

    net.impair_one_way((1, 2), losing_a_quarter(50));
    net.impair_one_way((2, 1), Impairment::delay(millis(50)));
    let delay = ["two-way delay of", "above its upper bound of 60000"];
    assert_logs(&mut net, &[&delay, &["loss of", "upper bound of 10"]]);
    assert_eq!(anomalies(&mut net), [Some(true); 2]);

    net.impair((1, 2), Impairment::delay(millis(4)));
    assert_logs(
        &mut net,
        &[&["delay of", "back within"], &["loss of", "back within"]],
    );
    assert_eq!(anomalies(&mut net), [Some(false); 2]);

    net.configure(2, &["no responder stamp"]);
    let failure = format!("failed: no more replies from {R2}");
    assert_logs(&mut net, &[&["loss of 100.0 %"], &[&failure]]);
}
