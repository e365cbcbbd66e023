use super::*;
use crate::idle::MAX_SESSIONS;
use crate::measure::Width;

const RETURN_PATH: &str = "050A 0000 0106 0000 03E811FF";

fn delay_query(start: &str, tlvs: &str) -> Vec<u8> {
    let rest = format!("30000000 {SESSION} {T1} {ZERO} {ZERO} {ZERO} {tlvs}");
    message("0C", start, &rest)
}

fn delay_response(tlvs: &str) -> Vec<u8> {
    let rest = format!("33300000 {SESSION} {T3} {ZERO} {T1} {T2} {tlvs}");
    message("0C", "0C01", &rest)
}

fn loss(channel: &str, start: &str, values: [u64; 4], tlvs: &str) -> Vec<u8> {
    let rest = format!("83000000 {SESSION} {T1} {} {tlvs}", counters(values));
    message(channel, start, &rest)
}

fn inferred_query(sent_before: u64) -> Vec<u8> {
    loss("0B", "0000", [sent_before, 0, 0, 0], "")
}

fn inferred_response(sent: u64, asked: u64, received: u64) -> Vec<u8> {
    loss("0B", "0801", [sent, 0, asked, received], "")
}

#[test]
fn a_delay_response_has_t3_first_and_t1_and_t2_last() {
    let query = delay_query("0400", "");
    assert_eq!(respond(&query, &facts()), delay_response(""));
    let with_link_padding = [query, vec![0xAA; 9]].concat();
    assert_eq!(respond(&with_link_padding, &facts()), delay_response(""));
}

#[test]
fn the_queriers_format_is_used_if_it_is_a_time_and_otherwise_ptp() {
    let ntp = ("EEF45080 80000000", "EEF45080 40000000");
    for (asked, formats, (t3, t2)) in [(0x20, "2230", ntp), (0x10, "1330", (T3, T2))] {
        let mut query = delay_query("0400", "");
        query[8] = asked;
        let rest = format!("{formats}0000 {SESSION} {t3} {ZERO} {T1} {t2}");
        assert_eq!(respond(&query, &facts()), message("0C", "0C01", &rest));
    }
}

#[test]
fn a_direct_response_moves_the_counters_that_the_data_plane_wrote() {
    let asked = counters([7 << 32 | 500, 490, 1, 2]);
    let rest = format!("43000000 {SESSION} {T1} {ZERO} {ZERO} {ZERO} {asked}");
    let query = message("0D", "0400", &rest);
    let scope = Scope {
        width: Width::Bits32,
        octets: true,
        dscp: Some(46),
    };
    assert_eq!(Query::parse(&query).unwrap().direct(), Some(scope));
    let moved = counters([0, 0, 500, 490]);
    let rest = format!("43330000 {SESSION} {T3} {ZERO} {T1} {T2} {moved}");
    assert_eq!(respond(&query, &facts()), message("0D", "0C01", &rest));
}

#[test]
fn a_block_is_answered_with_its_own_counters_or_not_at_all() {
    let query = loss("0A", "0000", [500, 9999, 0, 0], "0602 0009 0602 000A");
    let unavailable = loss("0A", "0805", [0, 0, 500, 0], "0602 0009");
    assert_eq!(respond(&query, &facts()), unavailable);

    let mut facts = facts();
    facts.block_received = Some(490);
    facts.reverse_block = Some(BlockCount {
        number: 4,
        sent: 70,
    });
    let expected = loss("0A", "0801", [70, 0, 500, 490], "0602 0009 0602 0104");
    assert_eq!(respond(&query, &facts), expected);
}

#[test]
fn only_an_unmarked_in_band_direct_response_is_left_to_the_data_plane() {
    let mut facts = facts();
    facts.block_received = Some(1);
    facts.reverse_block = Some(BlockCount { number: 4, sent: 7 });
    for (channel, start, tlvs, wanted) in [
        ("0A", "0000", "", true),
        ("0A", "0000", "0602 0009", false),
        ("0A", "0001", URO, false),
        ("0A", "1000", "", false),
        ("0B", "0000", "", false),
    ] {
        let packet = loss(channel, start, [0; 4], tlvs);
        let query = Query::parse(&packet).unwrap();
        let reply = Responder::default().respond(&query, &facts, second(0), &CLOCK, &mut vec![]);
        assert_eq!(reply.unwrap().wants_transmit_counter, wanted);
    }
}

#[test]
fn a_udp_response_has_no_ach_no_t3_and_no_return_object() {
    let second_uro = "8312 0007 20010DB8 00000000 00000000 00000001";
    let packet = delay_query("0401", &format!("{URO} {second_uro} 8002 0000"));
    let query = Query::parse(&packet).unwrap();
    let targets = ["192.0.2.1:50000", "[2001:db8::1]:7"].map(|text| text.parse().unwrap());
    assert_eq!(query.reply_path(), ReplyPath::Udp(targets[0]));
    assert_eq!(query.udp_returns().collect::<Vec<_>>(), targets);
    assert_eq!(query.source(), Some(targets[0].ip()));
    let expected = format!("0C01 002C 33300000 {SESSION} {ZERO} {ZERO} {T1} {T2}");
    assert_eq!(respond(&packet, &facts()), hex(&expected));
}

#[test]
fn the_first_return_path_is_taken_and_none_is_sent_back() {
    let packet = delay_query("0400", &format!("{RETURN_PATH} 0500 C801 00 0002 ABCD"));
    let labels = "16001".parse().unwrap();
    let query = Query::parse(&packet).unwrap();
    assert_eq!(query.reply_path(), ReplyPath::Labels(&labels));
    assert_eq!(respond(&packet, &facts()), delay_response("0002 ABCD"));

    let silent = delay_query("0402", RETURN_PATH);
    assert_eq!(
        Query::parse(&silent).unwrap().reply_path(),
        ReplyPath::NoReply
    );
}

#[test]
fn a_faulty_query_gets_its_error_with_the_session_and_the_echo() {
    let too_deep = format!("054A 0000 0146 0000 {}", "03E810FF".repeat(17));
    let two_ways_back = format!("{URO} 0106 0001 C0000209");
    let mut facts = facts();
    facts.destination_is_ours = false;
    for (query, code) in [
        (delay_query("1400", ""), "11"),
        (delay_query("0403", ""), "12"),
        (delay_query("0400", DESTINATION), "15"),
        (delay_query("0400", "8108 0006 020000000001"), "15"),
        (delay_query("0400", "7E00"), "17"),
        (delay_query("0400", "0506 0000 0902 0000"), "17"),
        (delay_query("0400", &too_deep), "1A"),
        (delay_query("0400", "")[..30].to_vec(), "1C"),
        (delay_query("0400", "C805 00"), "1C"),
        (delay_query("0400", "0500"), "1C"),
        (delay_query("0400", "0506 0000 0102 0000"), "1C"),
        (delay_query("0400", "8206 0002 C0000201"), "1C"),
        (delay_query("0400", "0201 00"), "1C"),
        (delay_query("0400", &two_ways_back), "1C"),
        (delay_query("0401", "0106 0001 C0000209"), "1C"),
        (delay_query("0400", "0602 0109"), "1D"),
    ] {
        let rest = format!("33300000 {SESSION} {ZERO} {ZERO} {T1} {ZERO}");
        let expected = message("0C", &format!("0C{code}"), &rest);
        assert_eq!(respond(&query, &facts), expected, "{query:02X?}");
    }
    assert_eq!(
        respond(&loss("0B", "0000", [0; 4], "0602 0009"), &facts)[5],
        0x13
    );
}

#[test]
fn an_error_finds_the_way_back_past_the_tlv_that_caused_it() {
    let packet = delay_query("0400", &format!("7E00 {RETURN_PATH} {SOURCE}"));
    let query = Query::parse(&packet).unwrap();
    assert!(matches!(query.reply_path(), ReplyPath::Labels(_)));
    assert_eq!(query.source(), "192.0.2.1".parse().ok());
}

#[test]
fn only_an_administrative_block_hides_a_fault_of_the_query() {
    for (code, start, expected) in [(5, "0400", 5), (5, "1400", 0x11), (0x19, "1400", 0x19)] {
        let mut facts = facts();
        facts.code = Some(Code(code));
        assert_eq!(respond(&delay_query(start, ""), &facts)[5], expected);
    }
}

#[test]
fn responses_fragments_and_other_channels_are_not_queries() {
    let query = delay_query("0400", "");
    for (packet, refusal) in [
        (&respond(&query, &facts())[..], Refusal::IsResponse),
        (&query[..15], Refusal::TooShort),
        (&query[4..], Refusal::OtherChannel),
        (&message("07", "0400", ZERO), Refusal::OtherChannel),
    ] {
        assert_eq!(Query::parse(packet).unwrap_err(), refusal);
    }
}

#[test]
fn a_loopback_request_is_returned_unmodified_but_only_once() {
    let packet = delay_query("0400", &format!("0300 {SOURCE}"));
    let mut responder = Responder::default();
    assert_eq!(respond_with(&mut responder, &packet, &facts()), packet);
    let query = Query::parse(&packet).unwrap();
    let again = responder.respond(&query, &facts(), second(1), &CLOCK, &mut Vec::new());
    assert_eq!(again.unwrap_err(), Refusal::AlreadyReturned);
}

#[test]
fn our_address_is_added_where_there_is_room_or_at_a_leaf() {
    let ours = "8206 0001 C0000203";
    for (tlvs, is_leaf, added) in [
        ("", false, ""),
        (DESTINATION, false, ours),
        ("", true, ours),
    ] {
        let mut facts = facts();
        (facts.source, facts.is_leaf) = ("192.0.2.3".parse().ok(), is_leaf);
        assert_eq!(
            respond(&delay_query("0400", tlvs), &facts),
            delay_response(added)
        );
    }
}

#[test]
fn inferred_counts_leave_out_only_what_the_path_lost() {
    let mut responder = Responder::default();
    let check = |responder: &mut Responder, asked, sent, received| {
        let response = respond_with(responder, &inferred_query(asked), &facts());
        assert_eq!(response, inferred_response(sent, asked, received));
    };
    check(&mut responder, 0, 0, 0);
    check(&mut responder, 3, 1, 1);
    responder.skip(&Query::parse(&inferred_query(4)).unwrap(), 0);
    check(&mut responder, 5, 2, 3);
    responder.dropped_queries();
    check(&mut responder, 9, 3, 7);
    // The querier starts again.
    check(&mut responder, 0, 0, 0);
}

#[test]
fn a_full_table_turns_new_counts_away_until_old_ones_expire() {
    let (mut responder, mut facts) = (Responder::default(), facts());
    let query = inferred_query(5);
    for channel in 0..=MAX_SESSIONS {
        facts.channel = channel as u64;
        let expected = if channel < MAX_SESSIONS { 1 } else { 5 };
        assert_eq!(respond_with(&mut responder, &query, &facts)[5], expected);
    }
    let delay = respond_with(&mut responder, &delay_query("0400", ""), &facts);
    assert_eq!(delay, delay_response(""));
    responder.expire(second(29));
    assert_eq!(responder.sessions().count(), MAX_SESSIONS);
    responder.expire(second(30));
    let response = respond_with(&mut responder, &query, &facts);
    assert_eq!(response, inferred_response(0, 5, 0));
}
