//! A path whose first label has two equal-cost next hops.

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Network, Policy, millis, seconds};
use srpm_view::State::{self, Active, Failed};

use super::two_paths::FAILOVER;
use super::{PROTOCOLS, PSID, give_psid, measure, psid_line, session};
use crate::links::delay;
use crate::triangle::assert_reason;
use crate::watch::Watch;

const FORKED: [u32; 1] = [16004];
const STANDBY: [u32; 2] = [16005, 16004];

fn policy() -> Policy {
    Policy::new(1, router_v4(4), &[(200, &FORKED), (100, &STANDBY)])
}

/// r4 is two hops away by r2 and by r3, and further by r5.
fn forked(protocol: &str) -> Network {
    let mut net = Network::new(1, &[(1, 2), (2, 4), (1, 3), (3, 4), (1, 5), (5, 4)]);
    net.set_metric((5, 4), 15);
    net.impair_one_way((3, 4), delay(350));
    net.set_policy(1, &policy());
    measure(&mut net, 4, &[&FAILOVER[..], &[protocol]].concat());
    give_psid(&mut net, 4, &psid_line(&policy(), PSID, ""));
    net.run(seconds(3));
    net
}

fn states(net: &mut Network) -> (State, Vec<State>) {
    let session = session(net, &policy(), 200);
    (
        session.state,
        session.first_hops.iter().map(|it| it.state).collect(),
    )
}

fn first_label(net: &mut Network) -> u32 {
    net.data_stack(1, &policy())[0]
}

#[test]
fn either_dead_hop_fails_the_session_and_moves_the_data() {
    for protocol in PROTOCOLS {
        for (dead, hops) in [(2, vec![Failed, Active]), (3, vec![Active, Failed])] {
            let mut net = forked(protocol);
            assert_eq!(states(&mut net), (Active, vec![Active; 2]));
            net.impair_one_way((dead, 4), delay(1).with_loss(100.0));
            net.reaches(seconds(1), first_label, STANDBY[0]);
            net.run(seconds(1));
            net.keeps(seconds(3), states, (Failed, hops));
            let shown = session(&mut net, &policy(), 200);
            let hop = shown.first_hops.iter().find(|it| it.state == Failed);
            let address = hop.and_then(|it| it.address).unwrap();
            assert_reason(&shown, &format!("no replies by next hop {address}"));

            // The IGP takes the hop out, and what is left of the path works.
            net.set_link_up((1, dead), false);
            net.reaches(seconds(4), first_label, FORKED[0]);
            assert_eq!(states(&mut net), (Active, vec![]));
        }
    }
}

#[test]
fn each_hop_has_its_own_delay() {
    let hops = session(&mut forked("protocol stamp"), &policy(), 200).first_hops;
    let forward = |nth: usize| {
        hops[nth]
            .results
            .delay
            .as_ref()?
            .forward
            .map(|it| it.avg_us)
    };
    assert_eq!([0, 1].map(forward), [Some(2000.0), Some(351_000.0)]);
}

#[test]
fn an_endpoint_that_restarts_or_forgets_the_psid_moves_nothing() {
    for protocol in PROTOCOLS {
        let mut net = forked(protocol);
        net.stop_engine(4);
        net.keeps(seconds(2), first_label, FORKED[0]);
        net.start_engine(4);
        net.keeps(seconds(3), first_label, FORKED[0]);
        net.configure(4, &[format!("no {}", psid_line(&policy(), PSID, ""))]);
        net.keeps(millis(3000), first_label, FORKED[0]);
    }
}

#[test]
fn half_a_path_is_better_than_none() {
    for protocol in PROTOCOLS {
        let mut net = forked(protocol);
        net.impair_one_way((2, 4), delay(1).with_loss(100.0));
        net.reaches(seconds(1), first_label, STANDBY[0]);
        net.impair_one_way((5, 4), delay(1).with_loss(100.0));
        net.reaches(seconds(2), first_label, FORKED[0]);
        net.keeps(seconds(5), first_label, FORKED[0]);
    }
}
