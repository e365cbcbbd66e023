//! STAMP: its modes, its keys, whom it answers, and reflectors that are not ours.

mod admission;
mod forged_replies;
mod keys;
mod logging;
mod modes;
mod other_reflectors;
mod other_senders;
mod packets;
mod timescales;
mod unaddressed;

use srpm_simulator::{Network, millis};
use srpm_view::responder::TallyView;

use crate::by_hand::{datagram, udp_payload};

const PORT: u16 = 862;
const RESPONDER: &str = "responder stamp";
const SIGNED: &str = "authentication key-chain core";

// The ends of the triangle's first two links. r3 has no sessions, and so plays the tester.
const R1: &str = "10.0.1.1";
const R2: &str = "10.0.1.2";
const R2_TO_TESTER: &str = "10.0.2.1";
const TESTER: &str = "10.0.2.2";

/// Sends a payload from r3 to r2's reflector, and returns the reply if one comes to r3.
#[track_caller]
fn ask(net: &mut Network, payload: &[u8]) -> Option<Vec<u8>> {
    ask_from(net, 49_152, payload)
}

#[track_caller]
fn ask_from(net: &mut Network, port: u16, payload: &[u8]) -> Option<Vec<u8>> {
    // A line that was just typed takes effect meanwhile.
    net.run(millis(200));
    net.inject(
        (3, 2),
        datagram((TESTER, port), (R2_TO_TESTER, PORT), payload),
    );
    net.run(millis(200));
    let replies = net.take_received(3);
    assert!(replies.len() <= 1, "{replies:?}");
    replies.first().map(|it| udp_payload(it).to_vec())
}

fn tally(net: &mut Network, router: u8) -> TallyView {
    net.responder(router).stamp.tally
}
