//! Our responder, and a querier made from the figures of RFC 6374 §3 and RFC 9779 §6.1.

use srpm_simulator::{Packet, millis};

use super::{ALLOW_R1, RESPONDER};
use crate::by_hand::{now, ntp};
use crate::triangle::{DETOUR, triangle};

const SUCCESS: u8 = 0x01;
const ADMINISTRATIVE_BLOCK: u8 = 0x19;

/// r1 sends r3 a delay query that has a Return Path TLV and no Source Address TLV. Returns the
/// neighbour to which r3 sends the response, with its labels and its control code.
fn ask(far_lines: &[&str], label: u32) -> (u8, Vec<u32>, u8) {
    let mut net = triangle();
    net.configure(3, &[&[RESPONDER], far_lines].concat());
    net.run(millis(200));
    let head = [0x10, 0, 0, 0x0C, 0x04, 0, 0, 56, 0x20, 0, 0, 0, 0, 0, 0, 64];
    let entry = (label << 12 | 0x1FF).to_be_bytes();
    let return_path = [&[5, 10, 0, 0, 1, 6, 0, 0][..], &entry].concat();
    let query = [&head[..], &ntp(now(&net, 1)), &[0; 24], &return_path].concat();
    let neighbours = [1, 2];
    for neighbour in neighbours {
        net.start_capture((3, neighbour));
    }
    net.inject((1, 2), Packet::on_channel(&query).under(&[16003]));
    net.run(millis(200));
    let responses = neighbours.into_iter().flat_map(|neighbour| {
        let sent = net.take_captured((3, neighbour)).into_iter();
        sent.map(move |it| (neighbour, it.packet.labels(), it.packet.payload[5]))
    });
    let [response] = Vec::from_iter(responses).try_into().unwrap();
    response
}

#[test]
fn a_return_path_needs_no_source_address_where_every_source_is_allowed() {
    for everyone in ["responder allow 0.0.0.0/0", "responder allow ::/0"] {
        assert_eq!(ask(&[everyone], DETOUR), (1, vec![13], SUCCESS));
        assert_eq!(ask(&[everyone], 16001), (2, vec![16001, 13], SUCCESS));
    }
}

#[test]
fn a_return_path_to_an_allowed_routers_prefix_sid_needs_no_source_address() {
    assert_eq!(ask(&[ALLOW_R1], 16001), (2, vec![16001, 13], SUCCESS));
}

#[test]
fn any_other_return_path_without_a_source_address_is_refused() {
    for (lines, label) in [
        (&[][..], 16001),
        (&[ALLOW_R1], 16002),
        (&[ALLOW_R1], DETOUR),
    ] {
        assert_eq!(ask(lines, label), (2, vec![13], ADMINISTRATIVE_BLOCK));
    }
}
