//! A link whose peer has stopped answering looks for another, and takes one that answers.

use std::net::IpAddr;

use srpm_simulator::{Network, seconds};
use srpm_view::State;

use super::{BACK, LINK, measured_link};
use crate::by_hand::address;
use crate::watch::Watch;

const NEAR: [&str; 2] = ["10.0.1.1/30", "2001:db8:1::1/126"];
const FAR: [&str; 2] = ["10.0.1.2/30", "2001:db8:1::2/126"];

fn peer(net: &mut Network) -> (Option<IpAddr>, State) {
    let session = net.link_session(LINK);
    (session.destination, session.state)
}

fn answering(text: &str) -> (Option<IpAddr>, State) {
    (Some(address(text)), State::Active)
}

fn dual_stack() -> Network {
    let mut net = measured_link(4, &[]);
    net.set_addresses(LINK, &NEAR);
    net.set_addresses(BACK, &FAR);
    net.run(seconds(1));
    assert_eq!(peer(&mut net), answering("10.0.1.2"));
    net
}

#[test]
fn a_peer_that_answers_wins_until_the_first_choice_answers_again() {
    let mut net = dual_stack();
    net.set_addresses(BACK, &FAR[1..]);
    net.reaches(seconds(10), peer, answering("2001:db8:1::2"));
    net.keeps(seconds(20), peer, answering("2001:db8:1::2"));
    assert_eq!(net.advertised(LINK).delay_us, Some(4000));

    net.set_addresses(BACK, &FAR);
    net.reaches(seconds(5), peer, answering("10.0.1.2"));
    net.run(seconds(1));
    assert_eq!(net.sessions(1).len(), 1);
}

#[test]
fn the_igps_neighbour_replaces_the_silent_end_of_a_subnet() {
    let mut net = measured_link(4, &[]);
    net.set_addresses(LINK, &["10.9.9.1/30", "10.0.1.1/24"]);
    net.set_addresses(BACK, &["10.9.9.2/30", "10.0.1.2/24"]);
    net.run(seconds(1));
    assert_eq!(peer(&mut net), answering("10.9.9.2"));
    net.set_addresses(BACK, &["10.0.1.2/24"]);
    net.reaches(seconds(10), peer, answering("10.0.1.2"));
}

#[test]
fn a_cut_link_keeps_its_peer_and_its_session() {
    let mut net = dual_stack();
    let ssid = net.link_session(LINK).ssid;
    net.cut(LINK);
    let failed = (Some(address("10.0.1.2")), State::Failed);
    net.reaches(seconds(2), peer, failed);
    net.keeps(seconds(20), peer, failed);
    net.mend(LINK);
    net.reaches(seconds(1), peer, answering("10.0.1.2"));
    net.keeps(seconds(10), peer, answering("10.0.1.2"));
    assert_eq!(net.link_session(LINK).ssid, ssid);
    assert_eq!(net.sessions(1).len(), 1);
}

#[test]
fn a_peer_that_the_line_names_is_never_replaced() {
    let mut net = dual_stack();
    net.configure(1, &["interface r1-r2 peer 10.0.1.2"]);
    net.set_addresses(BACK, &FAR[1..]);
    net.run(seconds(20));
    assert_eq!(peer(&mut net), (Some(address("10.0.1.2")), State::Failed));
    assert_eq!(net.sessions(1).len(), 1);
}
