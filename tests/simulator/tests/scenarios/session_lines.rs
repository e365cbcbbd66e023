//! `session` lines are planned again only when something bears on them, and may be very many.

use std::collections::BTreeSet;

use srpm_simulator::{Impairment, Network, millis, seconds};
use srpm_view::State;

use crate::watch::Watch;

fn two_routers() -> Network {
    let mut net = Network::new(1, &[(1, 2)]);
    net.impair((1, 2), Impairment::delay(millis(1)));
    net.configure(2, &["responder stamp", "responder rate-limit 1000000"]);
    net
}

fn type_line(net: &mut Network, line: &str) {
    net.configure(1, &[line]);
    net.run(millis(100));
}

fn state(net: &mut Network) -> State {
    net.session(1, "s").state
}

#[test]
fn a_session_follows_each_thing_that_its_plan_rests_on() {
    let mut net = two_routers();
    type_line(
        &mut net,
        "session s destination 192.0.2.2 labels 99 profile p",
    );
    let reason = |net: &mut Network| net.session(1, "s").reason.unwrap_or_default();
    assert_eq!(reason(&mut net), "profile p does not exist");
    type_line(&mut net, "profile p interval 100");
    assert!(reason(&mut net).starts_with("label 99 has no route"));
    net.swap_label((1, 2), 99, &[]);
    net.reaches(seconds(2), state, State::Active);

    type_line(&mut net, "profile p authentication key-chain k");
    assert_eq!(reason(&mut net), "key chain k has no key to send with");
    type_line(&mut net, "key-chain k key 1 secret sesame");
    net.configure(2, &["key-chain k key 1 secret sesame"]);
    net.configure(2, &["responder stamp authentication key-chain k"]);
    net.reaches(seconds(2), state, State::Active);

    net.set_link_up((1, 2), false);
    net.reaches(seconds(1), state, State::Idle);
    net.set_link_up((1, 2), true);
    net.swap_label((1, 2), 99, &[]);
    net.reaches(seconds(3), state, State::Active);
    type_line(&mut net, "no session s");
    assert!(net.sessions(1).is_empty());
}

#[test]
fn a_line_may_gain_and_lose_a_service() {
    let mut net = two_routers();
    let plain = "session s destination 192.0.2.2 labels 16002";
    for service in [None, Some(500), None, Some(500)] {
        let words = service.map_or(String::new(), |it| format!(" l3-service {it}"));
        net.configure(1, &[format!("{plain}{words}")]);
        type_line(&mut net, "profile other");
        assert_eq!(net.session(1, "s").l3_service, service);
    }
    type_line(&mut net, "no session s");
    assert!(net.sessions(1).is_empty());
}

#[test]
fn sessions_beyond_one_space_of_identifiers_get_their_own_replies() {
    const COUNT: usize = 21_000;
    let mut net = two_routers();
    let lines = (0..COUNT).map(|nth| format!("session s{nth} destination 192.0.2.2"));
    net.configure(1, &Vec::from_iter(lines));
    net.run(millis(2500));
    let sessions = net.sessions(1);
    let is_right = |it: &&srpm_view::sessions::SessionView| {
        it.state == State::Active && it.results.received >= 2 && it.results.discarded.is_empty()
    };
    assert_eq!(sessions.iter().filter(is_right).count(), COUNT);
    let ssids = BTreeSet::from_iter(sessions.iter().map(|it| it.ssid));
    assert!(ssids.len() < COUNT, "no two sessions share an SSID");
}
