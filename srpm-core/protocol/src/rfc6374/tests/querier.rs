use std::collections::HashSet;

use super::*;
use crate::measure::{FarEnd, Reading, Width};

const ASK_INTERVAL: &str = "0204 00000000";

fn querier(kind: Kind, change: impl FnOnce(&mut QuerierSettings)) -> Querier {
    let mut settings = settings(kind);
    change(&mut settings);
    Querier::new(settings)
}

fn plain(kind: Kind) -> Querier {
    querier(kind, |_| {})
}

fn over_udp(kind: Kind) -> Querier {
    let target = "192.0.2.1:50000".parse().unwrap();
    querier(kind, |s| s.return_by = Return::Udp(target))
}

/// `formats` is QTF, RTF, RPTF and a zero.
fn delay_response(formats: &str, t3: &str, t2: &str) -> Vec<u8> {
    let rest = format!("{formats}0000 {SESSION} {t3} {ZERO} {T1} {t2}");
    message("0C", "0C01", &rest)
}

fn reflected() -> FarEnd {
    FarEnd::Reflected {
        received: after(250),
        sent: after(500),
    }
}

#[test]
fn a_delay_query_has_the_rfcs_layout() {
    let mut querier = querier(Kind::Delay, |s| {
        s.return_by = Return::InBand("16002/16001".parse().unwrap());
        s.source = "192.0.2.1".parse().ok();
        s.destination = "2001:db8::3".parse().ok();
    });
    let expected = format!(
        "1000000C 0400 005E 30000000 {SESSION} {T1} {ZERO} {ZERO} {ZERO}
         050E 0000 010A 0000 03E82AFF 03E81BFF {ASK_INTERVAL}
         8112 0002 20010DB8 00000000 00000000 00000003 {SOURCE}"
    );
    assert_eq!(ask(&mut querier, inferred(9)), hex(&expected));
}

#[test]
fn loss_and_combined_queries_have_the_rfcs_layout() {
    let odd_t1 = "6B49D225 00000001";
    let empty = ZERO.repeat(3);
    for (kind, count, channel, t1, gap, sent) in [
        (Kind::Loss, Count::Direct, "0A", odd_t1, "", 0),
        (Kind::Loss, inferred(9), "0B", T1, "", 9),
        (Kind::Combined, Count::Direct, "0D", odd_t1, &empty, 0),
        (Kind::Combined, inferred(9), "0E", T1, &empty, 9),
    ] {
        let counters = counters([sent, 0, 0, 0]);
        let rest = format!("83000000 {SESSION} {t1} {gap} {counters} {ASK_INTERVAL}");
        assert_eq!(
            ask(&mut plain(kind), count),
            message(channel, "0000", &rest)
        );
    }
}

#[test]
fn a_block_query_carries_its_number_and_the_counter_format() {
    let mut querier = querier(Kind::Loss, |s| {
        (s.width, s.octets, s.by_class) = (Width::Bits32, true, true);
        s.format = TimestampFormat::Ntp;
    });
    let count = Count::Block {
        number: 200,
        sent: 1 << 32 | 5,
    };
    let counters = counters([5, 0, 0, 0]);
    let rest = format!("42000000 {SESSION} EEF45080 00000001 {counters} {ASK_INTERVAL} 0602 00C8");
    assert_eq!(ask(&mut querier, count), message("0A", "0400", &rest));
}

#[test]
fn a_query_is_padded_to_its_size_and_so_is_its_response() {
    for size in (56..900).chain([9000]) {
        let query = ask(&mut querier(Kind::Delay, |s| s.size = size), inferred(0));
        let response = respond(&query, &facts());
        assert_eq!([query.len(), response.len()], [usize::from(size); 2]);
        assert_eq!(Code(response[5]), Code::SUCCESS);
    }
}

#[test]
fn queries_differ_in_their_echo_though_the_clock_stands_still() {
    let mut querier = plain(Kind::Loss);
    let echo = |_| querier.query(Count::Direct, NOW, &CLOCK, &mut Vec::new());
    assert_eq!((0..100).map(echo).collect::<HashSet<_>>().len(), 100);
}

#[test]
fn a_64_bit_count_of_queries_goes_on_where_the_sequence_wraps() {
    let mut querier = plain(Kind::Loss);
    ask(&mut querier, inferred(u32::MAX));
    assert_eq!(
        ask(&mut querier, inferred(0))[24..32],
        hex("0000000100000000")
    );
}

#[test]
fn a_response_gives_its_times_counters_blocks_and_source() {
    let counters = counters([70, 68, 50, 47]);
    let tlvs = "0602 0009 0602 0104 8206 0001 C0000203";
    let rest = format!("83330000 {SESSION} {T3} {ZERO} {T1} {T2} {counters} {tlvs}");
    let report = read(&mut plain(Kind::Combined), &message("0D", "0801", &rest)).unwrap();
    assert_eq!(report.echo, WireTime(0x6B49_D225_0000_0000));
    assert_eq!(report.source, "192.0.2.3".parse().ok());

    let measurement = report.outcome.unwrap();
    let reading = |sent, received, block| Reading {
        sent,
        received,
        width: Width::Bits64,
        block: Some(block),
    };
    assert_eq!(measurement.forward, Some(reading(50, 47, 9)));
    assert_eq!(measurement.backward, Some(reading(70, 68, 4)));
    let answer = measurement.answer(7);
    assert_eq!((answer.sequence, answer.far_end), (7, reflected()));
    assert_eq!((answer.responder_sequence, answer.stateful), (None, false));
}

#[test]
fn only_a_count_of_the_queries_gives_loss_a_direction() {
    for (received, stateful) in [(47, true), (51, true), (0, false), (90_000, false)] {
        let rest = format!("83000000 {SESSION} {T1} {}", counters([0, 0, 50, received]));
        let measurement = measure(&mut plain(Kind::Loss), &message("0B", "0801", &rest));
        let answer = measurement.answer(50);
        assert_eq!(
            (answer.stateful, answer.far_end),
            (stateful, FarEnd::Absent)
        );
        assert_eq!(answer.responder_sequence, Some(received as u32));
        assert_eq!(measurement.forward, None);
    }
}

#[test]
fn answered_direct_queries_leave_no_gap_in_the_responders_numbers() {
    let (mut querier, mut responder) = (plain(Kind::Combined), Responder::default());
    let numbers = [inferred(0), Count::Direct, Count::Direct, inferred(3)].map(|count| {
        let response = respond_with(&mut responder, &ask(&mut querier, count), &facts());
        measure(&mut querier, &response)
            .answer(0)
            .responder_sequence
    });
    assert_eq!(numbers, [Some(0), None, None, Some(1)]);
}

#[test]
fn a_udp_response_gives_the_forward_direction_of_what_was_asked() {
    let mut querier = over_udp(Kind::Combined);
    for (count, direct) in [(Count::Direct, true), (inferred(1), false)] {
        let query = ask(&mut querier, count);
        assert_eq!((query[5], &query[80..88]), (1, &hex(URO)[..]));
        let measurement = measure(&mut querier, &respond(&query, &facts()));
        let answer = measurement.answer(0);
        assert_eq!(answer.far_end, FarEnd::Received(after(250)));
        assert_eq!(measurement.forward.is_some(), direct);
        assert_eq!(answer.responder_sequence.is_none(), direct);
        assert_eq!(measurement.backward, None);
    }
}

#[test]
fn a_loopback_query_is_its_own_response() {
    let mut querier = querier(Kind::Delay, |s| s.return_by = Return::Loopback);
    let query = ask(&mut querier, inferred(0));
    let rest = format!("30000000 {SESSION} {T1} {ZERO} {ZERO} {ZERO} 0300");
    assert_eq!(query, message("0C", "0C00", &rest));
    let answer = measure(&mut querier, &query).answer(0);
    assert_eq!(answer.far_end, FarEnd::Looped);
    assert_eq!(answer.echo, WireTime(0x6B49_D225_0000_0000));
    assert!(read(&mut plain(Kind::Delay), &query).is_none());
}

#[test]
fn a_response_that_was_not_asked_for_or_is_cut_short_is_not_read() {
    let response = delay_response("3330", T3, T2);
    assert!(read(&mut plain(Kind::Delay), &response).is_some());
    assert!(read(&mut plain(Kind::Delay), &response[4..]).is_none());
    assert!(read(&mut plain(Kind::Delay), &response[..40]).is_none());
    assert!(read(&mut plain(Kind::Loss), &response).is_none());
    let mut other = querier(Kind::Delay, |s| s.session = SessionId::MAX);
    assert!(read(&mut other, &response).is_none());
}

#[test]
fn a_responder_with_only_ntp_is_understood_and_then_asked_in_ntp() {
    let (t3, t2) = ("EEF45080 80000000", "EEF45080 40000000");
    // The second names PTP all the same.
    for (formats, next) in [("3220", 0x20), ("3330", 0x30)] {
        let mut querier = plain(Kind::Delay);
        let measurement = measure(&mut querier, &delay_response(formats, t3, t2));
        assert_eq!(measurement.answer(0).far_end, reflected());
        assert_eq!(ask(&mut querier, inferred(1))[8], next);
    }
}

#[test]
fn empty_timestamps_and_sequence_numbers_are_no_times() {
    for (formats, t3, t2) in [("3330", ZERO, T2), ("3330", T3, ZERO), ("3110", T3, T2)] {
        let measurement = measure(&mut plain(Kind::Delay), &delay_response(formats, t3, t2));
        assert_eq!(measurement.answer(0).far_end, FarEnd::Unreadable);
    }
}

#[test]
fn the_interval_follows_the_responders_minimum_both_ways() {
    let mut querier = plain(Kind::Delay);
    for (minimum, announced, code, agreed) in [
        (50, "00000000", Code::SUCCESS, 50),
        (50, "00000032", Code::SUCCESS, 50),
        (80, "00000032", Code::UNSUPPORTED_INTERVAL, 80),
        (1, "00000050", Code::SUCCESS, 10),
        (
            86_400_000,
            "0000000A",
            Code::UNSUPPORTED_INTERVAL,
            3_600_000,
        ),
    ] {
        let query = ask(&mut querier, inferred(0));
        assert_eq!(query[48..], hex(&format!("0204 {announced}")));
        let mut facts = facts();
        facts.minimum_interval = Duration::from_millis(minimum);
        let report = read(&mut querier, &respond(&query, &facts)).unwrap();
        assert_eq!(report.outcome.err().unwrap_or(Code::SUCCESS), code);
        assert_eq!(querier.interval(), Duration::from_millis(agreed));
    }
}

#[test]
fn a_response_to_no_query_of_ours_cannot_slow_the_session() {
    let mut querier = plain(Kind::Delay);
    let mut facts = facts();
    facts.minimum_interval = Duration::from_secs(3600);
    let response = respond(&ask(&mut querier, inferred(0)), &facts);
    read_if_sent(&mut querier, &response, false).unwrap();
    assert_eq!(querier.interval(), Duration::from_millis(10));
}

#[test]
fn the_interval_is_not_asked_again_of_a_responder_that_may_not_know_it() {
    let mut querier = plain(Kind::Delay);
    let mut response = delay_response("3330", ZERO, ZERO);
    response[5] = 0x17;
    let outcome = read(&mut querier, &response).unwrap().outcome;
    assert_eq!(
        outcome.unwrap_err().to_string(),
        "the responder does not support a mandatory TLV of the query (error 0x17)"
    );
    assert_eq!(ask(&mut querier, inferred(1)).len(), 48);
}
