//! `endpoint all` and `responder known-routers`.

use srpm_simulator::{Network, seconds};
use srpm_view::{SessionKind, State};

use super::diamond;
use crate::watch::Watch;

fn mesh() -> Network {
    let mut net = diamond();
    for router in net.routers() {
        net.set_profile(router, &crate::links::QUICK);
        net.configure(router, &["endpoint all", "responder known-routers"]);
    }
    net.run(seconds(3));
    net
}

fn active(net: &mut Network) -> Vec<String> {
    let sessions = net.sessions(1).into_iter();
    let active =
        sessions.filter(|it| (it.r#type, it.state) == (SessionKind::Endpoint, State::Active));
    active
        .map(|it| it.name.replace("endpoint-192.0.2.", "r"))
        .collect()
}

#[test]
fn sessions_come_and_go_with_the_routers() {
    let mut net = mesh();
    assert_eq!(active(&mut net), ["r2", "r3", "r4", "r5"]);
    let to_r3 = net.session(1, "endpoint-192.0.2.3");
    assert_eq!(to_r3.labels, Some(vec![16003]));

    for link in [(2, 3), (3, 5)] {
        net.set_link_up(link, false);
    }
    net.reaches(seconds(1), |net| net.sessions(1).len(), 3);
    net.set_link_up((2, 3), true);
    net.reaches(seconds(3), |net| active(net).len(), 4);
    net.configure(1, &["no endpoint all"]);
    net.reaches(seconds(1), |net| net.sessions(1).len(), 0);
}

#[test]
fn an_addresss_own_line_wins() {
    let mut net = mesh();
    net.configure(
        1,
        &[
            "profile slow interval 2000",
            "endpoint 192.0.2.4 profile slow",
        ],
    );
    net.run(seconds(1));
    let profiles = Vec::from_iter(net.sessions(1).into_iter().map(|it| it.profile));
    assert_eq!(profiles, ["default", "default", "slow", "default"]);
}

#[test]
fn known_routers_are_answered_and_nobody_else() {
    let mut net = mesh();
    // An address on the link that the IGP does not flood as a router's.
    net.configure(
        2,
        &["session stranger destination 2001:db8::1 source 2001:db8:1::2"],
    );
    net.configure(1, &["responder stamp"]);
    net.run(seconds(3));
    assert_eq!(net.session(2, "endpoint-192.0.2.1").state, State::Active);
    assert_eq!(net.session(2, "stranger").results.received, 0);
    assert!(net.responder(1).stamp.tally.refused["notAllowed"] > 0);

    net.configure(1, &["responder allow 2001:db8:1::/64"]);
    net.reaches(
        seconds(3),
        |net| net.session(2, "stranger").state,
        State::Active,
    );
}
