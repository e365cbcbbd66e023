//! Paths that the headend computes, judged by where the data goes and how much of it arrives.

mod faults;
mod moves;
mod several;

use srpm_engine::policies::Constraints;
use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Data, Impairment, Network, Policy, Stream, millis, seconds};
use srpm_view::computed::ComputedPath;

use crate::links::QUICK;
use crate::watch::Watch;

/// From r1 to r4: directly in 20 ms, which is the IGP's way; by r2 in 4 ms; and by r3 in 8 ms.
const LINKS: [((u8, u8), u64); 5] = [
    ((1, 4), 20),
    ((1, 2), 2),
    ((2, 4), 2),
    ((1, 3), 4),
    ((3, 4), 4),
];
const BY_R2: &str = "r1 r2 r4";
const BY_R3: &str = "r1 r3 r4";
/// Without it, r4 sends no reply under r1's labels.
const ALLOW: &str = "responder allow 192.0.2.0/24";
const PSID_LINE: &str = "psid 14001 headend 192.0.2.1 color 1 endpoint 192.0.2.4";

/// Every link's delay is flooded. r1 has a profile `paths`, and no policy yet.
fn three_ways() -> Network {
    let mut net = Network::new(1, &LINKS.map(|it| it.0));
    for (link, delay) in LINKS {
        net.impair(link, Impairment::delay(millis(delay)));
        net.measure(link, &QUICK);
    }
    net.configure(4, &["responder stamp", "responder rfc6374"]);
    net.configure(1, &["profile paths interval 100", "profile paths window 1"]);
    flood(&mut net);
    net
}

/// Waits for the links to be measured, and has the IGP flood what they advertise.
fn flood(net: &mut Network) {
    net.run(seconds(4));
    net.converge();
}

fn set_delay(net: &mut Network, link: (u8, u8), delay_ms: u64) {
    net.impair(link, Impairment::delay(millis(delay_ms)));
    flood(net);
}

fn dynamic(lines: impl FnOnce(&mut Constraints)) -> Policy {
    let mut constraints = Constraints::default();
    lines(&mut constraints);
    Policy::new(1, router_v4(4), &[]).with_dynamic(200, constraints)
}

/// Gives r1 the policy and the `compute` line, and waits for the first path.
#[track_caller]
fn compute(net: &mut Network, policy: &Policy) {
    net.set_policy(1, policy);
    net.configure(1, &["compute profile paths"]);
    net.reaches(seconds(1), way(policy, 200), BY_R2);
    net.run(seconds(2));
}

fn computed(net: &mut Network, policy: &Policy, preference: u32) -> ComputedPath {
    let paths = net
        .ask(1, |reply| srpm_view::Request::Policies(None, reply))
        .items;
    let paths = paths.into_iter().filter(|it| it.color == policy.color);
    let mut paths = paths.flat_map(|it| it.candidate_paths);
    (paths
        .find(|it| it.preference == preference)
        .and_then(|it| it.computed))
    .unwrap_or_default()
}

fn way(policy: &Policy, preference: u32) -> impl FnMut(&mut Network) -> String {
    move |net| computed(net, policy, preference).routers.join(" ")
}

/// The neighbours to which r1 sends the policy's data, seen on the wire.
fn first_hops(net: &mut Network, policy: &Policy) -> Vec<u8> {
    let neighbours = [2, 3, 4];
    neighbours.iter().for_each(|&it| net.start_capture((1, it)));
    let stream = net.start_data(&Data::by_policy(1, policy));
    net.run(millis(100));
    assert_eq!(lost(net, stream), 0);
    let has_data = |&it: &u8| {
        let packets = net.take_captured((1, it));
        (packets.iter()).any(|sent| {
            sent.packet
                .as_udp()
                .is_some_and(|it| it.0.destination.port() == 9)
        })
    };
    neighbours.into_iter().filter(has_data).collect()
}

/// It ends the stream.
fn lost(net: &mut Network, stream: Stream) -> u64 {
    net.stop_data(stream);
    net.run(millis(200));
    assert!(net.data_totals(stream).sent > 0);
    net.data_totals(stream).lost()
}
