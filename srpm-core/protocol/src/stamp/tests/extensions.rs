//! Each TLV: as sent, as reflected, and as read.

use super::*;

/// Checks the TLVs in both directions.
#[track_caller]
fn round_trip(mut sender: Sender, sent: &str, reflected: &str) -> (Reflection, Reply) {
    let probe = probe(&mut sender, Security::Open);
    assert_eq!(probe[44..], hex(sent));
    let (reply, reflection) = exchange(&probe, Security::Open).unwrap();
    assert_eq!(reply[44..], hex(reflected));
    (
        reflection,
        read(&mut sender, &reply, Security::Open).unwrap(),
    )
}

fn sender_with(change: impl FnOnce(&mut Sender)) -> Sender {
    let mut sender = sender();
    change(&mut sender);
    sender
}

fn under(policy: Policy, mut sender: Sender) -> (Reflected, ReflectorInfo) {
    let (probe, mut reflector) = (probe(&mut sender, Security::Open), Reflector::default());
    reflector.policy = policy;
    let request = Request::on_test_link(&probe, NOW);
    let (reply, reflected) = serve(&mut reflector, &request, Security::Open).unwrap();
    (
        reflected,
        read(&mut sender, &reply, Security::Open).unwrap().told,
    )
}

#[test]
fn location_tells_ports_addresses_and_the_mac() {
    let (z8, z12, z16) = [8, 12, 16].map(zeros).into();
    let (_, reply) = round_trip(
        sender_with(|s| s.location = true),
        &format!("80020038 00000000 80010008 {z8} 80040010 {z16} 80070010 {z16}"),
        &format!(
            "00020038 035EC350 00020008 0200000000AA0000
             00050010 C0000202 {z12} 00080010 C0000201 {z12}"
        ),
    );
    let expected = Location {
        source: Some(ip("192.0.2.1")),
        source_port: NonZeroU16::new(50000),
        destination: Some(ip("192.0.2.2")),
        destination_port: NonZeroU16::new(862),
        source_mac: Some([2, 0, 0, 0, 0, 0xAA]),
        source_eui_64: None,
    };
    assert_eq!(reply.told.location, Some(expected));
}

#[test]
fn location_over_ipv6_without_a_mac_has_an_empty_eui_64() {
    let mut sender = sender_with(|s| s.location = true);
    let probe = probe(&mut sender, Security::Open);
    let request = Request {
        source: "[2001:db8::1]:862".parse().unwrap(),
        destination: "[2001:db8::2]:862".parse().unwrap(),
        source_mac: None,
        ..Request::on_test_link(&probe, NOW)
    };
    let (reply, _) = serve(&mut Reflector::default(), &request, Security::Open).unwrap();
    let (z8, z11) = [8, 11].map(zeros).into();
    let expected = format!(
        "00020038 035E035E 00030008 {z8} 00060010 20010DB8 {z11} 02 00090010 20010DB8 {z11} 01"
    );
    assert_eq!(reply[44..], hex(&expected));
    let told = read(&mut sender, &reply, Security::Open).unwrap().told;
    assert_eq!(told.location.unwrap().source, Some(ip("2001:db8::1")));
}

#[test]
fn a_hidden_location_tells_nothing() {
    let policy = Policy {
        hide_location: true,
        ..Policy::default()
    };
    let (_, told) = under(policy, sender_with(|s| s.location = true));
    assert_eq!(told.location, Some(Location::default()));
}

#[test]
fn timestamp_information_is_told_in_words() {
    let sender = sender_with(|s| s.timestamp_information = true);
    let (_, reply) = round_trip(sender, "80030004 00000000", "00030004 01020102");
    let told = reply.told.timestamp_information.unwrap();
    let words = format!("{} {} {}", told.sync_in, told.method_out, SyncSource(0));
    assert_eq!(words, "ntp software unknown-0");
    assert_eq!(
        TimestampInformation::of_this_host(&ClockState::default()),
        [5, 2, 5, 2]
    );
}

#[test]
fn class_of_service_sets_the_replys_dscp_unless_refused() {
    let sender = sender_with(|s| s.class_of_service = Some(10));
    let (reflection, reply) = round_trip(sender.clone(), "80040004 28000000", "00040004 2AE40000");
    let mut expected = ClassOfService {
        requested_dscp: 10,
        received_dscp: 46,
        received_ecn: 1,
        refused: false,
    };
    assert_eq!(
        (reflection.dscp, reply.told.class_of_service),
        (10, Some(expected))
    );

    let policy = Policy {
        refuse_dscp: true,
        ..Policy::default()
    };
    let (reflected, told) = under(policy, sender);
    expected.refused = true;
    assert!(matches!(
        reflected,
        Reflected::Reply(Reflection { dscp: 46, .. })
    ));
    assert_eq!(
        (told.class_of_service, expected.to_bytes()[1]),
        (Some(expected), 0xE5)
    );
}

#[test]
fn direct_measurement_comes_first_and_is_flagged_without_counters() {
    let mut sender = sender_with(|s| s.destination_node = Some(ip("192.0.2.9")));
    let counted = DirectCounters {
        sender_sent: 0x11,
        reflector_received: 0x22,
        reflector_sent: 0x33,
    };
    for (data_sent, reflected, offset, counters) in [
        (
            0x11,
            "0005000C 00000011 00000022 00000033",
            Some(48),
            Some(counted),
        ),
        (0, "8005000C 00000000 00000000 00000000", None, None),
    ] {
        let probe = probe_at(0, &mut sender, Security::Open, Some(data_sent));
        assert_eq!(
            probe[44..60],
            hex(&format!("8005000C {data_sent:08X} {}", zeros(8)))
        );
        let (reply, reflection) = exchange(&probe, Security::Open).unwrap();
        assert_eq!(
            (&reply[44..60], reflection.direct_measurement),
            (&hex(reflected)[..], offset)
        );
        assert_eq!(
            read(&mut sender, &reply, Security::Open).unwrap().counters,
            counters
        );
    }
}

fn reporting() -> Sender {
    let report = AccessReport {
        network: AccessNetwork::NonThreeGpp,
        available: true,
    };
    let (timer, retransmissions) = (Duration::from_secs(3), 4);
    sender_with(|s| s.access_report = Some(AccessReporter::new(report, timer, retransmissions)))
}

fn seconds_with_a_tlv(sender: &mut Sender) -> Vec<u64> {
    (0..30)
        .filter(|&second| probe_at(second, sender, Security::Open, None).len() > 44)
        .collect()
}

#[test]
fn an_access_report_is_repeated_four_times_and_then_abandoned() {
    let mut sender = reporting();
    assert_eq!(seconds_with_a_tlv(&mut sender), [0, 3, 6, 9, 12]);
    assert_eq!(
        sender.access_report.unwrap().state(),
        AccessState::Abandoned
    );
}

#[test]
fn an_acknowledged_access_report_is_not_repeated() {
    let (_, reply) = round_trip(reporting(), "80060004 20010000", "00060004 20010000");
    assert!(reply.told.access_report_acknowledged);
    let mut sender = reporting();
    read(&mut sender, &request("00060004 20010000"), Security::Open).unwrap();
    assert_eq!(seconds_with_a_tlv(&mut sender), []);
    assert_tlvs("80060004 30010000", "80060004 30010000", ReplyPath::Routed);
}

#[test]
fn a_destination_node_address_is_the_replys_source_if_it_is_ours() {
    let v6 = format!("090010 20010DB8 {} 09", zeros(11));
    for (address, tlv, is_ours, is_source) in [
        ("192.0.2.9", "090004 C0000209", true, true),
        ("192.0.2.8", "090004 C0000208", false, false),
        ("2001:db8::9", &v6, true, false),
    ] {
        let sender = sender_with(|s| s.destination_node = Some(ip(address)));
        let flags = if is_ours { "00" } else { "80" };
        let (reflection, reply) = round_trip(sender, &format!("80{tlv}"), &format!("{flags}{tlv}"));
        assert_eq!(reflection.source, is_source.then(|| ip(address)));
        assert_eq!(
            (reply.destination_obeyed, reply.return_path_obeyed),
            (Some(is_ours), None)
        );
    }
}

fn via(address: Option<&str>, labels: &str) -> ReplyPath {
    ReplyPath::Via {
        address: address.map(ip),
        labels: labels.parse().unwrap_or_default(),
    }
}

#[test]
fn a_return_address_and_label_stack_are_honoured() {
    let path = via(Some("192.0.2.7"), "256/512");
    let (reflection, reply) = round_trip(
        sender_with(|s| (s.return_path, s.return_traffic_class) = (path.clone(), 7)),
        "800A0014 80020004 C0000207 80030008 00100EFF 00200FFF",
        "000A0014 00020004 C0000207 00030008 00100EFF 00200FFF",
    );
    assert_eq!(
        (reflection.path, reply.return_path_obeyed),
        (path, Some(true))
    );
}

#[test]
fn a_return_path_that_the_host_refuses_is_flagged_and_not_taken() {
    for (path, value) in [
        (via(Some("198.51.100.1"), ""), "020004 C6336401"),
        (via(None, "99"), "030004 000631FF"),
    ] {
        let sender = sender_with(|s| s.return_path = path);
        let (reflection, reply) = round_trip(
            sender,
            &format!("800A0008 80{value}"),
            &format!("800A0008 00{value}"),
        );
        assert_eq!(
            (reflection.path, reply.return_path_obeyed),
            (ReplyPath::Routed, Some(false))
        );
    }
}

#[test]
fn doubled_and_conflicting_return_sub_tlvs_follow_the_rfc() {
    assert_tlvs(
        "800A0010 80030004 001001FF 80030004 002001FF",
        "000A0010 00030004 001001FF 80030004 002001FF",
        via(None, "256"),
    );
    assert_tlvs(
        "800A0010 80020004 C0000207 80010004 00000001",
        "000A0010 80020004 C0000207 00010004 00000001",
        ReplyPath::SameLink,
    );
    assert_tlvs(
        "800A0010 80020004 C0000207 80020004 C0000208",
        "400A0010 00020004 C0000207 40020004 C0000208",
        ReplyPath::Routed,
    );
    assert_tlvs("800A0004 80030000", "400A0004 40030000", ReplyPath::Routed);
    let too_deep = format!("800A0048 80030044 {}", "001000FF".repeat(17));
    assert_tlvs(&too_deep, &too_deep, ReplyPath::Routed);
}

#[test]
fn a_length_that_is_wrong_for_its_type_is_malformed() {
    for kind in [2, 3, 4, 5, 6, 7, 9] {
        let [sent, reflected] =
            ["80", "40"].map(|flags| format!("{flags}{kind:02X}0003 000000 80010000"));
        assert_tlvs(&sent, &reflected, ReplyPath::Routed);
    }
}

#[test]
fn a_stateless_reflector_copies_the_number_and_follows_nothing_up() {
    let mut reflector = Reflector::default();
    reflector.policy.stateless = true;
    let probe = request(&format!("80070010 {}", "FF".repeat(16)));
    for _ in 0..2 {
        let (reply, _) = reflect_with(&mut reflector, &probe).unwrap();
        assert_eq!((reply[3], &reply[48..]), (7, &[0; 16][..]));
    }
    assert_eq!(reflector.sessions().count(), 0);
}
