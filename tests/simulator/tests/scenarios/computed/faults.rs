//! Links that fail while the IGP still believes in them, and bounds that nothing meets.

use super::*;

#[test]
fn a_dead_link_is_located_left_out_and_tried_again_without_risk_to_the_data() {
    for answers in [true, false] {
        let (mut net, policy) = (three_ways(), dynamic(|_| ()));
        // The IGP's own way back crosses the link too.
        net.set_metrics(&[((1, 4), 50), ((1, 3), 50)]);
        if !answers {
            net.configure(4, &["no responder stamp"]);
        }
        compute(&mut net, &policy);
        net.cut((2, 4));
        net.reaches(seconds(8), way(&policy, 200), BY_R3);
        assert_eq!(
            computed(&mut net, &policy, 200).last_move.unwrap().reason,
            "the link from r2 to r4 is left out, since a search found that it loses packets"
        );
        net.run(millis(100));
        let stream = net.start_data(&Data::by_policy(1, &policy));
        net.run(seconds(100));
        net.mend((2, 4));
        net.run(seconds(120));
        assert_eq!(lost(&mut net, stream), 0);
        assert_eq!(first_hops(&mut net, &policy), [2]);
    }
}

#[test]
fn a_dead_path_is_left_or_never_taken_although_no_search_names_the_link() {
    for is_in_use in [true, false] {
        let (mut net, policy) = (three_ways(), dynamic(|_| ()));
        net.configure(1, &["mpls-echo no-auto-locate"]);
        if is_in_use {
            compute(&mut net, &policy);
        }
        net.cut((2, 4));
        net.set_policy(1, &policy);
        net.configure(1, &["compute profile paths"]);
        net.reaches(seconds(25), way(&policy, 200), BY_R3);
        net.run(millis(100));
        let stream = net.start_data(&Data::by_policy(1, &policy));
        net.run(seconds(320));
        assert_eq!(lost(&mut net, stream), 0);
        net.mend((2, 4));
        net.reaches(seconds(60), way(&policy, 200), BY_R2);
    }
}

#[test]
fn the_only_path_is_given_up_although_no_search_names_the_link() {
    let mut net = three_ways();
    let mut policy = dynamic(|it| it.bound("pd", 6000.0, true));
    policy.candidates.insert(100, vec![16004]);
    net.configure(1, &["mpls-echo no-auto-locate"]);
    compute(&mut net, &policy);
    net.cut((2, 4));
    net.reaches(seconds(45), |net| net.data_stack(1, &policy), [16004]);
    net.mend((2, 4));
    net.reaches(seconds(10), way(&policy, 200), BY_R2);
}

#[test]
fn old_labels_that_leave_the_path_are_not_kept_when_the_new_ones_fail() {
    let (mut net, policy) = (three_ways(), dynamic(|_| ()));
    net.configure(1, &["mpls-echo no-auto-locate"]);
    compute(&mut net, &policy);
    // The old labels now turn back at r2, and still arrive.
    net.set_metric((2, 4), 50);
    net.cut((2, 4));
    // Two trials of 5 s at most, and the wait between them.
    net.reaches(seconds(12), way(&policy, 200), "");
    let reason = computed(&mut net, &policy, 200).last_move.unwrap().reason;
    assert!(reason.contains("new labels; under those, "), "{reason}");
    net.reaches(seconds(20), way(&policy, 200), BY_R3);
}

#[test]
fn a_first_path_that_is_dead_never_gets_the_data() {
    let (mut net, policy) = (three_ways(), dynamic(|_| ()));
    net.cut((2, 4));
    net.set_policy(1, &policy);
    net.configure(1, &["compute"]);
    net.keeps(seconds(3), way(&policy, 200), "");
    let reason = computed(&mut net, &policy, 200).reason.unwrap();
    assert!(
        reason.starts_with("the best path failed its trial: "),
        "{reason}"
    );
    net.reaches(seconds(12), |net| !way(&policy, 200)(net).is_empty(), true);
    assert_eq!(way(&policy, 200)(&mut net), BY_R3);
}

#[test]
fn a_lossy_link_is_left_once_the_path_is_anomalous() {
    let (mut net, policy) = (three_ways(), dynamic(|_| ()));
    net.configure(
        1,
        &[
            "profile paths interval 20",
            "profile paths liveness multiplier 20",
            "profile paths anomaly loss upper 5 lower 1",
        ],
    );
    compute(&mut net, &policy);
    net.impair_one_way((2, 4), Impairment::delay(millis(2)).with_loss(20.0));
    net.reaches(seconds(20), way(&policy, 200), BY_R3);
    net.run(seconds(200));
    assert!(
        computed(&mut net, &policy, 200)
            .last_move
            .unwrap()
            .seconds_ago
            >= 200
    );
}

#[test]
fn a_candidate_without_a_path_says_by_how_much_and_gives_way_to_the_next() {
    let mut net = three_ways();
    let mut policy = dynamic(|it| it.bound("pd", 6000.0, true));
    policy.candidates.insert(100, vec![16004]);
    compute(&mut net, &policy);
    let stream = net.start_data(&Data::by_policy(1, &policy));
    set_delay(&mut net, (2, 4), 5);
    net.reaches(seconds(4), |net| net.data_stack(1, &policy), [16004]);
    net.run(millis(100));
    let text = net.policy(1, &policy).to_string();
    let reason = "invalid: the nearest path misses `metric bound pd 6000` by 1000 us, with 7000 us";
    assert!(text.contains(reason), "{text}");
    set_delay(&mut net, (2, 4), 2);
    net.reaches(seconds(1), |net| net.data_stack(1, &policy), [16002, 16004]);
    assert_eq!(lost(&mut net, stream), 0);
}

#[test]
fn the_only_path_is_given_up_while_it_is_dead_and_taken_again_soon_after_it_heals() {
    let mut net = three_ways();
    let mut policy = dynamic(|it| it.bound("pd", 6000.0, true));
    policy.candidates.insert(100, vec![16004]);
    compute(&mut net, &policy);
    net.cut((2, 4));
    net.reaches(seconds(10), |net| net.data_stack(1, &policy), [16004]);
    net.keeps(seconds(5), |net| net.data_stack(1, &policy), [16004]);
    net.mend((2, 4));
    net.reaches(
        seconds(10),
        |net| net.data_stack(1, &policy),
        [16002, 16004],
    );
    net.keeps(
        seconds(70),
        |net| net.data_stack(1, &policy),
        [16002, 16004],
    );
}

#[test]
fn a_restart_of_the_endpoint_moves_nothing() {
    let (mut net, policy) = (three_ways(), dynamic(|_| ()));
    compute(&mut net, &policy);
    net.stop_engine(4);
    net.keeps(
        seconds(20),
        |net| net.data_stack(1, &policy),
        [16002, 16004],
    );
    net.start_engine(4);
    net.keeps(
        seconds(20),
        |net| net.data_stack(1, &policy),
        [16002, 16004],
    );
}

#[test]
fn a_headend_that_skips_a_trials_probes_does_not_blame_the_path() {
    for awake in [1, 30].map(millis) {
        let (mut net, policy) = (three_ways(), dynamic(|_| ()));
        compute(&mut net, &policy);
        set_delay(&mut net, (2, 4), 12);
        for _ in 0..120 {
            net.run(awake);
            net.stall_engine(1, millis(250));
            net.run(millis(250));
            let proposal = computed(&mut net, &policy, 200).proposal;
            assert_eq!(proposal.and_then(|it| it.rejected), None);
        }
        assert_eq!(first_hops(&mut net, &policy), [3]);
    }
}

#[test]
fn a_stall_that_outlasts_a_trial_does_not_fail_it() {
    for before in [0, 1, 5, 20, 100, 500].map(millis) {
        let (mut net, policy) = (three_ways(), dynamic(|_| ()));
        compute(&mut net, &policy);
        set_delay(&mut net, (2, 4), 12);
        net.run(before);
        net.stall_engine(1, seconds(7));
        net.run(seconds(9));
        assert_eq!(first_hops(&mut net, &policy), [3], "after {before:?}");
    }
}
