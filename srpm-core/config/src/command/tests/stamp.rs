//! STAMP's paths, profile settings and responder.

use std::time::Duration;

use srpm_protocol::mpls::Label;
use srpm_protocol::time::TimestampFormat;

use super::*;
use crate::settings::{
    AccessNetwork, AccessReport, Ecmp, Mode, Padding, Profile, Service, ZeroSsid,
};

#[test]
fn an_endpoint_is_known_by_its_address_and_algorithm() {
    let mut config = configured([
        "PM endpoint ::1 profile replaced",
        "PM endpoint ::1 algorithm 0 return-address ::2 return-labels 16",
        "PM endpoint ::1 algorithm 128 profile p",
    ]);
    let [(plain, first), (flexible, second)] = Vec::from_iter(&config.endpoints)[..] else {
        panic!("{:?}", config.endpoints);
    };
    assert_eq!((plain.algorithm, flexible.algorithm), (0, 128));
    assert_eq!(first.return_address, "::2".parse().ok());
    assert_eq!(first.return_labels, "16".parse().ok());
    assert_eq!(
        (&first.profile, second.profile.as_deref()),
        (&None, Some("p"))
    );
    enter(&mut config, "no PM endpoint ::1").unwrap();
    assert_eq!(
        config,
        configured(["PM endpoint ::1 algorithm 128 profile p"])
    );
}

#[test]
fn services_and_return_addresses_reach_their_fields() {
    let config = configured([
        "PM session a destination ::1 l3-service 100 vrf red return-address ::2",
        "PM session b destination ::1 l2-service 200 vrf default",
        "PM policy color 1 endpoint :: return-address ::3",
        "PM l2-service 300",
    ]);
    let (a, b) = (&config.sessions["a"], &config.sessions["b"]);
    assert_eq!(a.service, Label::new(100).map(Service::L3));
    assert_eq!(b.service, Label::new(200).map(Service::L2));
    assert_eq!((a.vrf.as_deref(), &b.vrf), (Some("red"), &None));
    assert_eq!(a.return_address, "::2".parse().ok());
    let policy = config.policies.values().next().unwrap();
    assert_eq!(policy.return_address, "::3".parse().ok());
    assert!(config.l2_services.into_iter().eq(Label::new(300)));
}

#[test]
fn each_profile_line_changes_its_own_field() {
    let check = |line: &str, change: fn(&mut Profile)| {
        let mut expected = Profile::BUILT_IN;
        change(&mut expected);
        let config = configured([format!("PM profile p {line}")]);
        assert_eq!(config.profile(Some("p")), Some(&expected.into()), "{line}");
    };
    check("mode timestamp-and-forward", |p| {
        p.mode = Mode::TimestampAndForward
    });
    check("ecmp destination-sweep 8", |p| {
        p.ecmp = Some(Ecmp::DestinationSweep(8))
    });
    check("source-port 9", |p| p.stamp.source_port = Some(9));
    check("flow-label 7", |p| p.stamp.flow_label = Some(7));
    check("zero-checksum", |p| p.stamp.zero_checksum = true);
    check("padding random", |p| p.stamp.padding = Padding::Random);
    check("stamp twamp-light", |p| p.stamp.twamp_light = true);
    check("stamp zero-ssid stop", |p| {
        p.stamp.zero_ssid = ZeroSsid::Stop
    });
    check("stamp follow-up-telemetry off", |p| {
        p.stamp.follow_up_telemetry = false
    });
    check("stamp location", |p| p.stamp.location = true);
    check("stamp timestamp-information", |p| {
        p.stamp.timestamp_information = true
    });
    check("stamp class-of-service 46", |p| {
        p.stamp.class_of_service = Some(46)
    });
    check("stamp access-report 3gpp", |p| {
        p.stamp.access_report = Some(AccessReport {
            network: AccessNetwork::ThreeGpp,
            available: true,
            retransmit: Duration::from_secs(3),
            attempts: 4,
        });
    });
    check("stamp access-report non-3gpp att 2 unav retr 9", |p| {
        p.stamp.access_report = Some(AccessReport {
            network: AccessNetwork::NonThreeGpp,
            available: false,
            retransmit: Duration::from_secs(9),
            attempts: 2,
        });
    });
}

#[test]
fn anomaly_bounds_do_not_change_how_a_profile_measures() {
    let config = configured([
        "PM profile default anomaly delay upper 2000 lower 1000",
        "PM profile default anomaly loss upper 0.5 lower 0.5",
    ]);
    let profile = config.profile(None).unwrap();
    let (delay, loss) = (
        profile.delay_anomaly.unwrap(),
        profile.loss_anomaly.unwrap(),
    );
    assert_eq!((delay.upper, delay.lower), (2000.0, 1000.0));
    assert_eq!((loss.upper, loss.lower), (0.5, 0.5));
    assert_eq!(profile.without_advertising(), Profile::BUILT_IN);
}

#[test]
fn each_responder_line_changes_its_own_field() {
    let check = |line: &str, change: fn(&mut Config)| {
        let mut expected = Config::default();
        change(&mut expected);
        let config = configured([format!("PM responder stamp {line}")]);
        assert_eq!(config.responder, expected.responder, "{line}");
    };
    check("stateless", |c| c.responder.stateless = true);
    check("zero-checksum", |c| c.responder.zero_checksum = true);
    check("hide-location", |c| c.responder.hide_location = true);
    check("refuse-class-of-service", |c| {
        c.responder.refuse_class_of_service = true
    });
    check("one-way port 861", |c| c.responder.one_way_port = Some(861));
    check("one-way profile p", |c| {
        c.responder.one_way_profile = Some("p".into())
    });
    check("vrf red", |c| c.responder.vrfs = ["red".into()].into());
}

#[test]
fn authentication_names_a_chain_and_what_it_covers() {
    let config = configured([
        "PM profile default authentication key-chain a tlvs-only",
        "PM responder stamp authentication key-chain b",
    ]);
    let sender = config
        .profile(None)
        .unwrap()
        .stamp
        .authentication
        .clone()
        .unwrap();
    let responder = config.responder.authentication.unwrap();
    assert_eq!((sender.key_chain.as_str(), sender.tlvs_only), ("a", true));
    assert_eq!(
        (responder.key_chain.as_str(), responder.tlvs_only),
        ("b", false)
    );
}

#[test]
fn timestamp_and_forward_is_one_line() {
    let action = |lines: &[&str]| {
        let action = configured(lines).timestamp_and_forward.unwrap();
        (action.opcode, action.offset, action.format)
    };
    let full = "PM timestamp-and-forward opcode 126 timestamp-format ptp offset 36";
    assert_eq!(action(&[full]), (126, 36, TimestampFormat::Ptp));
    let plain = "PM timestamp-and-forward opcode 111";
    assert_eq!(action(&[full, plain]), (111, 16, TimestampFormat::Ntp));
}

#[test]
fn options_at_their_defaults_are_not_printed() {
    assert_eq!(
        running([
            "PM profile p timestamp-format ntp",
            "PM profile p stamp access-report 3gpp retransmit 3 attempts 4",
            "PM responder stamp one-way profile default",
            "PM timestamp-and-forward opcode 111 offset 16 timestamp-format ntp",
            "PM session a destination ::1 vrf default",
            "PM endpoint ::1 algorithm 0 profile default",
        ]),
        "PM profile p timestamp-format ntp\nPM profile p stamp access-report 3gpp\n\
         PM timestamp-and-forward opcode 111\nPM session a destination ::1\nPM endpoint ::1\n"
    );
}
