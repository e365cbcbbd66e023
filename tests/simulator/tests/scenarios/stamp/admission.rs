//! What the reflector will not answer, and where it will not send a reply.

use srpm_simulator::seconds;
use srpm_view::State;

use super::packets::{U_FLAG, probe, tlv};
use super::{PORT, R1, R2, RESPONDER, TESTER, ask, ask_from, tally};
use crate::by_hand::{octets, udp_payload};
use crate::triangle::{Delays, assert_reason, counts, only_session, triangle};

#[test]
fn a_return_address_needs_an_allow_line_for_itself_and_for_the_source() {
    const RETURN_PATH: u8 = 10;
    const RETURN_ADDRESS: u8 = 2;
    let way_back = tlv(RETURN_PATH, &tlv(RETURN_ADDRESS, &octets(R1)));
    let asking = |ssid| [probe(ssid), way_back.clone()].concat();
    let [source, address] = [TESTER, R1].map(|host| format!("responder allow {host}/32"));
    let mut net = triangle();

    net.configure(2, &[RESPONDER]);
    assert_eq!(ask(&mut net, &asking(1)).unwrap()[44], U_FLAG);
    net.configure(2, &[&source]);
    assert_eq!(ask(&mut net, &asking(2)).unwrap()[44], U_FLAG);
    net.configure(2, &[format!("no {source}"), address]);
    assert_eq!(ask(&mut net, &asking(3)), None);
    net.configure(2, &[&source]);
    assert_eq!(ask(&mut net, &asking(4)), None);

    let refused = counts(&[("returnPathNotAllowed", 2), ("notAllowed", 1)]);
    assert_eq!(tally(&mut net, 2).refused, refused);
    let [at_the_third_party] = net.take_received(1).try_into().unwrap();
    assert_eq!(udp_payload(&at_the_third_party)[14..16], [0, 4]);
}

#[test]
fn a_refused_return_address_is_the_senders_reason() {
    let mut net = triangle();
    net.configure(2, &[RESPONDER, &format!("responder allow {R1}/32")]);
    let line = format!("session s destination {R2} return-address {TESTER}");
    net.configure(1, &[line]);
    net.run(seconds(3));

    let session = only_session(&mut net);
    assert_eq!(session.state, State::Active);
    assert_eq!(Delays::of(&session), Delays::each_way(4, 4));
    assert_reason(&session, "responder allow");
    let tally = tally(&mut net, 2);
    let refused = counts(&[("returnPathNotAllowed", tally.received)]);
    assert_eq!(tally.refused, refused);
    assert_eq!(net.tally((2, 3)).sent, 0);
}

#[test]
fn our_own_reply_sent_back_is_not_answered() {
    let mut net = triangle();
    net.configure(2, &[RESPONDER]);
    let reply = ask(&mut net, &probe(7)).unwrap();
    assert_eq!(ask_from(&mut net, PORT, &reply), None);
    let tally = tally(&mut net, 2);
    assert_eq!(tally.replied, 1);
    assert_eq!(tally.refused, counts(&[("isReply", 1)]));
}
