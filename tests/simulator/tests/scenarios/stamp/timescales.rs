//! A far end whose timestamps are seconds out gives no one-way delay, and the cause.

use srpm_simulator::{Clock, Network, millis, seconds};
use srpm_view::State;
use srpm_view::sessions::SessionView;

use super::packets::U_FLAG;
use super::{PORT, R2, R2_TO_TESTER, RESPONDER, TESTER};
use crate::by_hand::{datagram, now};
use crate::triangle::{Delays, assert_measures, assert_reason, lost, only_session, triangle};

const SECOND: i64 = 1_000_000_000;
const TAI_AHEAD: i64 = 37;

/// r2's receiver, after five seconds of probes from r3 in PTP format, so far ahead of UTC.
fn receive(ahead_seconds: i64) -> SessionView {
    let mut net = triangle();
    net.configure(2, &[RESPONDER]);
    net.run(seconds(1));
    for number in 0..50_u32 {
        let time = now(&net, 3) + ahead_seconds * SECOND;
        let t1 = [time / SECOND, time % SECOND].map(|it| (it as u32).to_be_bytes());
        // RFC 8972, Figure 1, with the S and Z flags, and RFC 9503's No Reply Requested.
        let head = [number.to_be_bytes(), t1[0], t1[1], [0xC0, 1, 0, 7]].concat();
        let no_reply = [U_FLAG, 10, 0, 8, U_FLAG, 1, 0, 4, 0, 0, 0, 0];
        let probe = [&head[..], &[0; 28], &no_reply].concat();
        let ends = [(TESTER, 49_152), (R2_TO_TESTER, PORT)];
        net.inject((3, 2), datagram(ends[0], ends[1], &probe));
        net.run(millis(100));
    }
    net.session(2, &format!("receiver-{TESTER}-7"))
}

#[track_caller]
fn assert_no_delay(session: &SessionView, reason: &[&str]) {
    let results = &session.results;
    assert!(results.delay.is_none(), "{session}");
    assert_eq!(results.histogram.count(), 0);
    assert!(results.discarded["impossibleTimestamps"] >= 40);
    assert_eq!((session.state, lost(session)[1]), (State::Active, Some(0)));
    (reason.iter()).for_each(|words| assert_reason(session, words));
}

#[test]
fn a_sender_that_writes_utc_in_ptp_format_gives_no_delay() {
    assert_measures(&receive(TAI_AHEAD), Delays::forward(14));
    assert_no_delay(&receive(0), &["37.0 s behind", "UTC", "NTP format"]);
}

#[test]
fn a_sender_whose_clock_is_an_hour_out_gives_no_delay() {
    for (hours, words) in [(-1, "3600.0 s behind"), (1, "3600.0 s ahead")] {
        let session = receive(TAI_AHEAD + 3600 * hours);
        assert_no_delay(&session, &[words, "synchronise"]);
    }
}

fn probe_r2(far_clock_ahead_ms: i64, settings: &[&str]) -> Network {
    let mut net = triangle();
    net.set_clock(2, Clock::ahead_by_us(1000 * far_clock_ahead_ms));
    net.configure(2, &[RESPONDER, "responder rfc6374"]);
    net.set_profile(1, settings);
    net.configure(1, &[format!("session s destination {R2} labels 16002")]);
    net.run(seconds(6));
    net
}

#[test]
fn an_rfc6374_responder_that_is_37_seconds_out_gives_no_one_way_delay() {
    let one_way = ["protocol rfc6374", "mode one-way"];
    for (ahead_ms, words) in [(-37_000, "37.0 s behind"), (37_000, "37.0 s ahead")] {
        let session = only_session(&mut probe_r2(ahead_ms, &one_way));
        assert_no_delay(&session, &[words, "UTC"]);
    }
    let session = only_session(&mut probe_r2(-50, &one_way));
    assert!(session.results.delay.is_none());
    assert_reason(&session, "clocks probably differ");
}

#[test]
fn a_two_way_session_keeps_its_round_trip_and_says_why_it_has_no_more() {
    for protocol in ["protocol stamp", "protocol rfc6374"] {
        let session = only_session(&mut probe_r2(-37_000, &[protocol]));
        assert_measures(&session, Delays::round_trip(8));
        let is_cause = |note: &String| note.contains("37.0 s behind");
        assert!(session.notes.iter().any(is_cause), "{session}");
    }
}
