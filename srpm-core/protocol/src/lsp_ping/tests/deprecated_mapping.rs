//! RFC 8029 A.2.

use super::*;

const NEXT_FEC: &str = "0001000C 00220008 C0000203 20020000";
/// To 10.0.1.2 with label 16003.
const MAPPING: &str = "00020014 05DC0100 0A000102 0A000102 00000000 03E83100";
/// To 10.0.2.2 with an Implicit Null of IS-IS.
const ANSWER: &str = "00020014 05DC0100 0A000202 0A000202 00000000 00003106";

#[test]
fn a_deprecated_mapping_is_answered_in_kind() {
    let all_routers = "00020010 00000200 E0000002 00000000 00000000";
    for mapping in [MAPPING, all_routers] {
        let reply = literal_exchange(&format!("{NEXT_FEC} {mapping}"), &[NEXT_SID]);
        assert_eq!(reply, ((8, 1), hex(ANSWER)));
    }
}

#[test]
fn the_egress_checks_a_deprecated_mapping_and_sends_none() {
    let request = |label| {
        let mapping = MAPPING.replace("03E83100", label);
        format!("0001000C 00220008 C0000202 20020000 {mapping}")
    };
    assert_eq!(
        literal_exchange(&request("00003100"), &[]),
        ((3, 1), vec![])
    );
    assert_eq!(literal_exchange(&request("03E83100"), &[]).0, (5, 0));
}

#[test]
fn a_segment_that_ends_gets_code_8_since_the_mapping_cannot_tell_of_it() {
    let fecs = "00010018 00220008 C0000202 20020000 00220008 C0000203 20020000";
    let reply = literal_exchange(&format!("{fecs} {MAPPING}"), &[NEXT_SID]);
    assert_eq!(reply, ((8, 1), hex(ANSWER)));
}

#[test]
fn a_deprecated_mapping_carries_multipath_information_before_its_labels() {
    let request = "00010008 00100004 00000000
                   0002001C 05DC0100 0A000102 0A000102 08000008 7F020100 87FF0FFC 03E88100";
    let answer = "0002001C 05DC0100 0A000202 0A000202 08000008 7F020100 82AA0AA8 03E88100
                  0002001C 05DC0100 0A000202 0A000202 08000008 7F020100 05550554 03E88100";
    assert_eq!(
        literal_exchange(request, &[FORKED_SID]),
        ((8, 1), hex(answer))
    );
}

#[test]
fn two_mappings_or_one_whose_lengths_disagree_are_malformed() {
    let detailed = "00140010 05DC0100 0A000102 0A000102 00000000";
    for mapping in [
        &format!("{MAPPING} {MAPPING}"),
        &format!("{detailed} {MAPPING}"),
        "0002000C 05DC0100 0A000102 0A000102",
        "00020014 05DC0100 0A000102 0A000102 08000008 7F000000",
        "00020013 05DC0100 0A000102 0A000102 00000000 03E83100",
    ] {
        let reply = literal_exchange(&format!("{NEXT_FEC} {mapping}"), &[NEXT_SID]);
        assert_eq!(reply, ((1, 0), vec![]), "{mapping}");
    }
}

#[test]
fn a_router_that_lacks_the_detailed_mapping_is_asked_once_more_with_the_deprecated_one() {
    let reply = |code: &str, tlvs: &str| {
        let header = format!("0001 0000 0202{code} 00000001 00000001 {}", "00".repeat(16));
        DetailedReply::parse(&hex(&format!("{header} {tlvs}"))).unwrap()
    };
    let sent = |trace: &Trace| {
        let mut request = Vec::new();
        trace.probe().write(1, 1, WireTime(0), &mut request);
        request.split_off(48)
    };
    let mut trace = Trace::new(
        vec![prefix(3)],
        &[label(NEXT_SID)],
        address("10.0.1.2"),
        1500,
    );
    let other_tlv = reply("0200", "00090004 00010000");
    assert_eq!(trace.clone().follow(&other_tlv), Step::Stopped);

    let refusal = reply("0200", "00090004 00140000");
    assert_eq!(trace.follow(&refusal), Step::Again);
    assert_eq!(sent(&trace), hex(&MAPPING.replace("03E83100", "03E83106")));
    assert_eq!(trace.clone().follow(&refusal), Step::Stopped);

    assert_eq!(trace.follow(&reply("0801", ANSWER)), Step::Next);
    let detailed = "00140018 05DC0100 0A000202 0A000202 00000008 00020004 00003106";
    assert_eq!(sent(&trace), hex(detailed));
}
