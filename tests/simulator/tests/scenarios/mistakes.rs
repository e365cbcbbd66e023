//! Valid lines that together do nothing, or harm: each is named with its fix, until that is typed.

use srpm_engine::policies::Constraints;
use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Network, Policy, seconds};
use srpm_view::{Remark, Request};

/// All that `srpm check` is told, but for the sessions' own remarks.
fn remarks(net: &mut Network) -> String {
    net.run(seconds(1));
    let mut all = net.ask(1, Request::Summary).remarks;
    let profiles = net.ask(1, Request::Profiles).work_out().profiles;
    all.extend(profiles.into_iter().flat_map(|it| it.remarks));
    let policies = net.ask(1, |reply| Request::Policies(None, reply)).items;
    all.extend(policies.into_iter().flat_map(|it| it.remarks));
    Remark::join(&all).unwrap_or_default()
}

#[test]
fn each_mistake_is_named_until_it_is_mended() {
    let (one, other) = ("interface r1-r2", "interface r1-r3");
    let standby = "compute standby color 9 endpoint 192.0.2.2 disjoint link";
    let own_profile = format!("{other} profile p");
    let cases: [(&[&str], &str, &str); 11] = [
        (
            &["profile defualt cost"],
            "if you meant `default`",
            "no profile defualt",
        ),
        (
            &["profile gold dscp 46"],
            "add `profile gold` to",
            "endpoint all profile gold",
        ),
        (
            &["profile default cost"],
            "such as `interface all`",
            "interface all",
        ),
        (&[one], &format!("add `{other}`"), other),
        (
            &[
                "interface all",
                "profile default cost",
                "profile p dscp 1",
                &own_profile,
            ],
            "add `cost` to its profile",
            "profile p cost",
        ),
        (
            &["interface all matching wg*"],
            "fits no interface",
            "no interface all matching wg*",
        ),
        (
            &["responder allow 192.0.2.0/24"],
            "add `responder stamp`",
            "responder stamp",
        ),
        (
            &["responder stamp vrf red"],
            "VRF that does not exist",
            "no responder stamp vrf red",
        ),
        (&[standby], "add `compute`", "compute"),
        (
            &["key-chain k key 1 secret sesame"],
            "no line uses key chain k",
            "responder stamp authentication key-chain k",
        ),
        (
            &["responder stamp authentication key-chain k"],
            "key chain k does not exist",
            "key-chain k key 1 secret sesame",
        ),
    ];
    for (lines, words, fix) in cases {
        let mut net = Network::new(1, &[(1, 2), (1, 3)]);
        assert_eq!(remarks(&mut net), "");
        net.configure(1, lines);
        let said = remarks(&mut net);
        assert!(said.contains(words), "{lines:?}: {said}");
        net.configure(1, &[fix]);
        assert_eq!(remarks(&mut net), "", "{lines:?}");
    }
}

#[test]
fn a_policy_that_lacks_what_its_lines_need_says_so() {
    let mut net = Network::new(1, &[(1, 2)]);
    let policy = Policy::new(1, router_v4(2), &[]).with_dynamic(200, Constraints::default());
    net.set_policy(1, &policy);
    assert!(remarks(&mut net).contains("nothing computes the dynamic candidate of preference 200"));
    net.configure(
        1,
        &[
            "compute profile p",
            "profile p liveness multiplier 3 failover",
        ],
    );
    net.configure(
        1,
        &["compute standby color 1 endpoint 192.0.2.2 disjoint link"],
    );
    let said = remarks(&mut net);
    assert!(
        said.contains("no second candidate") && said.contains("no less preferred"),
        "{said}"
    );
    net.set_policy(1, &policy.with_dynamic(100, Constraints::default()));
    assert_eq!(remarks(&mut net), "");
}
