//! A policy's own figures, which follow its data from path to path.

use srpm_simulator::{millis, seconds};

use super::two_paths::*;
use super::{give_psid, psid_line, send_data};
use crate::links::delay;
use crate::watch::Watch;

#[test]
fn the_figures_are_of_the_path_that_has_the_data() {
    let mut net = guarded(&FAILOVER);
    net.impair(ON_PRIMARY, delay(21));
    net.run(seconds(3));
    let two_way_us = |net: &mut _| {
        shown(net)
            .delay
            .and_then(|it| it.two_way)
            .map(|it| it.avg_us)
    };
    let on_primary = two_way_us(&mut net).unwrap();
    assert!((21_000.0..25_000.0).contains(&on_primary));
    let before = shown(&mut net);

    net.cut(ON_PRIMARY);
    net.reaches(seconds(1), stack, STANDBY);
    net.run(seconds(10));
    let after = shown(&mut net);
    assert_eq!(after.up, Some(true));
    assert!((4000.0..6000.0).contains(&two_way_us(&mut net).unwrap()));
    // The data was lost from the cut on, and not only once the session had failed.
    assert!(
        (0.5..0.65).contains(&after.down_seconds.unwrap()),
        "{after:?}"
    );
    // The dead path's later probes are not the customer's loss, nor the standby's earlier ones
    // the customer's delay.
    assert!((10..=12).contains(&after.probes.unwrap().lost), "{after:?}");
    let count_up_to = |policy: &srpm_view::policies::Policy, micros| {
        let mut buckets = policy.histogram.buckets();
        buckets.find(|it| it.0 == Some(micros)).unwrap().1
    };
    assert!((59..=61).contains(&count_up_to(&after, 25_000)));
    let on_standby = |policy| {
        [4000, 4500, 5000, 6000]
            .map(|it| count_up_to(policy, it))
            .iter()
            .sum::<u64>()
    };
    assert_eq!(on_standby(&before), 0);
    assert!((199..=201).contains(&on_standby(&after)));
}

#[test]
fn it_is_down_for_as_long_as_no_path_that_has_the_data_is_answered() {
    let mut net = guarded(&["liveness multiplier 3"]);
    net.cut(ON_PRIMARY);
    net.reaches(millis(300), |net| shown(net).up, Some(false));
    net.run(seconds(20));
    assert_eq!(shown(&mut net).delay, None);
    net.mend(ON_PRIMARY);
    net.reaches(millis(100), |net| shown(net).up, Some(true));
    net.run(seconds(60));
    let policy = shown(&mut net);
    assert!(
        (20.15..20.35).contains(&policy.down_seconds.unwrap()),
        "{policy:?}"
    );
    assert!(
        (61.7..62.0).contains(&policy.up_seconds.unwrap()),
        "{policy:?}"
    );
}

#[test]
fn the_count_of_data_outlasts_a_new_setting() {
    let mut net = guarded(&["loss direct"]);
    give_psid(&mut net, 4, &psid_line(&policy(), 14001, ""));
    let mut sent = 0;
    for setting in [
        "dscp 10",
        "liveness multiplier 3 failover",
        "protocol rfc6374",
    ] {
        net.set_profile(1, &[setting]);
        net.run(seconds(2));
        sent += send_data(&mut net, &policy()).sent;
        net.run(seconds(2));
        assert_eq!(
            shown(&mut net).data.map(|it| (it.sent, it.lost)),
            Some((sent, 0))
        );
    }
}

#[test]
fn nothing_is_said_of_a_policy_whose_probes_cannot_tell() {
    let mut net = guarded(&["liveness multiplier 3"]);
    net.set_profile(1, &["mode one-way"]);
    net.run(seconds(1));
    assert_eq!(shown(&mut net).up, None);
    net.configure(1, &["no policy all"]);
    net.run(seconds(1));
    let policy = shown(&mut net);
    assert_eq!(
        (policy.up, policy.up_seconds, policy.probes),
        (None, None, None)
    );
}
