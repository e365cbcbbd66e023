//! A setting that cannot work on a session says so.

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Policy, seconds};
use srpm_view::sessions::SessionView;

use crate::triangle::{only_session, triangle};

const LINK: &str = "interface r1-r2";
const POLICY: &str = "policy color 10 endpoint 192.0.2.3";
const ROUTED: &str = "session s destination 192.0.2.3";
const LABELLED: &str = "session s destination 192.0.2.3 labels 16003";
const RETURNING: &str = "session s destination 192.0.2.3 labels 16003 return-labels 16001";
const TREE: &str = "tree t labels 16002/30000";

/// The settings of its profile are separated by commas.
fn session(line: &str, settings: &str) -> SessionView {
    let mut net = triangle();
    net.set_policy(1, &Policy::new(10, router_v4(3), &[(100, &[16003])]));
    let profile = settings.split(", ").map(|it| format!("profile p {it}"));
    net.configure(1, &Vec::from_iter(profile));
    net.configure(1, &["key-chain k key 1 secret sesame"]);
    net.configure(1, &[format!("{line} profile p")]);
    net.run(seconds(1));
    only_session(&mut net)
}

#[test]
fn each_setting_that_cannot_work_is_named_once_with_its_cause() {
    #[rustfmt::skip]
    let cases = [
        (LINK, "protocol rfc6374, port 9, stamp location", "`port`, `stamp location`", "RFC 6374"),
        (LINK, "rfc6374 counter-unit octets", "`rfc6374 counter-unit octets`", "uses STAMP"),
        (LINK, "mode one-way", "`mode one-way`", "only the far end has"),
        (LINK, "mode one-way, protocol rfc6374", "`mode one-way`", "trusted clocks"),
        (LINK, "liveness multiplier 3 failover", "`failover`", "only a policy"),
        (LINK, "stamp twamp-light, stamp location", "`stamp location`", "no TLVs"),
        (POLICY, "mode one-way, liveness multiplier 3 failover", "`failover`", "no replies"),
        (POLICY, "failover on-anomaly", "`failover on-anomaly`", "no `anomaly` bound"),
        (POLICY, "advertise te-metric", "`advertise`", "only a link"),
        (POLICY, "protocol rfc6374, rfc6374 counter-unit octets", "`rfc6374 counter-unit octets`", "no data"),
        (POLICY, "protocol rfc6374, rfc6374 message loss, anomaly delay upper 9 lower 1", "`anomaly delay`", "no delay"),
        (LABELLED, "mode loopback, stamp class-of-service 8", "`stamp class-of-service`", "looped"),
        (RETURNING, "mode one-way", "`return-labels`", "no replies"),
        (RETURNING, "mode one-way, protocol rfc6374", "`return-labels`", "over UDP"),
        (ROUTED, "flow-label 7", "`flow-label`", "IPv4"),
        (ROUTED, "padding random", "`padding random`", "no `packet-size`"),
        (TREE, "mode loopback", "`mode`", "a tree"),
        (TREE, "authentication key-chain k", "`authentication`", "a tree"),
    ];
    for (line, settings, named, why) in cases {
        let session = session(line, settings);
        let notes = session.notes.iter();
        let notes = Vec::from_iter(notes.filter_map(|it| it.split_once(" cannot work here: ")));
        let is_right = matches!(notes[..], [(it, cause)] if it == named && cause.contains(why));
        assert!(is_right, "{settings}: {session}");
    }
}

#[test]
fn settings_that_work_get_no_note() {
    for (line, settings) in [
        (LINK, "advertise te-metric, stamp location, port 9"),
        (
            LINK,
            "protocol rfc6374, mode one-way, advertise one-way trust-clocks",
        ),
        (POLICY, "failover on-anomaly, anomaly loss upper 9 lower 1"),
        (POLICY, "advertise one-way trust-clocks"),
        (ROUTED, "padding random, packet-size 200"),
        (TREE, "rfc6374 message delay"),
    ] {
        assert_eq!(session(line, settings).notes, [""; 0], "{settings}");
    }
}

#[test]
fn a_tree_is_not_shown_as_authenticated() {
    assert_eq!(
        session(TREE, "authentication key-chain k").authenticated,
        None
    );
}

#[test]
fn a_sweep_that_cannot_be_made_says_why() {
    for (line, settings, why) in [
        (LINK, "ecmp entropy-label 4", "no equal-cost paths"),
        (ROUTED, "ecmp entropy-label 4", "add `labels`"),
        (
            POLICY,
            "protocol rfc6374, ecmp destination-sweep 4",
            "takes STAMP",
        ),
        (
            POLICY,
            "mode loopback, ecmp entropy-label 4",
            "add `return-labels`",
        ),
    ] {
        let [note] = session(line, settings).notes.try_into().unwrap();
        assert!(note.contains(why), "{settings}: {note}");
    }
}

#[test]
fn unused_one_way_delay_blames_the_clocks_only_if_they_are_at_fault() {
    for (setting, why) in [
        ("mode loopback", "`mode loopback` measures none"),
        (
            "protocol rfc6374",
            "only two-way STAMP tells of the far clock",
        ),
    ] {
        let mut net = triangle();
        net.measure((1, 2), &[setting, "advertise one-way synchronized"]);
        net.run(seconds(3));
        let notes = net.interface((1, 2)).notes;
        assert!(notes.iter().any(|it| it.contains(why)), "{notes:?}");
    }
}
