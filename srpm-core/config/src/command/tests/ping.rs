use std::time::Duration;

use super::*;
use crate::command::{Ping, PingReplyMode, PingTarget, Query, Reverse};
use crate::settings::PolicyKey;

const POLICY: &str = "mpls policy color 10 endpoint 192.0.2.3";

fn ping(line: &str) -> Ping {
    match parse(line).unwrap() {
        Command::Query(Query::Ping(ping)) => *ping,
        other => panic!("{line} is {other:?}"),
    }
}

#[test]
fn options_come_in_any_order() {
    let options = "reverse fec size 200 reply-mode router-alert source 192.0.2.1 timeout 50 \
                   traffic-class 5 interval 10 max-loss 20 count 3";
    let expected = Ping {
        trace: false,
        target: PingTarget::Policy {
            key: PolicyKey {
                color: 10,
                endpoint: [192, 0, 2, 3].into(),
            },
            preference: Some(100),
        },
        count: 3,
        interval: Duration::from_millis(10),
        timeout: Duration::from_millis(50),
        size: Some(200),
        traffic_class: 5,
        source: Some([192, 0, 2, 1].into()),
        reply_mode: PingReplyMode::RouterAlert,
        reverse: Some(Reverse::ReverseFec),
        max_loss: Some(20),
        max_ttl: 30,
        multipath: false,
        locate: false,
        json: true,
    };
    let line = format!("ping {POLICY} preference 100 {options} json");
    assert_eq!(ping(&line), expected);
}

#[test]
fn the_defaults_are_those_of_the_manual() {
    let options = "count 5 interval 1000 timeout 2000 traffic-class 0 reply-mode udp";
    let line = "ping mpls adjacency 15000";
    assert_eq!(ping(line), ping(&format!("{line} {options}")));
    let line = "traceroute mpls labels 16002/16003";
    assert_eq!(ping(line), ping(&format!("{line} max-ttl 30")));
    assert!(ping(line).trace);
}

#[test]
fn checking_the_way_back_needs_a_reply_mode_that_suits_it() {
    let line = format!("ping {POLICY} reverse reply-path");
    assert_eq!(ping(&line).reverse, Some(Reverse::ReplyPath));
    for options in ["fec reply-mode none", "reply-path reply-mode udp"] {
        let error = parse(&format!("ping {POLICY} reverse {options}")).unwrap_err();
        assert!(error.to_string().contains("leave out \"reply-mode"));
    }
}

#[test]
fn m_before_a_number_is_still_max_ttl() {
    let trace = ping("traceroute mpls prefix 192.0.2.3/32 m 5");
    assert_eq!((trace.max_ttl, trace.multipath), (5, false));
    assert!(ping("traceroute mpls prefix 192.0.2.3/32 multipath m 5").multipath);
}

#[test]
fn a_bound_on_loss_needs_replies() {
    let error = parse(&format!("ping {POLICY} max-loss 0 reply-mode none")).unwrap_err();
    assert!(error.to_string().contains("leave out \"reply-mode none"));
}

#[test]
fn a_psid_has_an_origin_only_with_a_preference() {
    let psid = "PM psid 14001 headend 192.0.2.1 color 10 endpoint 192.0.2.3";
    let error = enter(&mut Config::default(), &format!("{psid} discriminator 7")).unwrap_err();
    assert!(error.to_string().contains("add \"preference N\""));

    let line = format!("{psid} preference 100 protocol-origin 1 discriminator 7");
    let other = format!("no {psid} preference 100 discriminator 8");
    assert_eq!(running([&line, &other]), format!("{line}\n"));
}
