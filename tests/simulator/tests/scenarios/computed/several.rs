//! Policies with several candidates: a disjoint standby, failover, and the fastest of them.

use srpm_simulator::Clock;

use super::*;

const STANDBY: &str = "compute standby color 1 endpoint 192.0.2.4 disjoint node";

#[test]
fn a_disjoint_standby_carries_the_data_while_the_best_path_is_computed_again() {
    let mut net = three_ways();
    let policy = dynamic(|_| ()).with_dynamic(100, Constraints::default());
    // The IGP's way back is the best path too.
    net.set_metrics(&[((1, 4), 50), ((1, 3), 50)]);
    net.configure(4, &[ALLOW]);
    net.configure(
        1,
        &[
            "profile paths interval 10",
            "profile paths liveness multiplier 3 failover",
        ],
    );
    compute(&mut net, &policy);
    assert_eq!(way(&policy, 100)(&mut net), BY_R2);
    net.configure(1, &[STANDBY]);
    net.reaches(seconds(2), way(&policy, 100), BY_R3);
    net.run(seconds(3));

    let stream = net.start_data(&Data::by_policy(1, &policy));
    net.cut((2, 4));
    net.reaches(seconds(10), way(&policy, 200), BY_R3);
    net.reaches(seconds(3), way(&policy, 100), "r1 r4");
    net.run(seconds(1));
    assert!(lost(&mut net, stream) <= 7);
    assert_eq!(first_hops(&mut net, &policy), [3]);
}

#[test]
fn a_standby_keeps_off_an_explicit_best_path_too() {
    let mut net = three_ways();
    let policy = Policy::new(1, router_v4(4), &[(300, &[16002, 16004])]);
    let policy = policy.with_dynamic(200, Constraints::default());
    net.set_policy(1, &policy);
    net.configure(1, &[STANDBY, "compute"]);
    net.reaches(seconds(1), way(&policy, 200), BY_R3);
}

#[test]
fn the_data_follows_the_fastest_candidate_whatever_the_preferences() {
    let mut net = three_ways();
    let lists: [(u32, &[u32]); 3] = [
        (300, &[16004]),
        (200, &[16003, 16004]),
        (100, &[16002, 16004]),
    ];
    let policy = Policy::new(1, router_v4(4), &lists);
    net.set_policy(1, &policy);
    net.configure(
        1,
        &[
            "profile paths failover to-fastest",
            "policy all profile paths",
        ],
    );
    let stream = net.start_data(&Data::by_policy(1, &policy));
    let first_label = |net: &mut Network| net.data_stack(1, &policy)[0];
    net.reaches(seconds(13), first_label, 16002);
    // 7 ms against 8, and then 9: neither is a gain of 10 % of half the round trip.
    for delay in [5, 7] {
        net.impair((2, 4), Impairment::delay(millis(delay)));
        net.keeps(seconds(15), first_label, 16002);
    }
    net.impair((2, 4), Impairment::delay(millis(10)));
    net.reaches(seconds(3), first_label, 16003);
    assert_eq!(lost(&mut net, stream), 0);
    assert_eq!(
        net.policy(1, &policy).last_failover.unwrap().reason,
        "preference 200 is 4000 us faster"
    );

    net.cut((3, 4));
    net.reaches(seconds(1), first_label, 16002);
    net.configure(1, &["no profile paths failover to-fastest"]);
    net.reaches(seconds(1), first_label, 16004);
}

#[test]
fn a_new_and_slower_candidate_does_not_get_the_data_for_its_preference() {
    let mut net = three_ways();
    let mut policy = Policy::new(1, router_v4(4), &[(100, &[16002, 16004])]);
    net.set_policy(1, &policy);
    net.configure(
        1,
        &[
            "profile paths failover to-fastest",
            "policy all profile paths",
        ],
    );
    net.run(seconds(3));
    policy.candidates.insert(200, vec![16004]);
    net.set_policy(1, &policy);
    net.run(millis(300));
    net.keeps(seconds(15), |net| net.data_stack(1, &policy)[0], 16002);
}

/// The computed path's replies take 4 ms, and the explicit one's take the IGP's 20.
#[test]
fn a_faster_way_back_does_not_make_a_path_the_fastest() {
    let mut net = three_ways();
    net.configure(4, &[ALLOW]);
    net.set_clock(4, Clock::ahead_by_us(3_000_000));
    let mut policy = dynamic(|_| ());
    policy.candidates.insert(100, vec![16003, 16004]);
    net.configure(1, &["profile paths failover to-fastest"]);
    compute(&mut net, &policy);
    net.run(seconds(12));
    assert_eq!(first_hops(&mut net, &policy), [2]);
    net.impair_one_way((2, 4), Impairment::delay(millis(10)));
    net.reaches(seconds(3), |net| net.data_stack(1, &policy)[0], 16003);
}
