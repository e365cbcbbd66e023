//! Bytes worked out from the figures of RFC 8762, RFC 8972 and RFC 9503.

mod extensions;
mod micro_sessions;
mod modes;
mod properties;
mod security;

use std::net::IpAddr;
use std::num::NonZeroU16;
use std::time::Duration;

use super::*;
use crate::measure::{Answer, FarEnd, FollowUp};
use crate::mpls::Labels;
use crate::testing::{hex, seeded};
use crate::time::*;

/// 0xEEF45080 in NTP's seconds, and 0x6B49D225 in PTP's.
const NOW: WallTime = WallTime::from_unix_nanos(1_800_000_000_000_000_000);
const HALF_A_SECOND_ON: WallTime = WallTime::from_unix_nanos(1_800_000_000_500_000_000);
/// An error of 128 × 2^(15 - 32) s, which with the S flag is 0x8F80.
const CLOCK: ClockState = ClockState {
    synchronised: true,
    error: Duration::from_nanos(976_562),
    tai_offset: 37,
};

impl<'a> Request<'a> {
    pub(crate) fn on_test_link(payload: &'a [u8], arrived: WallTime) -> Self {
        Self {
            payload,
            source: "192.0.2.1:50000".parse().unwrap(),
            destination: "192.0.2.2:862".parse().unwrap(),
            ttl: 61,
            // DSCP 46, ECN 1.
            tos: 0xB9,
            source_mac: Some([2, 0, 0, 0, 0, 0xAA]),
            adjacent: true,
            member: None,
            arrived,
        }
    }
}

/// Probe 7 of session 0x1234, followed by `tlvs`.
fn request(tlvs: &str) -> Vec<u8> {
    hex(&format!(
        "00000007 EEF4507F11111111 0001 1234 {} {tlvs}",
        "00".repeat(28)
    ))
}

/// It owns 192.0.2.9 and 2001:db8::9, replies to 192.0.2.0/24 and under any label but 99, and has
/// counters for a sender that has sent something.
pub(crate) struct Router;

impl Host for Router {
    fn owns(&mut self, address: IpAddr) -> bool {
        [ip("192.0.2.9"), ip("2001:db8::9")].contains(&address)
    }

    fn may_return(&mut self, address: Option<IpAddr>, labels: &Labels) -> bool {
        address.is_none_or(|address| address.to_string().starts_with("192.0.2."))
            && labels.iter().all(|label| label.get() != 99)
    }

    fn counters(&mut self, arrived: DirectCounters) -> Option<(u32, u32)> {
        (arrived.sender_sent > 0).then_some((0x22, 0x33))
    }
}

fn ip(text: &str) -> IpAddr {
    text.parse().unwrap()
}

fn serve(
    reflector: &mut Reflector,
    request: &Request<'_>,
    security: Security<'_>,
) -> Result<(Vec<u8>, Reflected), Refusal> {
    let (now, mut reply) = (Monotonic::default(), Vec::new());
    let reflected = reflector.reflect(request, now, &CLOCK, security, &mut Router, &mut reply)?;
    if let Reflected::Reply(reflection) = &reflected {
        reflector.finish(reflection, HALF_A_SECOND_ON, &CLOCK, security, &mut reply);
    }
    Ok((reply, reflected))
}

fn exchange(payload: &[u8], security: Security<'_>) -> Result<(Vec<u8>, Reflection), Refusal> {
    let request = Request::on_test_link(payload, NOW);
    match serve(&mut Reflector::default(), &request, security)? {
        (reply, Reflected::Reply(reflection)) => Ok((reply, reflection)),
        (_, one_way) => panic!("{one_way:?}"),
    }
}

fn reflect_with(
    reflector: &mut Reflector,
    payload: &[u8],
) -> Result<(Vec<u8>, ReplyPath), Refusal> {
    let request = Request::on_test_link(payload, NOW);
    Ok(match serve(reflector, &request, Security::Open)? {
        (reply, Reflected::Reply(reflection)) => (reply, reflection.path),
        (reply, Reflected::OneWay(_)) => (reply, ReplyPath::NoReply),
    })
}

/// Of session 0x1234, and asking for nothing.
fn sender() -> Sender {
    let mut sender = Sender::new(NonZeroU16::new(0x1234).unwrap());
    sender.follow_up = false;
    sender
}

/// Probe 7, which is sent `second`s into the session.
fn probe_at(
    second: u64,
    sender: &mut Sender,
    security: Security<'_>,
    data_sent: Option<u32>,
) -> Vec<u8> {
    let now = Now {
        monotonic: Monotonic::default() + Duration::from_secs(second),
        wall: HALF_A_SECOND_ON,
    };
    let mut probe = vec![0xFF; 3];
    sender.probe(7, now, &CLOCK, security, data_sent, &mut probe);
    probe
}

fn probe(sender: &mut Sender, security: Security<'_>) -> Vec<u8> {
    probe_at(0, sender, security, None)
}

fn read(sender: &mut Sender, reply: &[u8], security: Security<'_>) -> Result<Reply, BadReply> {
    let arrived = Timestamp {
        time: NOW,
        source: TimestampSource::Kernel,
        nic: None,
    };
    sender.read(reply, arrived, &CLOCK, security)
}

fn zeros(bytes: usize) -> String {
    "00".repeat(bytes)
}

fn reflect(payload: &[u8]) -> Vec<u8> {
    reflect_with(&mut Reflector::default(), payload).unwrap().0
}

#[track_caller]
fn assert_tlvs(sent: &str, reflected: &str, path: ReplyPath) {
    let (reply, taken) = reflect_with(&mut Reflector::default(), &request(sent)).unwrap();
    assert_eq!((&reply[44..], taken), (&hex(reflected)[..], path));
}

fn answer(reply: &str) -> Answer {
    read(&mut sender(), &hex(reply), Security::Open)
        .unwrap()
        .answer
}

#[test]
fn a_link_probe_asks_for_the_same_link_and_for_follow_up() {
    let mut sender = Sender::new(NonZeroU16::new(0x1234).unwrap());
    sender.return_path = ReplyPath::SameLink;
    let probe = probe(&mut sender, Security::Open);
    let (mbz, telemetry) = ("00".repeat(28), "00".repeat(16));
    let expected = format!(
        "00000007 EEF4508080000000 8F80 1234 {mbz} 800A0008 80010004 00000001 80070010 {telemetry}"
    );
    assert_eq!(probe, hex(&expected));
}

#[test]
fn a_reply_has_its_own_number_both_times_and_the_senders_fields() {
    let expected = "00000000 EEF4508080000000 8F80 1234 EEF4508000000000
                    00000007 EEF4507F11111111 0001 0000 3D 000000";
    assert_eq!(reflect(&request("")), hex(expected));
}

#[test]
fn the_z_flag_gets_ptp_timestamps() {
    let mut probe = request("");
    probe[12] = 0x40;
    assert_eq!(
        reflect(&probe)[4..24],
        hex("6B49D2251DCD6500 CF80 1234 6B49D22500000000")
    );
}

#[test]
fn a_reply_is_as_long_as_its_request_and_at_least_44_bytes() {
    for length in [14, 41, 44, 45, 47, 1500, 9000] {
        let mut probe = request("");
        probe.resize(length, 0);
        let reply = reflect(&probe);
        assert_eq!(reply.len(), length.max(44));
        assert!(
            reply[44..].iter().all(|&byte| byte == 0),
            "padding is copied"
        );
    }
    assert_eq!(
        reflect_with(&mut Reflector::default(), &[1; 13]),
        Err(Refusal::TooShort)
    );
}

#[test]
fn each_ssid_is_numbered_apart() {
    let mut reflector = Reflector::default();
    let numbers = [1, 1, 2, 1, 2].map(|ssid| {
        let mut probe = request("");
        probe[15] = ssid;
        reflect_with(&mut reflector, &probe).unwrap().0[3]
    });
    assert_eq!(numbers, [0, 1, 0, 2, 1]);
}

#[test]
fn a_reply_is_never_answered() {
    let ours = reflect(&request(""));
    let without_own_times = hex(&format!(
        "{} EEF4508080000000 8F80 0000 FF 000000",
        "00".repeat(28)
    ));
    for reply in [ours, without_own_times] {
        assert_eq!(
            reflect_with(&mut Reflector::default(), &reply),
            Err(Refusal::IsReply)
        );
    }
}

#[test]
fn an_unknown_tlv_is_flagged_and_the_next_is_processed() {
    assert_tlvs(
        "00C80002AABB 80010001CC",
        "80C80002AABB 00010001CC",
        ReplyPath::Routed,
    );
}

#[test]
fn a_tlv_that_overruns_is_flagged_malformed_and_the_rest_copied() {
    assert_tlvs(
        "80010100 AABB 80010000",
        "40010100 AABB 80010000",
        ReplyPath::Routed,
    );
    assert_tlvs(
        "80070002 AABB 80010000",
        "40070002 0000 80010000",
        ReplyPath::Routed,
    );
    assert_tlvs("8001", "4001", ReplyPath::Routed);
}

#[test]
fn the_first_return_path_decides() {
    let (same_link, no_reply) = ("800A0008 80010004 00000001", "800A0008 80010004 00000000");
    let reflected = format!("000A0008 00010004 00000001 {no_reply}");
    assert_tlvs(
        &format!("{same_link} {no_reply}"),
        &reflected,
        ReplyPath::SameLink,
    );
}

#[test]
fn an_empty_or_unusable_return_path_is_flagged() {
    assert_tlvs("800A0000", "400A0000", ReplyPath::Routed);
    assert_tlvs(
        "800A0005 80010001 01",
        "400A0005 40010001 01",
        ReplyPath::Routed,
    );
    let srv6 = format!("800A0014 80040010 {}", "11".repeat(16));
    assert_tlvs(&srv6, &srv6, ReplyPath::Routed);
}

#[test]
fn follow_up_telemetry_tells_of_the_reply_before() {
    let mut reflector = Reflector::default();
    let probe = request(&format!("80070010 {}", "FF".repeat(16)));
    let mut telemetry = || {
        reflect_with(&mut reflector, &probe)
            .unwrap()
            .0
            .split_off(44)
    };
    assert_eq!(
        telemetry(),
        hex("00070010 00000000 0000000000000000 00000000")
    );
    assert_eq!(
        telemetry(),
        hex("00070010 00000000 EEF4508080000000 02000000")
    );
}

#[test]
fn a_twamp_light_reply_of_41_bytes_is_read() {
    let text = "00000007 EEF4508080000000 0001 0000 EEF4508000000000
                00000007 EEF4507F11111111 0001 0000 FF";
    assert_eq!(
        Ssids::of(&hex(text)),
        Ssids {
            open: None,
            authenticated: None
        }
    );
    assert_eq!(
        Reply::echoed_probe(&hex(text)),
        Some((7, WireTime(0xEEF4_507F_1111_1111)))
    );
    let answer = answer(text);
    let (received, sent) = (NOW, HALF_A_SECOND_ON);
    assert_eq!(answer.far_end, FarEnd::Reflected { received, sent });
    assert_eq!(
        (answer.sequence, answer.stateful, answer.follow_up),
        (7, false, FollowUp::Never)
    );
    let cut = |length| read(&mut sender(), &hex(text)[..length], Security::Open);
    let least = cut(36).unwrap();
    assert_eq!(least.answer.far_end, answer.far_end);
    assert_eq!(least.told.sender_ttl, None);
    assert_eq!(cut(35).err(), Some(BadReply::TooShort));
}

#[test]
fn ntp_timestamps_under_a_z_flag_are_read_as_ntp() {
    let answer = answer(&format!(
        "00000007 EEF4508080000000 4001 0000 EEF4508000000000 {}",
        "00".repeat(20)
    ));
    let (received, sent) = (NOW, HALF_A_SECOND_ON);
    assert_eq!(answer.far_end, FarEnd::Reflected { received, sent });
}

#[test]
fn zero_timestamps_are_unreadable() {
    assert_eq!(answer(&"00".repeat(44)).far_end, FarEnd::Unreadable);
}

#[test]
fn ptp_timestamps_are_read_without_the_offset_of_tai_whatever_was_asked() {
    let (received, sent) = (NOW, HALF_A_SECOND_ON);
    for text in [
        "6B49D2251DCD6500 4001 0000 6B49D22500000000",
        "EEF4508080000000 0001 0000 EEF4508000000000",
    ] {
        let mut sender = sender();
        sender.format = TimestampFormat::Ptp;
        let reply = hex(&format!("00000007 {text} {}", zeros(20)));
        let answer = read(&mut sender, &reply, Security::Open).unwrap().answer;
        assert_eq!(answer.far_end, FarEnd::Reflected { received, sent });
    }
}
