//! The mirror of the IPsec policies.

use std::future::poll_fn;

use srpm_dataplane::IpsecDirection::{In, Out};
use srpm_dataplane::{IpsecDirection, IpsecPolicies};

use crate::lab::{Lab, ip, soon};

const NETS: &str = "src 192.0.2.0/24 dst 198.51.100.0/24";
const ESP: &str = "tmpl src 192.0.2.1 dst 192.0.2.2 proto esp mode tunnel";

fn covers(policies: &IpsecPolicies, direction: IpsecDirection, from: &str, to: &str) -> bool {
    policies.cover(direction, from.parse().unwrap(), to.parse().unwrap())
}

fn covers_probe(policies: &IpsecPolicies) -> bool {
    covers(policies, Out, "192.0.2.1:4000", "198.51.100.1:862")
}

async fn change(policies: &mut IpsecPolicies, words: &str) {
    ip(&format!("xfrm policy {words}"));
    await_change(policies).await;
}

async fn await_change(policies: &mut IpsecPolicies) {
    while !policies.update().unwrap() {
        soon(poll_fn(|cx| policies.poll_ready(cx))).await;
    }
}

#[tokio::test]
async fn a_policy_covers_what_its_selector_and_direction_say() {
    let _lab = Lab::new();
    ip(&format!(
        "xfrm policy add {NETS} dir out {ESP}
         xfrm policy add src 2001:db8::/32 dst ::/0 proto udp sport 862 dir in action block
         xfrm policy add src 0.0.0.0/0 dst 0.0.0.0/0 proto tcp dir out {ESP}
         xfrm policy add src 0.0.0.0/0 dst 0.0.0.0/0 dir out mark 7 {ESP}
         xfrm policy add src 0.0.0.0/0 dst 0.0.0.0/0 dir out if_id 7 {ESP}"
    ));
    let policies = IpsecPolicies::open().unwrap();
    assert!(covers_probe(&policies));
    assert!(!covers(&policies, In, "192.0.2.1:4000", "198.51.100.1:862"));
    assert!(!covers(
        &policies,
        Out,
        "198.51.100.1:862",
        "192.0.2.1:4000"
    ));
    assert!(covers(&policies, In, "[2001:db8::1]:862", "[fe80::1]:9"));
    assert!(!covers(&policies, In, "[2001:db8::1]:863", "[fe80::1]:9"));
}

#[tokio::test]
async fn the_mirror_follows_each_kind_of_change() {
    let _lab = Lab::new();
    let mut policies = IpsecPolicies::open().unwrap();
    let (protection, bypass) = (
        format!("{NETS} dir out priority 5 {ESP}"),
        format!("{NETS} proto udp dport 862 dir out"),
    );
    let steps = [
        (format!("add {protection}"), true),
        (format!("add {bypass} priority 1"), false),
        (format!("update {bypass} priority 9"), true),
        (format!("delete {NETS} dir out"), false),
        (format!("add {protection}"), true),
        ("flush".to_owned(), false),
    ];
    for (words, is_covered) in steps {
        change(&mut policies, &words).await;
        assert_eq!(covers_probe(&policies), is_covered, "{words}");
    }

    change(
        &mut policies,
        &format!("add {NETS} dir out limit time-hard 1 {ESP}"),
    )
    .await;
    while covers_probe(&policies) {
        await_change(&mut policies).await;
    }
}
