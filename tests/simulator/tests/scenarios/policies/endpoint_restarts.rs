//! An endpoint whose engine restarts counts from zero again. The data that it missed is no loss.

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Data, Network, millis, seconds};
use srpm_view::sessions::DataLossView;

use super::{PSID, TO_R3, chain, give_psid, measure, psid_line};
use crate::links::QUICK;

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
