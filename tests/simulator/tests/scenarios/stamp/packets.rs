//! Packets built from the figures of RFC 8762 and RFC 8972.

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

pub const U_FLAG: u8 = 0x80;
pub const I_FLAG: u8 = 0x20;
/// A T1 for probes whose delay does not matter.
const SOME_TIME: [u8; 8] = [0xED, 0, 0, 0, 0x80, 0, 0, 0];
/// An Error Estimate with a multiplier of 1.
pub const ESTIMATE: [u8; 2] = [0, 1];

/// A TLV or a sub-TLV, as a sender flags it.
pub fn tlv(kind: u8, value: &[u8]) -> Vec<u8> {
    [&[U_FLAG, kind], &(value.len() as u16).to_be_bytes(), value].concat()
}

/// RFC 8972, Figure 1.
pub fn probe(ssid: u8) -> Vec<u8> {
    [&[0; 4][..], &SOME_TIME, &ESTIMATE, &[0, ssid], &[0; 28]].concat()
}

pub fn tag(key: &str, text: &[u8]) -> Vec<u8> {
    let hmac = Hmac::<Sha256>::new_from_slice(key.as_bytes()).unwrap();
    hmac.chain_update(text).finalize().into_bytes()[..16].to_vec()
}

/// RFC 8972, Figure 3.
pub fn signed_probe(key: &str) -> Vec<u8> {
    let text = [&[0; 16][..], &SOME_TIME, &ESTIMATE, &[0, 7], &[0; 68]].concat();
    [&text[..], &tag(key, &text)].concat()
}

/// RFC 8972, Figure 2, from a stateless reflector.
pub fn reply(probe: &[u8], t2: [u8; 8], t3: [u8; 8]) -> Vec<u8> {
    let (sequence, ssid, ttl) = (&probe[..4], &probe[14..16], [0, 0, 255, 0, 0, 0]);
    [sequence, &t3, &ESTIMATE, ssid, &t2, &probe[..14], &ttl].concat()
}

/// RFC 8972, Figure 4, from a stateless reflector that takes no time.
pub fn signed_reply(key: &str, probe: &[u8], now: [u8; 8]) -> Vec<u8> {
    let mut text = [0; 96];
    for (at, field) in [
        (0, &probe[..4]),
        (16, &now),
        (24, &ESTIMATE),
        (26, &probe[26..28]),
        (32, &now),
        (48, &probe[..4]),
        (64, &probe[16..26]),
        (80, &[255]),
    ] {
        text[at..at + field.len()].copy_from_slice(field);
    }
    [&text[..], &tag(key, &text)].concat()
}
