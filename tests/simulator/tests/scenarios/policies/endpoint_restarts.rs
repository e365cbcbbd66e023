//! An endpoint whose engine restarts counts from zero again. The data that it missed is no loss.

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Data, Network, millis, seconds};
use srpm_view::sessions::DataLossView;

use super::{PSID, TO_R3, chain, give_psid, measure, psid_line};
use crate::links::{QUICK, delay};

const METHODS: [[&str; 2]; 4] = [
    ["protocol stamp", "loss direct"],
    ["protocol rfc6374", "loss direct"],
    ["protocol rfc6374", "loss direct alternate-marking"],
    ["mode one-way", "protocol rfc6374"],
];

/// The old count is zero, small or large beside the new one, and the pause is long or unseen.
fn timings() -> impl Iterator<Item = (u64, u64)> {
    [0, 30, 5000]
        .into_iter()
        .flat_map(|before| [(before, 40), (before, 3000)])
}

/// Returns how much data was sent.
fn restart_under_data(net: &mut Network, router: u8, data: &Data, timing: (u64, u64)) -> u64 {
    let stream = net.start_data(data);
    net.run(millis(timing.0));
    net.stop_engine(router);
    net.run(millis(timing.1));
    net.start_engine(router);
    net.run(seconds(5));
    net.stop_data(stream);
    net.run(seconds(4));
    let truth = net.data_totals(stream);
    assert_eq!(truth.lost(), 0);
    truth.sent
}

#[track_caller]
fn assert_accounts_for(counted: Option<DataLossView>, sent: u64, case: impl std::fmt::Debug) {
    let counted = counted.expect("a count");
    let unaccounted = counted.unaccounted.unwrap_or(0);
    assert_eq!(
        (counted.lost, counted.sent + unaccounted),
        (0, sent),
        "{case:?}"
    );
}

#[test]
fn a_policy_shows_a_gap_and_no_loss() {
    for (method, timing) in METHODS
        .iter()
        .flat_map(|it| timings().map(move |t| (it, t)))
    {
        let (mut net, policy) = chain(&[(100, &TO_R3)]);
        measure(&mut net, 3, &[&["loss direct"], &method[..]].concat());
        give_psid(&mut net, 3, &psid_line(&policy, PSID, "force"));
        net.run(seconds(4));
        let sent = restart_under_data(&mut net, 3, &Data::by_policy(1, &policy), timing);
        let counted = net.session(1, &policy.session(100)).forward_data();
        assert_accounts_for(counted, sent, (method, timing));
    }
}

#[test]
fn a_link_shows_a_gap_and_no_loss() {
    for (method, timing) in METHODS[..2]
        .iter()
        .flat_map(|it| timings().map(move |t| (it, t)))
    {
        let mut net = Network::new(1, &[(1, 2)]);
        net.measure((1, 2), &[&QUICK[..], method].concat());
        net.run(seconds(2));
        let sent = restart_under_data(&mut net, 2, &Data::routed(1, router_v4(2)), timing);
        assert_accounts_for(
            net.link_session((1, 2)).forward_data(),
            sent,
            (method, timing),
        );
    }
}

#[test]
fn a_counter_that_is_removed_and_made_again_shows_no_loss() {
    for method in &METHODS[..2] {
        let mut net = Network::new(1, &[(1, 2), (2, 3)]);
        for link in [(1, 2), (2, 3)] {
            net.measure(link, &[&QUICK[..], method].concat());
        }
        net.run(seconds(2));
        let line = format!("interface {}", net.interface((2, 1)).interface);
        net.start_data(&Data::routed(1, router_v4(2)));
        net.configure(2, &[format!("no {line}")]);
        net.run(seconds(2));
        net.configure(2, &[line]);
        net.run(seconds(8));
        let counted = net.link_session((1, 2)).forward_data().expect("a count");
        assert!(
            counted.sent > 0 && counted.lost == 0,
            "{method:?}: {counted:?}"
        );
    }
}

#[test]
fn a_stateless_reflector_is_suspected_after_a_silence() {
    let (mut net, policy) = chain(&[(100, &TO_R3)]);
    measure(&mut net, 3, &["loss direct"]);
    net.configure(3, &["responder stamp stateless"]);
    give_psid(&mut net, 3, &psid_line(&policy, PSID, ""));
    net.run(seconds(2));
    let sent = restart_under_data(&mut net, 3, &Data::by_policy(1, &policy), (0, 3000));
    let counted = net.session(1, &policy.session(100)).forward_data();
    assert_accounts_for(counted, sent, "stateless");
}

#[test]
fn data_is_accounted_for_though_the_endpoint_learns_its_psid_late() {
    for method in &METHODS[..3] {
        let (mut net, policy) = chain(&[(100, &TO_R3)]);
        let line = psid_line(&policy, PSID, "");
        measure(&mut net, 3, method);
        give_psid(&mut net, 3, &line);
        net.run(seconds(4));
        net.stop_engine(3);
        let stream = net.start_data(&Data::by_policy(1, &policy));
        net.run(millis(500));
        net.stop_data(stream);
        net.configure(3, &[format!("no {line}")]);
        net.start_engine(3);
        net.run(seconds(4));
        net.configure(3, &[line]);
        net.run(seconds(5));
        let counted = net.session(1, &policy.session(100)).forward_data();
        assert_accounts_for(counted, net.data_totals(stream).sent, method);
    }
}

#[test]
fn a_fall_back_that_wakes_on_a_lossy_path_is_no_sign_of_a_restart() {
    let (mut net, policy) = chain(&[(100, &TO_R3)]);
    measure(&mut net, 3, &METHODS[1]);
    give_psid(&mut net, 3, &psid_line(&policy, PSID, ""));
    net.run(seconds(4));
    // Two replies in a row are lost as the first data comes.
    let stream = net.start_data(&Data::by_policy(1, &policy));
    net.impair_one_way((2, 3), delay(1).with_loss(100.0));
    net.run(millis(100));
    net.impair_one_way((2, 3), delay(1));
    net.run(seconds(1));
    net.stop_data(stream);
    net.run(seconds(2));
    let (counted, truth) = (
        net.session(1, &policy.session(100)).forward_data().unwrap(),
        net.data_totals(stream),
    );
    assert_eq!((counted.sent, counted.lost), (truth.sent, truth.lost()));
}

/// The responder forgets a flow that sleeps, and takes it for one of an earlier run when it wakes.
#[test]
fn a_fall_back_that_wakes_after_a_long_sleep_is_no_restart() {
    let (mut net, policy) = chain(&[(100, &TO_R3)]);
    net.configure(3, &["responder idle-timeout 5"]);
    measure(&mut net, 3, &["protocol rfc6374", "loss direct"]);
    give_psid(&mut net, 3, &psid_line(&policy, PSID, ""));
    net.run(seconds(3));
    let stream = net.start_data(&Data::by_policy(1, &policy));
    for _ in 0..3 {
        net.cut((2, 3));
        net.run(millis(180));
        net.mend((2, 3));
        net.run(seconds(10));
    }
    net.stop_data(stream);
    net.run(seconds(1));
    let (truth, data) = (
        net.data_totals(stream),
        net.policy(1, &policy).data.unwrap(),
    );
    assert_eq!(
        (data.sent, data.received, data.unaccounted),
        (truth.sent, truth.received, None)
    );
}
