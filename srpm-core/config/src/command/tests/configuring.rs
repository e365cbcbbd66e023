use std::time::Duration;

use srpm_protocol::time::TimestampFormat;

use super::*;
use crate::settings::{
    CounterSize, CounterUnit, Ecmp, Loss, MAX_ALLOWED_PREFIXES, MAX_BGP_NEIGHBORS, MAX_KEY_CHAINS,
    MAX_KEYS, MAX_L2_SERVICES, MAX_PROFILES, MAX_PSIDS, MAX_SESSIONS, MAX_VRFS, Message, Mode,
    Profile, Protocol,
};

#[test]
fn values_reach_their_fields_in_their_units() {
    let config = configured([
        "PM profile p interval 3.3",
        "PM profile p window 5",
        "PM profile p timeout 70",
        "PM profile p liveness multiplier 1000",
        "PM profile p port 8620",
        "PM profile p dscp 0",
        "PM profile p advertise interval 7",
        "PM profile p advertise threshold 2.5 minimum-change 40",
        "PM profile p advertise loss threshold 20 minimum-change 0.000003",
        "PM responder stamp port 900",
        "PM responder rate-limit 50",
    ]);
    let profile = config.profile(Some("p")).unwrap();
    assert_eq!(profile.interval, Duration::from_micros(3300));
    assert_eq!(profile.window, Duration::from_secs(5));
    assert_eq!(profile.timeout, Duration::from_millis(70));
    assert_eq!(profile.liveness_multiplier, 1000);
    assert_eq!((profile.port, profile.dscp), (8620, 0));
    assert_eq!(profile.advertising.interval, Duration::from_secs(7));
    let (delay, loss) = (
        profile.advertising.delay_threshold,
        profile.advertising.loss_threshold,
    );
    assert_eq!((delay.percent, delay.minimum_change), (2.5, 40.0));
    assert_eq!((loss.percent, loss.minimum_change), (20.0, 0.000003));
    let responder = &config.responder;
    assert_eq!(
        (responder.stamp, responder.stamp_port, responder.rate_limit),
        (false, 900, 50)
    );
}

#[test]
fn choices_reach_their_fields() {
    let config = configured([
        "PM profile p protocol rfc6374",
        "PM profile p mode one-way",
        "PM profile p loss dir alt",
        "PM profile p ecmp entropy-label 256",
        "PM profile p timestamp-format ntp",
        "PM profile p packet-size 9000",
        "PM profile p rfc6374 message loss",
        "PM profile p rfc6374 counter-size 32",
        "PM profile p rfc6374 counter-unit octets",
        "PM profile p rfc6374 traffic-class-only",
        "PM profile loss loss direct",
    ]);
    let profile = config.profile(Some("p")).unwrap();
    assert_eq!(profile.protocol, Protocol::Rfc6374);
    assert_eq!(
        (profile.mode, profile.loss),
        (Mode::OneWay, Loss::AlternateMarking)
    );
    assert_eq!(
        (profile.ecmp, profile.packet_size),
        (Some(Ecmp::EntropyLabel(256)), Some(9000))
    );
    assert_eq!(profile.timestamp_format, Some(TimestampFormat::Ntp));
    assert_eq!(profile.rfc6374.message, Message::Loss);
    assert_eq!(profile.rfc6374.counter_size, CounterSize::Bits32);
    assert_eq!(profile.rfc6374.counter_unit, CounterUnit::Octets);
    assert!(profile.rfc6374.traffic_class_only);
    assert_eq!(config.profile(Some("loss")).unwrap().loss, Loss::Direct);
}

#[test]
fn the_default_profile_applies_only_where_none_is_named() {
    assert_eq!(
        Config::default().profile(Some("default")),
        Some(&Profile::BUILT_IN.into())
    );
    let config = configured(["PM profile default dscp 1", "PM profile p"]);
    assert_eq!(config.profile(None).unwrap().dscp, 1);
    assert_eq!(config.profile(Some("p")), Some(&Profile::BUILT_IN.into()));
    assert_eq!(config.profile(Some("absent")), None);
}

#[test]
fn typed_defaults_are_not_printed_but_their_profile_is() {
    assert_eq!(
        running([
            "PM profile default window 30",
            "PM profile p interval 5",
            "PM profile p interval 1000.0",
            "PM responder stamp port 862",
            "PM interface eth0 profile default",
        ]),
        "PM profile p\nPM interface eth0\n"
    );
}

#[test]
fn a_line_replaces_the_one_for_the_same_thing() {
    let lines = [
        "PM interface eth0 peer 192.0.2.1",
        "PM interface eth0 profile p",
    ];
    assert_eq!(configured(lines), configured([lines[1]]));
}

#[test]
fn no_with_other_values_removes_nothing() {
    let lines = [
        "PM interface eth0 peer 192.0.2.1 profile p",
        "PM profile p dscp 2",
        "PM profile q",
        "PM responder stamp",
    ];
    let removals = [
        "no PM interface eth0 peer 192.0.2.1",
        "no PM interface eth0 profile default",
        "no PM interface eth1",
        "no PM profile p dscp 1",
        "no PM profile q dscp",
        "no PM profile r dscp",
        "no PM responder stamp port",
        "no PM responder allow ::/0",
    ];
    assert_eq!(
        configured([&lines[..], &removals].concat()),
        configured(lines)
    );
}

#[test]
fn a_profile_goes_by_name_or_with_its_last_line() {
    let (dscp, port) = ("PM profile p dscp 1", "PM profile p port 1");
    assert_eq!(running([dscp, port, "no PM profile p"]), "");
    assert_eq!(
        configured([dscp, port, "no PM profile p port"]),
        configured([dscp])
    );
    assert_eq!(running([dscp, "no PM profile p dscp 1"]), "");
}

#[test]
fn a_full_configuration_takes_replacements_and_no_additions() {
    /// Returns the configuration, full again.
    fn check(limit: usize, line: impl Fn(usize) -> String, addition: &str) -> Config {
        let mut config = configured((0..limit).map(&line));
        let before = config.clone();
        let error = enter(&mut config, addition).unwrap_err().to_string();
        assert!(error.contains(&format!("limit of {limit} ")), "{error}");
        enter(&mut config, &line(0)).unwrap();
        assert!(config == before);
        enter(&mut config, &format!("no {}", line(0))).unwrap();
        enter(&mut config, addition).unwrap();
        config
    }
    let mut full = check(
        MAX_SESSIONS,
        |n| format!("PM interface e{n}"),
        "PM endpoint ::1",
    );
    for addition in [
        "PM interface e0",
        "PM session s destination ::1",
        "PM policy color 1 endpoint ::1",
        "PM tree t labels 16",
        "PM tree-sid 16",
    ] {
        let error = enter(&mut full, addition).unwrap_err().to_string();
        assert!(error.starts_with("the limit of 100000 "), "{error}");
    }
    let neighbor = |n| format!("PM bgp-ls local-as 1 neighbor 192.0.2.{n} remote-as 1");
    check(MAX_BGP_NEIGHBORS, neighbor, &neighbor(99));
    check(
        MAX_PROFILES,
        |n| format!("PM profile p{n}"),
        "PM profile q dscp 1",
    );
    check(
        MAX_PSIDS,
        |n| format!("PM psid 16 headend ::1 color 1 endpoint 2001:db8::{n:x}"),
        "PM psid 17 headend ::1 color 1 endpoint ::",
    );
    let key = |n| format!("PM key-chain k key {} secret s", n + 1);
    check(MAX_KEYS, key, "PM key-chain k key 255 hex 00");
    let chain = |n| format!("PM key-chain k{n} send-key 1");
    check(MAX_KEY_CHAINS, chain, "PM key-chain k key 1 hex 00");
    let vrf = |n| format!("PM responder stamp vrf v{n}");
    check(MAX_VRFS, vrf, "PM responder stamp vrf red");
    let service = |n| format!("PM l2-service {}", n + 17);
    check(MAX_L2_SERVICES, service, "PM l2-service 16");
    let allow = |n| format!("PM responder allow 2001:db8::{n}/128");
    check(MAX_ALLOWED_PREFIXES, allow, "PM responder allow ::/0");
}

#[test]
fn an_interface_whose_name_begins_like_all_is_still_an_interface() {
    let config = configured([
        "PM interface a",
        "PM interface al profile p",
        "PM interface all",
    ]);
    assert_eq!(Vec::from_iter(config.interfaces.keys()), ["a", "al"]);
    assert_eq!(Vec::from_iter(config.interface_groups.keys()), [&None]);
}

#[test]
fn a_pattern_is_checked_and_each_has_its_own_line() {
    let lines = [
        "PM interface all matching wg*",
        "PM interface all matching e[0-3] profile p",
    ];
    assert_eq!(running(lines).lines().count(), 2);
    for bad in ["e[0", "*a*b*c*", "a/b"] {
        let line = format!("PM interface all matching {bad}");
        assert!(enter(&mut Config::default(), &line).is_err(), "{bad}");
    }
}

#[test]
fn a_line_that_is_entered_again_names_the_options_that_it_drops() {
    let dropped = |old: &str, new: &str| {
        let Ok(Command::Configure(change)) = parse(&format!("{KEYWORD} {new}")) else {
            panic!("{new}");
        };
        Config::from_lines(&[old])
            .unwrap()
            .options_dropped_by(&change)
    };
    let liveness = "profile p liveness multiplier 3 failover";
    assert_eq!(
        dropped(liveness, "profile p liveness multiplier 5"),
        ["failover"]
    );
    let session = "session s destination ::1 labels 16 profile p";
    assert_eq!(
        dropped(session, "session s destination ::2"),
        ["labels", "profile"]
    );
    let psid = "headend ::1 color 1 endpoint ::2";
    assert_eq!(
        dropped(&format!("psid 16 {psid} force"), &format!("psid 17 {psid}")),
        ["force"]
    );
    assert_eq!(dropped("compute margin 5", "compute"), ["margin"]);
    for (old, new) in [
        (liveness, "profile p liveness multiplier 5 failover"),
        (liveness, "profile q liveness multiplier 5"),
        (session, "session t destination ::1"),
        ("compute margin 5", "compute margin 10"),
        ("profile p protocol icmp", "profile p protocol stamp"),
    ] {
        assert!(dropped(old, new).is_empty(), "{new}");
    }
}

#[test]
fn a_profile_shows_its_settings_with_the_defaults_filled_in() {
    let lines = [
        "profile p interval 10",
        "profile p cost base 5",
        "profile p advertise loss disable",
    ];
    let settings = Config::from_lines(&lines).unwrap().profiles["p"].settings_in_effect();
    let find = |name| {
        let found = settings.iter().find(|it| it.name == name)?;
        Some((found.value.as_str(), found.is_configured))
    };
    assert_eq!(find("interval"), Some(("10", true)));
    assert_eq!(find("window"), Some(("30", false)));
    assert_eq!(find("cost"), Some(("base 5 step 100", true)));
    assert_eq!(find("advertise loss"), Some(("disable", true)));
    assert_eq!(find("failover on-anomaly"), None);
}

#[test]
fn two_configurations_that_apply_one_line_share_its_session() {
    let line = format!("{KEYWORD} session a destination 192.0.2.1");
    let Command::Configure(change) = parse(&line).unwrap() else {
        panic!("{line}");
    };
    let [first, second] = [(); 2].map(|()| {
        let mut config = Config::default();
        config.apply(&change).unwrap();
        assert_eq!(config.render(), format!("{line}\n"));
        config
    });
    assert!(std::sync::Arc::ptr_eq(
        &first.sessions["a"],
        &second.sessions["a"]
    ));
}
