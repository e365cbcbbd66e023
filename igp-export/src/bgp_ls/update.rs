//! The UPDATEs of one session (RFC 4271 §4.3, RFC 4760, RFC 6793 §4).

use std::net::IpAddr;

use super::message::{
    EXTENDED_LENGTH, FAMILY, MP_REACH, MP_UNREACH, OPTIONAL, TRANSITIVE, UPDATE, put_message,
    two_octet_as,
};
use super::nlri::Nlri;

const ORIGIN: u8 = 1;
const AS_PATH: u8 = 2;
const LOCAL_PREF: u8 = 5;
const AS4_PATH: u8 = 17;
const LINK_STATE: u8 = 29;
const FROM_IGP: u8 = 0;
const SEQUENCE_OF_ONE: [u8; 2] = [2, 1];
const USUAL_PREFERENCE: u32 = 100;

pub(super) struct Encoder {
    pub asn: u32,
    pub instance: u64,
    pub next_hop: IpAddr,
    pub is_external: bool,
    pub has_four_octet_as: bool,
}

impl Encoder {
    pub(super) fn announce(&self, nlri: &Nlri, link_state: &[u8], out: &mut Vec<u8>) {
        let next_hop = match self.next_hop {
            IpAddr::V4(address) => address.octets().to_vec(),
            IpAddr::V6(address) => address.octets().to_vec(),
        };
        let mut reach = [&FAMILY[..], &[next_hop.len() as u8], &next_hop, &[0]].concat();
        nlri.encode(self.asn, self.instance, &mut reach);

        // The routes come first (RFC 7606 §5.1).
        let mut attributes = Vec::new();
        put_attribute(&mut attributes, OPTIONAL, MP_REACH, &reach);
        put_attribute(&mut attributes, TRANSITIVE, ORIGIN, &[FROM_IGP]);
        self.put_path(&mut attributes);
        if !link_state.is_empty() {
            put_attribute(&mut attributes, OPTIONAL, LINK_STATE, link_state);
        }
        put_update(out, &attributes);
    }

    /// Without a route it is the End-of-RIB marker (RFC 4724 §2).
    pub(super) fn withdraw(&self, nlri: Option<&Nlri>, out: &mut Vec<u8>) {
        let mut unreach = FAMILY.to_vec();
        if let Some(nlri) = nlri {
            nlri.encode(self.asn, self.instance, &mut unreach);
        }
        let mut attributes = Vec::new();
        put_attribute(&mut attributes, OPTIONAL, MP_UNREACH, &unreach);
        put_update(out, &attributes);
    }

    fn put_path(&self, out: &mut Vec<u8>) {
        let long_path = [&SEQUENCE_OF_ONE[..], &self.asn.to_be_bytes()].concat();
        if !self.is_external {
            put_attribute(out, TRANSITIVE, AS_PATH, &[]);
            put_attribute(out, TRANSITIVE, LOCAL_PREF, &USUAL_PREFERENCE.to_be_bytes());
        } else if self.has_four_octet_as {
            put_attribute(out, TRANSITIVE, AS_PATH, &long_path);
        } else {
            let short_path = [SEQUENCE_OF_ONE, two_octet_as(self.asn)].concat();
            put_attribute(out, TRANSITIVE, AS_PATH, &short_path);
            if self.asn > u16::MAX.into() {
                put_attribute(out, OPTIONAL | TRANSITIVE, AS4_PATH, &long_path);
            }
        }
    }
}

fn put_attribute(out: &mut Vec<u8>, flags: u8, kind: u8, value: &[u8]) {
    match (value.len() as u16).to_be_bytes() {
        [0, length] => out.extend([flags, kind, length]),
        [high, low] => out.extend([flags | EXTENDED_LENGTH, kind, high, low]),
    }
    out.extend(value);
}

fn put_update(out: &mut Vec<u8>, attributes: &[u8]) {
    let [high, low] = (attributes.len() as u16).to_be_bytes();
    put_message(out, UPDATE, &[&[0, 0, high, low], attributes].concat());
}
