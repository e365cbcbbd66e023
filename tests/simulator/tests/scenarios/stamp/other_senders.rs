//! TWAMP Light senders, whose padding lies where STAMP has its SSID and its TLVs.

use srpm_simulator::{Network, seconds};

use super::packets::{ESTIMATE, probe, tlv};
use super::{RESPONDER, ask, tally};
use crate::by_hand::{now, ntp};
use crate::triangle::{counts, triangle};

const EXTRA_PADDING: u8 = 1;
const RETURN_PATH: u8 = 10;
const CONTROL_CODE: u8 = 1;

/// RFC 5357 §4.1.2.
fn light_probe(net: &Network, number: u32, length: usize, random: &mut fastrand::Rng) -> Vec<u8> {
    let mut probe = [&number.to_be_bytes()[..], &ntp(now(net, 3)), &ESTIMATE].concat();
    probe.resize_with(length, || random.u8(..));
    probe
}

fn reflecting(lines: &[&str]) -> Network {
    let mut net = triangle();
    net.configure(2, &[&[RESPONDER], lines].concat());
    net
}

#[test]
fn probes_with_fresh_random_padding_are_one_sender() {
    let signed_tlvs = [
        "key-chain core key 1 secret sesame",
        "responder stamp authentication key-chain core tlvs-only",
    ];
    for (length, lines) in [(114, &[][..]), (44, &[]), (41, &[]), (114, &signed_tlvs)] {
        let (mut net, mut random) = (reflecting(lines), fastrand::Rng::with_seed(5357));
        for number in 0..300 {
            let probe = light_probe(&net, number, length, &mut random);
            let reply = ask(&mut net, &probe).unwrap();
            assert_eq!(reply[..4], number.to_be_bytes());
            assert!(length == 44 || reply[14..16] == [0, 0]);
            assert_eq!(reply[44..], probe[length.min(44)..]);
        }
        assert_eq!(tally(&mut net, 2).refused, counts(&[]));
    }
}

#[test]
fn padding_that_starts_like_a_tlv_is_not_obeyed() {
    let (mut net, mut random) = (reflecting(&[]), fastrand::Rng::with_seed(5357));
    let mut probe = light_probe(&net, 0, 114, &mut random);
    let no_reply = tlv(RETURN_PATH, &tlv(CONTROL_CODE, &[0; 4]));
    probe[44..56].copy_from_slice(&no_reply);
    assert_eq!(ask(&mut net, &probe).unwrap()[44..], probe[44..]);
}

#[test]
fn probes_with_fresh_random_padding_are_one_receiver() {
    let (mut net, mut random) = (triangle(), fastrand::Rng::with_seed(5357));
    net.configure(2, &["responder stamp one-way port 862"]);
    for number in 0..10 {
        let probe = light_probe(&net, number, 114, &mut random);
        assert_eq!(ask(&mut net, &probe), None);
    }
    net.run(seconds(1));
    let received = net.sessions(2).into_iter().map(|it| it.results.received);
    assert_eq!(Vec::from_iter(received), [10]);
}

/// RFC 8762 §4.2.1 has the reflector ignore those bytes.
#[test]
fn a_stamp_sender_that_does_not_zero_the_unused_bytes_keeps_its_ssid_and_its_tlvs() {
    let mut net = reflecting(&[]);
    for ssid in [1, 2] {
        let mut probe = [probe(ssid), tlv(EXTRA_PADDING, &[0; 8])].concat();
        probe[16..44].fill(0x55);
        let reply = ask(&mut net, &probe).unwrap();
        assert_eq!([reply[3], reply[15], reply[44]], [0, ssid, 0]);
    }
}
