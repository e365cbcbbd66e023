//! The first path, and planned moves.

use srpm_simulator::addresses::router_v6;
use srpm_view::{ReturnPath, State};

use super::*;

#[test]
fn a_dynamic_candidate_gets_the_fastest_path_and_loses_it_with_the_line() {
    let (mut net, policy) = (three_ways(), dynamic(|_| ()));
    net.set_policy(1, &policy);
    net.run(millis(100));
    net.keeps(
        seconds(2),
        |net| net.policy(1, &policy).active_preference,
        None,
    );
    compute(&mut net, &policy);
    assert_eq!(net.data_stack(1, &policy), [16002, 16004]);
    assert_eq!(first_hops(&mut net, &policy), [2]);
    let shown = computed(&mut net, &policy, 200);
    assert_eq!(
        (shown.predicted_delay_us, shown.measured_delay_us),
        (Some(4000.0), Some(4000.0))
    );
    let text = net.policy(1, &policy).to_string();
    assert!(text.contains("computed for `pd`: r1 > r2 > r4"), "{text}");
    assert!(
        text.contains("one-way delay: 4000 us predicted, 4000 us measured"),
        "{text}"
    );
    assert_eq!(net.session(1, &policy.session(200)).profile, "paths");
    assert!(!net.log(1).iter().any(|it| it.1.contains("trial")));

    net.configure(1, &["no compute"]);
    net.reaches(
        seconds(1),
        |net| net.policy(1, &policy).active_preference,
        None,
    );
    assert!(
        net.sessions(1)
            .iter()
            .all(|it| it.name.starts_with("link-"))
    );
}

#[test]
fn the_measured_delay_follows_the_path_and_not_the_way_back() {
    for (allows, way_back) in [(true, ReturnPath::Labels), (false, ReturnPath::Routed)] {
        let (mut net, policy) = (three_ways(), dynamic(|_| ()));
        if allows {
            net.configure(4, &[ALLOW]);
        }
        compute(&mut net, &policy);
        let session = net.session(1, &policy.session(200));
        assert_eq!(
            (session.return_path, session.reason),
            (Some(way_back), None)
        );
        let measured = |net: &mut Network| computed(net, &policy, 200).measured_delay_us;
        net.impair((2, 4), Impairment::delay(millis(3)));
        net.reaches(seconds(4), measured, Some(5000.0));
        net.impair((1, 4), Impairment::delay(millis(40)));
        net.run(seconds(12));
        net.keeps(seconds(2), measured, Some(5000.0));
    }
}

#[test]
fn an_ipv6_endpoint_gets_ipv6_sids() {
    let mut net = three_ways();
    let policy = Policy::new(1, router_v6(4), &[]).with_dynamic(200, Constraints::default());
    compute(&mut net, &policy);
    assert_eq!(net.data_stack(1, &policy), [16102, 16104]);
    assert_eq!(first_hops(&mut net, &policy), [2]);
}

#[test]
fn a_planned_move_loses_no_packet_and_the_count_of_data_goes_on() {
    for (protocol, allows) in ["stamp", "rfc6374"]
        .into_iter()
        .flat_map(|it| [(it, false), (it, true)])
    {
        let (mut net, policy) = (three_ways(), dynamic(|_| ()));
        if allows {
            net.configure(4, &[ALLOW]);
        }
        let settings = [format!("protocol {protocol}"), "loss direct".into()];
        net.configure(1, &settings.map(|it| format!("profile paths {it}")));
        [4, 1]
            .iter()
            .for_each(|&it| net.configure(it, &[PSID_LINE]));
        compute(&mut net, &policy);
        assert_eq!(net.data_stack(1, &policy), [16002, 16004, 14001]);
        let stream = net.start_data(&Data::by_policy(1, &policy));
        set_delay(&mut net, (2, 4), 12);
        net.reaches(
            seconds(2),
            |net| net.data_stack(1, &policy),
            [16003, 16004, 14001],
        );
        net.run(seconds(1));
        assert_eq!(lost(&mut net, stream), 0);
        net.run(seconds(1));
        let (data, sent) = (
            net.policy(1, &policy).data.unwrap(),
            net.data_totals(stream).sent,
        );
        assert!(
            data.lost == 0 && (sent - 20..=sent).contains(&data.sent),
            "{data:?} of {sent}"
        );
        let last = computed(&mut net, &policy, 200).last_move.unwrap();
        assert_eq!(last.previous_routers.join(" "), BY_R2);
        assert_eq!(last.reason, "its delay is 8000 us, against 14000 us");
    }
}

#[test]
fn a_gain_within_the_margin_moves_nothing() {
    let (mut net, policy) = (three_ways(), dynamic(|_| ()));
    compute(&mut net, &policy);
    net.configure(1, &["compute margin 30 profile paths"]);
    set_delay(&mut net, (2, 4), 9);
    net.keeps(seconds(10), way(&policy, 200), BY_R2);
    net.configure(1, &["compute margin 20 profile paths"]);
    net.reaches(seconds(2), way(&policy, 200), BY_R3);
}

#[test]
fn a_path_that_is_slower_than_it_floods_gets_no_data() {
    let (mut net, policy) = (three_ways(), dynamic(|_| ()));
    compute(&mut net, &policy);
    set_delay(&mut net, (1, 4), 50);
    set_delay(&mut net, (2, 4), 12);
    net.impair((3, 4), Impairment::delay(millis(30)));
    net.keeps(seconds(20), way(&policy, 200), BY_R2);
    let why = computed(&mut net, &policy, 200)
        .proposal
        .unwrap()
        .rejected
        .unwrap();
    assert_eq!(
        why,
        "probes took 34000 us on it, and 14000 us on the path in use"
    );
    // What was too slow for a planned move is still better than a link that has gone.
    let stream = net.start_data(&Data::by_policy(1, &policy));
    net.set_link_up((2, 4), false);
    net.reaches(seconds(1), |net| net.data_stack(1, &policy), [16003, 16004]);
    assert!(lost(&mut net, stream) <= 1);
}

#[test]
fn new_igp_costs_give_the_path_new_labels() {
    let (mut net, policy) = (three_ways(), dynamic(|_| ()));
    compute(&mut net, &policy);
    let stream = net.start_data(&Data::by_policy(1, &policy));
    net.set_metrics(&[((1, 4), 50), ((1, 3), 50)]);
    net.reaches(seconds(1), |net| net.data_stack(1, &policy), [16004]);
    net.set_metric((1, 2), 90);
    net.reaches(seconds(1), |net| net.data_stack(1, &policy)[0] / 1000, 15);
    assert_eq!(lost(&mut net, stream), 0);
    assert_eq!(first_hops(&mut net, &policy), [2]);
    assert_eq!(
        computed(&mut net, &policy, 200).last_move.unwrap().reason,
        "it had no path"
    );
}

#[test]
fn an_endpoint_that_does_not_answer_is_probed_by_loopback_until_it_does() {
    let (mut net, policy) = (three_ways(), dynamic(|_| ()));
    net.configure(4, &["no responder stamp"]);
    compute(&mut net, &policy);
    let state = |net: &mut Network| {
        let session = net.session(1, &policy.session(200));
        (session.state, session.mode.to_string())
    };
    assert_eq!(state(&mut net), (State::Active, "loopback".into()));
    set_delay(&mut net, (2, 4), 12);
    net.reaches(seconds(2), way(&policy, 200), BY_R3);
    net.configure(4, &["responder stamp"]);
    net.reaches(seconds(62), state, (State::Active, "two-way".to_owned()));
    net.configure(4, &["no responder stamp"]);
    net.reaches(seconds(14), state, (State::Active, "loopback".to_owned()));
    assert_eq!(first_hops(&mut net, &policy), [3]);
}

#[test]
fn a_psid_is_never_pushed_to_an_endpoint_that_does_not_answer() {
    let (mut net, policy) = (three_ways(), dynamic(|_| ()));
    net.configure(4, &["no responder stamp"]);
    net.configure(1, &[PSID_LINE]);
    compute(&mut net, &policy);
    net.keeps(
        seconds(30),
        |net| net.data_stack(1, &policy),
        [16002, 16004],
    );
}

#[test]
fn many_policies_all_get_their_paths_within_seconds() {
    let mut net = three_ways();
    let policy =
        |color| Policy::new(color, router_v4(4), &[]).with_dynamic(200, Constraints::default());
    (1..=200).for_each(|color| net.set_policy(1, &policy(color)));
    net.configure(1, &["compute"]);
    net.run(seconds(2));
    assert!((1..=200).all(|color| net.data_stack(1, &policy(color)) == [16002, 16004]));
}
