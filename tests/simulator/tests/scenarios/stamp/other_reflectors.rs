//! Each fault of other STAMP and TWAMP Light reflectors gives a right result or a stated reason.

use std::time::Duration;

use srpm_protocol::udp::UdpHeaders;
use srpm_simulator::{Network, Packet, millis, seconds};
use srpm_view::State;
use srpm_view::sessions::SessionView;

use super::packets::reply;
use super::{PORT, R1, R2};
use crate::by_hand::{datagram, now, ntp, on_each_sent};
use crate::triangle::{
    Delays, assert_measures, assert_reason, counts, loss_percent, lost, only_session, triangle,
};

const SECOND: i64 = 1_000_000_000;
const PTP: &str = "timestamp-format ptp";

/// A probe as the reflector answers it.
struct Probe<'a> {
    bytes: &'a [u8],
    /// How many came before it.
    number: u32,
    /// In Unix nanoseconds.
    t2: i64,
    t3: i64,
}

impl Probe<'_> {
    fn reply(&self) -> Vec<u8> {
        self.reply_by_a_clock_ahead(0)
    }

    fn reply_by_a_clock_ahead(&self, seconds: i64) -> Vec<u8> {
        let [t2, t3] = [self.t2, self.t3].map(|time| ntp(time + seconds * SECOND));
        reply(self.bytes, t2, t3)
    }

    fn reply_with(&self, at: usize, field: &[u8]) -> Vec<u8> {
        let mut reply = self.reply();
        reply[at..at + field.len()].copy_from_slice(field);
        reply
    }

    /// RFC 5357 §4.2.1 has no SSID, and ends with the sender's TTL.
    fn twamp_reply(&self) -> Vec<u8> {
        self.reply_with(14, &[0, 0])[..41].to_vec()
    }
}

/// r1's session after ten seconds. r2 holds the probes for each of `holds_ms` in turn, and then
/// sends the replies that `answer` makes.
fn reflect_after(
    holds_ms: &[u64],
    settings: &[&str],
    answer: impl Fn(Probe) -> Vec<Vec<u8>>,
) -> SessionView {
    let mut net = triangle();
    net.stop_engine(2);
    net.configure(1, &["key-chain core key 1 secret sesame"]);
    net.set_profile(1, &[&["timeout 2000", "window 2"], settings].concat());
    net.configure(1, &[format!("session s destination {R2}")]);

    let mut held: Vec<(Duration, u32, i64, Packet)> = Vec::new();
    let mut numbers = 0..;
    let mut serve = |net: &mut Network| {
        for (packet, number) in net.take_received(2).into_iter().zip(&mut numbers) {
            let due = net.now() + millis(holds_ms[number as usize % holds_ms.len()]);
            held.push((due, number, now(net, 2), packet));
        }
        let (time, t3) = (net.now(), now(net, 2));
        for (_, number, t2, packet) in held.extract_if(.., |it| it.0 <= time) {
            let (headers, _, bytes) = packet.as_udp().unwrap();
            let back = UdpHeaders {
                source: headers.destination,
                destination: headers.source,
                ..headers
            };
            for reply in answer(Probe {
                bytes,
                number,
                t2,
                t3,
            }) {
                net.inject((2, 1), Packet::udp(&back, &reply));
            }
        }
    };
    for _ in 0..1000 {
        net.run_checking(millis(10), &mut serve);
        serve(&mut net);
    }
    only_session(&mut net)
}

fn reflect(settings: &[&str], answer: impl Fn(Probe) -> Vec<u8>) -> SessionView {
    reflect_after(&[0], settings, |probe| vec![answer(probe)])
}

#[track_caller]
fn assert_no_loss(session: &SessionView) {
    assert_eq!(lost(session)[0], Some(0));
    assert_eq!(session.results.loss.as_ref().unwrap().longest_run, 0);
    assert!(session.results.received >= 90, "{session}");
}

#[track_caller]
fn assert_clean(session: &SessionView, delays: Delays) {
    assert_measures(session, delays);
    assert_no_loss(session);
    assert_eq!(session.results.discarded, counts(&[]));
}

#[test]
fn a_reply_of_41_bytes_is_measured() {
    for settings in [&[][..], &["stamp twamp-light"]] {
        let session = reflect(settings, |it| it.twamp_reply());
        assert_clean(&session, Delays::each_way(4, 4));
    }
}

#[test]
fn a_reply_without_an_ssid_stops_a_session_that_asks_for_that() {
    let session = reflect(&["stamp zero-ssid stop"], |it| it.twamp_reply());
    assert_reason(&session, "no SSID");
    assert!(session.results.delay.is_none());
    assert_eq!(session.results.sent, 1);
    assert_eq!(session.results.discarded, counts(&[("zeroSsid", 1)]));
}

#[test]
fn a_reflector_that_is_slower_than_the_interval_adds_no_delay() {
    let session = reflect_after(&[330], &[], |it| vec![it.reply()]);
    assert_clean(&session, Delays::each_way(4, 4));
}

#[test]
fn replies_out_of_order_are_counted_and_measured() {
    let session = reflect_after(&[250, 0], &[], |it| vec![it.reply()]);
    assert_clean(&session, Delays::each_way(4, 4));
    // Each reply that is held is overtaken, and the last of them may be still to come.
    assert!(
        session
            .results
            .reordered
            .abs_diff(session.results.received / 2)
            <= 1
    );
}

#[test]
fn a_duplicate_is_no_sample() {
    let session = reflect_after(&[0], &[], |it| vec![it.reply(); 2]);
    assert_measures(&session, Delays::each_way(4, 4));
    assert_no_loss(&session);
    let results = session.results;
    assert_eq!(
        results.discarded,
        counts(&[("duplicate", results.received)])
    );
    assert_eq!(results.delay.unwrap().two_way.unwrap().samples, 20);
}

#[test]
fn timestamps_that_cannot_be_true_give_no_delay_and_no_loss() {
    let zeros = reflect(&[], |it| reply(it.bytes, [0; 8], [0; 8]));
    let swapped = reflect(&[], |it| reply(it.bytes, ntp(it.t2 + 100_000), ntp(it.t2)));
    for (session, reason, words) in [
        (zeros, "unreadableTimestamps", "zero or unreadable"),
        (swapped, "impossibleTimestamps", "cannot be true"),
    ] {
        assert_no_loss(&session);
        assert_reason(&session, words);
        let results = session.results;
        assert!(results.delay.is_none());
        assert_eq!(results.discarded, counts(&[(reason, results.received)]));
    }
}

#[test]
fn a_clock_that_is_an_hour_behind_or_in_the_next_ntp_era_leaves_the_round_trip() {
    for seconds in [-3600, 12 * 365 * 86_400] {
        let session = reflect(&[], |it| it.reply_by_a_clock_ahead(seconds));
        assert_clean(&session, Delays::round_trip(8));
    }
}

#[test]
fn ntp_in_answer_to_ptp_is_read_as_ntp_even_under_the_z_flag() {
    for error_estimate in [[0, 1], [0x40, 1]] {
        let session = reflect(&[PTP], |it| it.reply_with(12, &error_estimate));
        assert_clean(&session, Delays::each_way(4, 4));
    }
}

#[test]
fn a_reflectors_numbers_may_wrap_or_start_again() {
    let numberings: [fn(u32) -> u32; 2] = [|it| it.wrapping_sub(15), |it| it % 12];
    for numbering in numberings {
        let session = reflect(&[], |it| {
            it.reply_with(0, &numbering(it.number).to_be_bytes())
        });
        assert_clean(&session, Delays::each_way(4, 4));
        assert_eq!(lost(&session), [Some(0); 3]);
    }
}

#[test]
fn the_loss_of_a_stateless_reflector_has_no_direction() {
    let session = reflect_after(&[0], &[], |it| {
        Vec::from_iter((it.number % 5 != 4).then(|| it.reply()))
    });
    assert_measures(&session, Delays::each_way(4, 4));
    assert_eq!(loss_percent(&session), [Some(20.0), None, None]);
    assert_eq!(lost(&session)[1..], [None, None]);
}

#[test]
fn a_reply_that_ends_after_its_last_timestamp_is_measured() {
    for settings in [&[][..], &["stamp twamp-light"]] {
        for length in [36, 38, 40] {
            let session = reflect(settings, |it| it.twamp_reply()[..length].to_vec());
            assert_clean(&session, Delays::each_way(4, 4));
        }
    }
}

#[test]
fn a_twamp_light_reflector_may_leave_anything_where_stamp_has_the_ssid() {
    let session = reflect(&["stamp twamp-light"], |it| it.reply_with(14, b"??"));
    assert_clean(&session, Delays::each_way(4, 4));
}

/// Every reply is counted under `key`, and none has given a figure.
#[track_caller]
fn assert_unused(session: &SessionView, key: &str, reason: &str) {
    let results = &session.results;
    assert_eq!(Vec::from_iter(results.discarded.keys()), [key], "{session}");
    assert!(results.sent - results.discarded[key] <= 1, "{session}");
    assert_eq!((session.state, results.received), (State::Failed, 0));
    assert!(results.delay.is_none());
    assert_reason(session, reason);
}

#[test]
fn a_reply_without_all_its_timestamps_is_counted_and_is_the_reason() {
    for settings in [&[][..], &["stamp twamp-light"]] {
        for length in [0, 14, 35] {
            let session = reflect(settings, |it| it.reply()[..length].to_vec());
            assert_unused(&session, "malformed", &format!("only {length} bytes"));
        }
    }
}

#[test]
fn a_probe_that_is_only_mirrored_is_counted_and_is_the_reason() {
    for settings in [&[][..], &["stamp twamp-light"]] {
        let session = reflect(settings, |it| it.bytes.to_vec());
        assert_unused(&session, "unmatched", "match no probe");
    }
}

#[test]
fn a_reply_that_matches_no_probe_does_not_stop_a_session_for_its_ssid() {
    let session = reflect_after(&[0], &["stamp zero-ssid stop"], |it| {
        vec![vec![0; 44], it.reply()]
    });
    assert_measures(&session, Delays::each_way(4, 4));
    assert_no_loss(&session);
}

#[test]
fn an_open_reply_to_an_authenticated_probe_is_counted_and_is_the_reason() {
    let session = reflect(&["authentication key-chain core"], |it| it.twamp_reply());
    assert_unused(&session, "unauthenticated", "no key verifies");
}

#[test]
fn replies_that_come_many_probes_too_late_are_counted_and_are_the_reason() {
    for settings in [&[][..], &["stamp twamp-light"]] {
        let session = reflect_after(&[5000], settings, |it| vec![it.reply()]);
        assert_eq!(Vec::from_iter(session.results.discarded.keys()), ["late"]);
        assert_reason(&session, "too late");
    }
}

#[test]
fn a_stray_reply_is_not_the_reason_for_long() {
    let session = reflect_after(&[0], &[], |it| match it.number {
        0..10 => vec![it.reply()],
        10 => vec![it.reply()[..20].to_vec()],
        _ => Vec::new(),
    });
    assert_eq!(session.results.discarded, counts(&[("malformed", 1)]));
    assert_reason(&session, "no more replies");
}

#[test]
fn a_twamp_light_reply_from_another_address_is_counted_and_is_the_reason() {
    let mut net = triangle();
    net.stop_engine(2);
    net.set_profile(1, &["stamp twamp-light"]);
    net.configure(1, &[format!("session s destination {R2}")]);
    on_each_sent(&mut net, (1, 2), seconds(5), |net, probe| {
        let (headers, _, bytes) = probe.as_udp().unwrap();
        let (time, home) = (ntp(now(net, 2)), (R1, headers.source.port()));
        let reply = datagram(("192.0.2.2", PORT), home, &reply(bytes, time, time));
        net.inject((2, 1), reply);
    });
    assert_unused(&only_session(&mut net), "wrongPath", "another address");
}
