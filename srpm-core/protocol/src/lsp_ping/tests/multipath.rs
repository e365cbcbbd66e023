//! The responder's Multipath Information: RFC 8029 §3.4.1.1.

use super::*;

/// The RFC's own example: 127.2.1.0, 127.2.1.5 to 15, and 127.2.1.20 to 29.
const EXAMPLE: &str = "08000800 7F020100 87FF0FFC";
const MAPPED: &str = "00000000 00000000 0000FFFF";

/// A mapping to `address`, with these sub-TLVs.
fn mapping(address: &str, flags: u8, sub_tlvs: &str) -> String {
    let length = hex(sub_tlvs).len();
    let head = format!("0014{:04X} 05DC01{flags:02X}", 16 + length);
    format!("{head} {address} {address} 0000{length:04X} {sub_tlvs}")
}

fn sub_tlv(multipath: &str) -> String {
    format!("0001{:04X} {multipath}", hex(multipath).len())
}

fn ask(multipath: &str, flags: u8, labels: &[u32]) -> ((u8, u8), Vec<u8>) {
    let mapping = mapping("0A000102", flags, &sub_tlv(multipath));
    literal_exchange(&format!("00010008 00100004 00000000 {mapping}"), labels)
}

/// The reply for [`FORKED_SID`], with these sub-TLVs after each label stack.
fn forked(sub_tlvs: [String; 2]) -> ((u8, u8), Vec<u8>) {
    let mapping = |last| mapping("0A000202", 0, &format!("00020004 03E88100 {last}"));
    ((8, 1), hex(&sub_tlvs.map(mapping).concat()))
}

#[track_caller]
fn assert_shares(offer: &str, shares: [&str; 2]) {
    assert_eq!(ask(offer, 0, &[FORKED_SID]), forked(shares.map(sub_tlv)));
}

#[test]
fn a_mask_is_shared_out_among_the_next_hops() {
    let shares = ["08000800 7F020100 82AA0AA8", "08000800 7F020100 05550554"];
    assert_shares(EXAMPLE, shares);
    let in_ipv6 = |it: &str| it.replace("08000800", &format!("08001400 {MAPPED}"));
    assert_shares(
        &in_ipv6(EXAMPLE),
        [&in_ipv6(shares[0]), &in_ipv6(shares[1])],
    );
}

#[test]
fn the_choice_is_made_from_the_label_that_is_switched() {
    let under_own_sid = ask(EXAMPLE, 0, &[OWN_SID, FORKED_SID]);
    assert_eq!(under_own_sid, ask(EXAMPLE, 0, &[FORKED_SID]));
}

#[test]
fn a_list_is_answered_with_lists_and_ranges_with_masks() {
    let lists = ["02000800 7F000002 7F090004", "02000400 7F000001"];
    assert_shares("02000C00 7F000001 7F090004 7F000002", lists);
    let ranges = "04001800 7F020100 7F020100 7F020105 7F02010F 7F020114 7F02011D";
    let mask = |bits| format!("08002400 7F020100 {bits} {}", "00".repeat(28));
    assert_shares(ranges, [&mask("82AA0AA8"), &mask("05550554")]);
}

#[test]
fn a_next_hop_without_addresses_and_a_null_offer_get_type_0() {
    let (none, even) = ("00000000", "08000800 7F020100 80000000");
    assert_shares(even, [even, none]);
    for null in [none, "08000000", "08000800 7F020100 00000000"] {
        assert_shares(null, [none, none]);
    }
}

#[test]
fn of_a_large_offer_only_a_part_is_answered() {
    let mask = |base, byte: &str| format!("08002400 {base} {}", byte.repeat(32));
    let all = [&mask("7F000000", "AA")[..], &mask("7F000000", "55")];
    assert_shares("04000800 7F000000 7FFFFFFF", all);
    let long = format!("08040400 7F000000 {} {}", "00".repeat(32), "FF".repeat(992));
    assert_shares(&long, [&mask("7F000100", "AA"), &mask("7F000100", "55")]);

    let list = |hosts: &mut dyn Iterator<Item = u32>| {
        let hosts = Vec::from_iter(hosts.map(|host| format!("7F0000{host:02X}")));
        format!("02{:04X}00 {}", 4 * hosts.len(), hosts.concat())
    };
    let shares = [0, 1].map(|first| list(&mut (first..32).step_by(2)));
    assert_shares(&list(&mut (0..200)), [&shares[0], &shares[1]]);
}

#[test]
fn what_cannot_be_known_is_left_out() {
    let silence = forked(Default::default());
    let labels = "09000800 00000480 55555555";
    for offer in [labels, "08000800 0A000000 FFFFFFFF", "63000400 7F000001"] {
        assert_eq!(ask(offer, 0, &[FORKED_SID]), silence, "{offer}");
    }
    assert_eq!(ask(EXAMPLE, 1, &[FORKED_SID]), silence, "the N flag");
    let unknown_choice = mapping("0A000202", 0, "00020004 00003100").repeat(16);
    assert_eq!(ask(EXAMPLE, 0, &[WIDE_SID]).1, hex(&unknown_choice));
}

#[test]
fn information_whose_length_is_wrong_is_malformed() {
    for offer in [
        "08000C00 7F020100 87FF0FFC",
        "08000200 7F020000",
        "02000600 7F000001 7F000000",
        "04000400 7F000001",
    ] {
        assert_eq!(ask(offer, 0, &[FORKED_SID]), ((1, 0), vec![]), "{offer}");
    }
}
