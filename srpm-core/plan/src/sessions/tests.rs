use std::collections::BTreeMap;

use srpm_config::{Config, PolicyKey};
use srpm_dataplane::{
    IfIndex, Interface, LabelHop, LabelRoute, Membership, Neighbour, RouteProtocol, Topology,
};
use srpm_protocol::mpls::{Label, Labels};

use super::*;
use crate::labels::PrefixSids;
use crate::policies::{CandidatePath, Policy};
use crate::reports::{IgpInterface, IgpReport, Neighbor};
use crate::{Facts, Idle, Reports, headend_policies};

const ETH0: IfIndex = IfIndex(2);

#[derive(Default)]
struct Router {
    topology: Topology,
    reports: Reports,
    peers: PeerSearch,
}

impl Router {
    fn with_addresses(addresses: &[&str]) -> Self {
        let mut router = Self::default();
        let add =
            |eth0: Interface, text: &&str| eth0.with_address(text.parse::<ipnet::IpNet>().unwrap());
        let eth0 = addresses.iter().fold(Interface::new(ETH0, "eth0"), add);
        router.topology.insert_interface(eth0);
        router
    }

    fn isis_neighbours(&mut self, addresses: &[&str]) {
        let neighbor = |text: &&str| Neighbor {
            addresses: vec![text.parse().unwrap()],
            id: None,
        };
        let interfaces = vec![IgpInterface {
            index: ETH0.0,
            neighbors: addresses.iter().map(neighbor).collect(),
            ..Default::default()
        }];
        self.reports.isis = Some(IgpReport {
            interfaces,
            ..IgpReport::default()
        });
    }

    /// The paths of a policy's sessions, from its most preferred candidate, of this many labels.
    fn policy_paths(&mut self, lines: &[&str], depths: &[usize]) -> Vec<Result<Path, Idle>> {
        let hop = LabelHop {
            interface: ETH0,
            via: None,
            labels: Labels::default(),
        };
        let route = LabelRoute::new(RouteProtocol::ISIS, vec![hop]);
        self.topology
            .insert_label_route(Label::FIRST_UNRESERVED, route);
        let endpoint = [192, 0, 2, 3].into();
        let mut policy = Policy::new(PolicyKey { color: 1, endpoint });
        let candidates = (0..).zip(depths).map(|(nth, &depth)| CandidatePath {
            preference: u32::MAX - nth,
            labels: Some(vec![16; depth]),
            ..CandidatePath::default()
        });
        policy.candidates = candidates.collect();
        let config = Config::from_lines(&[&["policy all"], lines].concat()).unwrap();
        let facts = Facts {
            config: &config,
            topology: &self.topology,
            reports: &self.reports,
            prefix_sids: &PrefixSids::default(),
            policies: &headend_policies(&[policy], &config, &self.topology),
        };
        let plans = BTreeMap::from_iter(sessions(facts, &mut self.peers)).into_values();
        plans.rev().map(|plan| plan.path).collect()
    }

    /// "SOURCE > PEER", or the reason for being idle.
    fn measure(&mut self, options: &str) -> String {
        let config = Config::from_lines(&[&format!("interface eth0 {options}")]).unwrap();
        let facts = Facts {
            config: &config,
            topology: &self.topology,
            reports: &self.reports,
            prefix_sids: &PrefixSids::default(),
            policies: &BTreeMap::new(),
        };
        let mut plans = BTreeMap::from_iter(sessions(facts, &mut self.peers));
        let path = plans.remove("link-eth0").unwrap().path;
        path.map_or_else(
            |reason| {
                reason
                    .fix()
                    .map_or(reason.to_string(), |fix| format!("{reason}; {fix}"))
            },
            |p| {
                format!(
                    "{} > {}",
                    p.ends.source.unwrap(),
                    p.ends.destination.unwrap()
                )
            },
        )
    }
}

#[test]
fn a_subnet_of_two_gives_the_other_address() {
    for (addresses, expected) in [
        (&["10.0.0.1/30"][..], "10.0.0.1 > 10.0.0.2"),
        (&["10.0.0.6/30"], "10.0.0.6 > 10.0.0.5"),
        (
            &["fe80::1/64", "2001:db8::1/127", "10.0.0.0/31"],
            "10.0.0.0 > 10.0.0.1",
        ),
        (
            &["fe80::1/64", "2001:db8::1/127"],
            "2001:db8::1 > 2001:db8::",
        ),
    ] {
        assert_eq!(Router::with_addresses(addresses).measure(""), expected);
    }
}

#[test]
fn a_wide_subnet_takes_its_one_routing_neighbour_and_keeps_it() {
    let mut router = Router::with_addresses(&["192.0.2.1/24", "10.0.0.1/24"]);
    assert!(router.measure("").contains("`peer ADDRESS`"));
    router.isis_neighbours(&["10.0.0.7"]);
    assert_eq!(router.measure(""), "10.0.0.1 > 10.0.0.7");
    router.isis_neighbours(&[]);
    assert_eq!(router.measure(""), "10.0.0.1 > 10.0.0.7");
    router.isis_neighbours(&["10.0.0.7", "10.0.0.8"]);
    assert_eq!(
        router.measure(""),
        "eth0 has 2 neighbors; choose one with `peer ADDRESS`"
    );
    assert_eq!(router.measure("peer 10.0.0.8"), "10.0.0.1 > 10.0.0.8");
}

#[test]
fn an_unnumbered_link_keeps_its_peer_when_the_adjacency_goes() {
    let mut router = Router::with_addresses(&["192.0.2.1/32"]);
    router.isis_neighbours(&["192.0.2.2"]);
    assert_eq!(router.measure(""), "192.0.2.1 > 192.0.2.2");
    router.isis_neighbours(&[]);
    assert_eq!(router.measure(""), "192.0.2.1 > 192.0.2.2");

    router.topology = Router::with_addresses(&["10.0.0.1/24"]).topology;
    assert!(router.measure("").starts_with("no neighbor found"));
}

#[test]
fn without_an_igp_the_gateway_of_a_route_is_the_peer() {
    let mut router = Router::with_addresses(&["10.0.0.1/24", "fe80::1/64"]);
    let gateways = ["10.0.0.9", "fe80::9"].map(|text| text.parse().unwrap());
    router.topology.set_gateways(ETH0, gateways.into());
    assert_eq!(router.measure(""), "10.0.0.1 > 10.0.0.9");
}

#[test]
fn a_link_local_neighbour_counts_only_on_a_link_without_a_subnet() {
    let neighbour = Neighbour::new(ETH0, "fe80::2".parse().unwrap(), [2; 6].into());
    let measure = |addresses| {
        let mut router = Router::with_addresses(addresses);
        router.topology.insert_neighbour(neighbour);
        router.measure("")
    };
    assert_eq!(measure(&["fe80::1/64"]), "fe80::1 > fe80::2");
    assert!(measure(&["fe80::1/64", "10.0.0.1/24"]).contains("`peer ADDRESS`"));
}

#[test]
fn each_thing_that_is_missing_is_named() {
    let mut router = Router::with_addresses(&["10.0.0.1/30"]);
    assert_eq!(
        router.measure("profile gold"),
        "profile gold does not exist"
    );
    assert_eq!(
        router.measure("peer 10.0.0.1"),
        "peer 10.0.0.1 is an address of this router"
    );
    assert_eq!(
        router.measure("peer fe80::2"),
        "eth0 has no address from which to reach fe80::2"
    );
    assert_eq!(
        Router::with_addresses(&[]).measure(""),
        "eth0 has no address"
    );
    assert_eq!(
        Router::default().measure(""),
        "interface eth0 does not exist"
    );
}

const PSID: &str = "psid 14001 headend 10.0.0.1 color 1 endpoint 192.0.2.3";

#[test]
fn a_policy_with_too_many_labels_is_idle_and_says_so() {
    let mut router = Router::with_addresses(&["10.0.0.1/30"]);
    for (lines, deepest) in [(&[][..], 16), (&[PSID], 15)] {
        let paths = router.policy_paths(lines, &[deepest, deepest + 1]);
        assert_eq!(paths[0].as_ref().unwrap().labels.len(), deepest);
        let reason = paths[1].as_ref().unwrap_err().to_string();
        assert!(
            reason.ends_with("the path has more than 16 labels"),
            "{reason}"
        );
    }
}

#[test]
fn policy_sessions_past_the_limit_are_idle_and_one_reports_a_shared_psid() {
    let mut router = Router::with_addresses(&["10.0.0.1/30"]);
    let mut paths = router.policy_paths(&[PSID], &[1; srpm_config::MAX_DERIVED_SESSIONS + 1]);
    let reason = paths.pop().unwrap().unwrap_err().to_string();
    assert_eq!(reason, "the limit of 20000 policy sessions is reached");
    let reports = Vec::from_iter(paths.into_iter().map(|it| it.unwrap().counter.is_ok()));
    assert!(reports[0] && !reports[1..].contains(&true));
}

#[test]
fn members_whose_names_would_be_the_same_both_have_a_session() {
    let mut topology = Topology::default();
    for (index, bond, member) in [(10, "a-b", "c"), (20, "a", "b-c"), (30, "d", "e-f")] {
        let bundle = IfIndex(index);
        topology.insert_interface(Interface::new(bundle, bond));
        topology.insert_interface(Interface {
            membership: Some(Membership {
                bundle,
                standby: false,
            }),
            ..Interface::new(IfIndex(index + 1), member)
        });
    }
    let facts = Facts {
        config: &Config::from_lines(&["interface a-b", "interface a", "interface d"]).unwrap(),
        topology: &topology,
        reports: &Reports::default(),
        prefix_sids: &PrefixSids::default(),
        policies: &BTreeMap::new(),
    };
    let plans = BTreeMap::from_iter(sessions(facts, &mut PeerSearch::default()));
    let members = plans.iter().filter(|(name, _)| name.starts_with("member-"));
    let members = members.map(|(name, plan)| (name.as_str(), plan.subject.interface().unwrap()));
    let expected = [
        ("member-a-b-c", "c"),
        ("member-a:b-c", "b-c"),
        ("member-d-e-f", "e-f"),
    ];
    assert_eq!(Vec::from_iter(members), expected);
}
