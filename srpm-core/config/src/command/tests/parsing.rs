use super::*;
use crate::command::{Query, definitions};

fn query(line: &str) -> Query {
    match parse(&spelt_out(line)) {
        Ok(Command::Query(query)) => query,
        other => panic!("{line}: {other:?}"),
    }
}

#[test]
fn abbreviations_and_any_order_give_the_canonical_line() {
    assert_eq!(
        running([
            " perf  int\teth0 pr a pe FE80:0::01\r",
            "p pro a int 03.300",
            "p r a 10.1.2.3/8"
        ]),
        "PM profile a interval 3.3\nPM responder allow 10.0.0.0/8\n\
         PM interface eth0 peer fe80::1 profile a\n"
    );
}

#[test]
fn a_name_may_look_like_a_keyword() {
    let line = "PM session source destination 192.0.2.1 profile profile";
    assert_eq!(running([line]).trim_end(), line);
    let config = configured([line, "PM interface peer profile peer"]);
    assert_eq!(config.sessions["source"].source, None);
    assert_eq!(config.interfaces["peer"].profile.as_deref(), Some("peer"));
}

#[test]
fn queries_carry_their_options() {
    let sessions = |name: Option<&str>, detail, json| match name.map(str::to_owned) {
        Some(name) => Query::Session { name, detail, json },
        None => Query::Sessions {
            state: None,
            detail,
            json,
        },
    };
    assert_eq!(query("show PM"), Query::Summary { json: false });
    assert_eq!(query("sh perf su j"), Query::Summary { json: true });
    assert_eq!(
        query("show PM interfaces json"),
        Query::Interfaces {
            name: None,
            json: true
        }
    );
    assert_eq!(query("show PM responder"), Query::Responder { json: false });
    assert_eq!(query("show PM sessions json"), sessions(None, false, true));
    assert_eq!(
        query("show PM sessions det json"),
        sessions(None, true, true)
    );
    assert_eq!(
        query("show PM sessions d detail"),
        sessions(Some("d"), true, false)
    );
    assert_eq!(
        query("show PM sessions link-a@b"),
        sessions(Some("link-a@b"), false, false)
    );
    assert_eq!(
        query("clear PM counters"),
        Query::ClearCounters { name: None }
    );
    assert_eq!(
        query("clear PM counters a"),
        Query::ClearCounters {
            name: Some("a".into())
        }
    );
}

#[test]
fn a_refusal_names_its_cause_and_changes_nothing() {
    let long_name = format!("PM profile {}", "n".repeat(65));
    let long_line = format!("PM interface eth0{}", " ".repeat(4096));
    let deep_stack = format!("PM tree t labels {}", ["16"; 17].join("/"));
    let before = configured([
        "PM session a destination 192.0.2.1",
        "PM profile p window 5",
    ]);
    for (line, cause) in [
        (
            "PM interface e0 pear",
            "unknown word \"pear\"; expected peer, profile or the end",
        ),
        (
            "PM interface e0 profile a profile b",
            "unknown word \"profile\"; expected peer or",
        ),
        ("PM interface", "the line is incomplete; expected IFNAME"),
        ("", "the line is incomplete"),
        ("show PM s", "\"s\" is ambiguous; write sessions or summary"),
        ("no show PM", "unknown word \"show\""),
        ("no PM responder allow", "expected PREFIX"),
        (
            "PM profile p window 3601",
            "window \"3601\" is out of range (1 to 3600)",
        ),
        (
            "PM profile p window 99999999999999999999999",
            "out of range",
        ),
        (
            "PM profile p window 1.5",
            "not a whole number from 1 to 3600",
        ),
        ("PM profile p interval 0.999", "out of range (1 to 3600000)"),
        ("PM profile p interval 3,3", "not a number"),
        ("PM profile p interval NaN", "not a number"),
        (
            "PM profile p interval 1.0000001",
            "more than 6 decimal places",
        ),
        (&long_name, "too long (65 bytes, at most 64)"),
        (&long_line, "longer than 4096 bytes"),
        ("PM profile a\"b", "contains '\"'"),
        ("PM profile \u{1b}[2J", "profile \"\\u{1b}[2J\" contains"),
        (
            "PM interface abcdefghijklmnop",
            "too long (16 bytes, at most 15)",
        ),
        ("PM interface eth0:1", "contains ':'"),
        ("PM interface e0 peer 224.0.0.5", "not a unicast address"),
        ("PM session link-a destination 192.0.2.1", "reserved"),
        (
            "PM session a destination 192.0.2",
            "not an IPv4 or IPv6 address",
        ),
        ("PM session a destination fe80::1", "link-local"),
        (
            "PM session a destination ::ffff:192.0.2.1",
            "write it as 192.0.2.1",
        ),
        (
            "PM session a destination ::1 source 192.0.2.1",
            "both be IPv4 or both IPv6",
        ),
        ("PM responder allow 10.0.0.1", "not a prefix"),
        (
            "PM profile p mode sideways",
            "expected loopback, one-way, timestamp-and-forward or two-way",
        ),
        (
            "PM profile p loss inferred alternate-marking",
            "expected the end of the line",
        ),
        ("PM session tree-a destination 192.0.2.1", "reserved"),
        ("PM tree t! labels 16", "tree \"t!\" contains '!'"),
        ("PM tree t labels 16002/3", "has the reserved label 3"),
        ("PM tree t labels 16002/", "not a stack such as 16002/16003"),
        (&deep_stack, "at most 16 labels"),
        (
            "PM session a destination ::1 l3-service 16 l2-service 17",
            "unknown word \"l2-service\"",
        ),
        (
            "PM session a destination ::1 return-address 192.0.2.1",
            "return-address 192.0.2.1 and destination ::1 must both be",
        ),
        ("PM endpoint ::1 return-address 192.0.2.1", "must both be"),
        (
            "PM policy color 1 endpoint :: return-address 192.0.2.1",
            "must both be",
        ),
        (
            "PM responder stamp vrf default",
            "write \"responder stamp\"",
        ),
        ("PM timestamp-and-forward opcode 127", "(111 to 126)"),
        ("PM timestamp-and-forward opcode 111 offset 17", "is odd"),
        (
            "PM timestamp-and-forward opcode 111 offset 38",
            "(16 to 36)",
        ),
        ("PM profile p anomaly delay upper 1 lower 2", "is above"),
        ("PM profile q anomaly loss upper 0.1 lower 0.11", "is above"),
        ("PM tree-sid 15", "out of range (16 to 1048575)"),
        (
            "PM policy color 1 endpoint 224.0.0.1",
            "not a unicast address",
        ),
        ("PM psid 16", "the line is incomplete; expected headend"),
        (
            "PM psid 16 headend ::1 color 1 endpoint 0.0.0.0",
            "both be IPv4 or both IPv6",
        ),
        (
            "PM psid 16 headend ::1 color 1 endpoint ::2 segment-list-id 1",
            "unknown word",
        ),
    ] {
        let mut config = before.clone();
        let error = enter(&mut config, line).unwrap_err().to_string();
        assert!(error.contains(cause), "{line}: {error}");
        assert_eq!(config, before, "{line}");
    }
}

#[test]
fn definitions_are_in_frr_grammar() {
    let all = Vec::from_iter(
        definitions()
            .into_iter()
            .map(|definition| definition.syntax),
    );
    for syntax in [
        "PM interface IFNAME [{peer <A.B.C.D|X:X::X:X>|profile NAME}]",
        "no PM interface IFNAME [{peer <A.B.C.D|X:X::X:X>|profile NAME}]",
        "no PM profile NAME window [(1-3600)]",
        "no PM responder allow <A.B.C.D/M|X:X::X:X/M>",
        "no PM profile NAME loss [<inferred|direct [alternate-marking]>]",
        "PM tree NAME labels LABELS [{source <A.B.C.D|X:X::X:X>|profile NAME}]",
        "no PM key-chain NAME key (1-255) [<secret TEXT|hex HEX>]",
        "show PM sessions [NAME] [detail] [json]",
    ] {
        assert!(all.contains(&spelt_out(syntax)), "{syntax}");
    }
}
