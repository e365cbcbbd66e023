//! RFC 8029 §3.2.15 and §3.2.16.

use super::*;

const OWN: &str = "000E0005 C0000202 20000000";
const NEXT: &str = "000E0005 C0000203 20000000";
/// To 10.0.1.2, with no labels named.
const MAPPING: &str = "00140010 05DC0100 0A000102 0A000102 00000000";

fn code(fec: &str, more: &str, labels: &[u32]) -> (u8, u8) {
    literal_exchange(&format!("0001000C {fec} {more}"), labels).0
}

#[test]
fn a_generic_prefix_is_right_only_at_the_owner_of_its_sid() {
    for labels in [&[][..], &[OWN_SID], &[0]] {
        assert_eq!(code(OWN, "", labels), (3, 1));
        assert_eq!(code(NEXT, "", labels), (10, 1));
        assert_eq!(code("000E0005 C0000209 20000000", "", labels), (4, 1));
    }
}

#[test]
fn in_transit_a_generic_prefix_must_be_that_of_the_label() {
    assert_eq!(code(NEXT, MAPPING, &[NEXT_SID]), (8, 1));
    assert_eq!(code(OWN, MAPPING, &[NEXT_SID]), (10, 1));
}

#[test]
fn a_generic_prefix_that_ends_in_transit_is_popped_as_it_came() {
    let request = format!("00010018 {OWN} {NEXT} {MAPPING}");
    let (code, tlvs) = literal_exchange(&request, &[OWN_SID, NEXT_SID]);
    assert_eq!(code, (15, 0));
    assert!(tlvs.ends_with(&hex(&format!("00030014 02010C00 0A000202 {OWN}"))));
}

#[test]
fn a_generic_prefix_longer_than_its_address_is_malformed() {
    assert_eq!(code("000E0005 C0000202 21000000", "", &[]), (1, 0));
    assert_eq!(code("000F0005 C0000202 20000000", "", &[]), (1, 0));
}

#[test]
fn an_ldp_prefix_is_no_prefix_sid() {
    assert_eq!(code("00010005 C0000202 20000000", "", &[]), (4, 1));
}
