//! SR Policies: their sessions, their PSIDs, and which path carries their data.

mod anomalies;
mod cuts;
mod direct_loss;
mod ecmp;
mod endpoint_restarts;
mod failover;
mod first_hops;
mod loopback;
mod psids;
mod restarts;
mod service_levels;
mod sessions;
mod two_paths;
mod way_back;

use srpm_simulator::addresses::{router_v4, router_v6};
use srpm_simulator::{Data, DataTotals, Network, Policy, millis};
use srpm_view::sessions::SessionView;

use crate::links::QUICK;

const PROTOCOLS: [&str; 2] = ["protocol stamp", "protocol rfc6374"];
const PSID: u32 = 14001;
/// The segment list from r1 to r3 in a [`chain`].
const TO_R3: [u32; 2] = [16002, 16003];

/// r1, r2 and r3 in a row, with a policy from r1 to r3 that nothing measures yet.
fn chain(candidates: &[(u32, &[u32])]) -> (Network, Policy) {
    let mut net = Network::new(1, &[(1, 2), (2, 3)]);
    let policy = Policy::new(1, router_v4(3), candidates);
    net.set_policy(1, &policy);
    (net, policy)
}

/// r1 measures its policies with these settings on top of [`QUICK`], and the endpoint answers.
fn measure(net: &mut Network, endpoint: u8, settings: &[&str]) {
    net.configure(endpoint, &["responder stamp", "responder rfc6374"]);
    net.set_profile(1, &[&QUICK, settings].concat());
    net.configure(1, &["policy all"]);
}

fn session(net: &mut Network, policy: &Policy, preference: u32) -> SessionView {
    net.session(1, &policy.session(preference))
}

/// For a policy of r1's.
fn psid_line(policy: &Policy, label: u32, options: &str) -> String {
    let Policy {
        color, endpoint, ..
    } = policy;
    let headend = match endpoint.is_ipv4() {
        true => router_v4(1),
        false => router_v6(1),
    };
    format!("psid {label} headend {headend} color {color} endpoint {endpoint} {options}")
}

/// Puts the line on the endpoint and on r1.
fn give_psid(net: &mut Network, endpoint: u8, line: &str) {
    for router in [endpoint, 1] {
        net.configure(router, &[line]);
    }
}

/// Sends 100 packets into r1's policy in a second, and waits for the last one.
fn send_data(net: &mut Network, policy: &Policy) -> DataTotals {
    let stream = net.start_data(&Data::by_policy(1, policy));
    net.run(millis(995));
    net.stop_data(stream);
    net.run(millis(205));
    net.data_totals(stream)
}

#[track_caller]
fn assert_delivers(net: &mut Network, policy: &Policy) {
    let totals = send_data(net, policy);
    assert_eq!((totals.sent, totals.received), (100, 100));
}
