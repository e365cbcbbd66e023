//! A reason or a note says what was seen, names the cause where that can be known, and gives any
//! guess as a guess.

mod directions;
mod refusals;
mod settings;
mod silence;

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Network, Policy, seconds};

use crate::triangle::triangle;

const PROTOCOLS: [&str; 2] = ["stamp", "rfc6374"];
const PRIMARY: &str = "policy-10-192.0.2.3-200";
const STANDBY: &str = "policy-10-192.0.2.3-100";

/// r1 measures a policy to r3 with these paths, best first, and r3 has its responder.
fn measuring(protocol: &str, paths: &[&[u32]]) -> Network {
    let mut net = triangle();
    let candidates = Vec::from_iter([200, 100].into_iter().zip(paths.iter().copied()));
    net.set_policy(1, &Policy::new(10, router_v4(3), &candidates));
    net.configure(3, &[format!("responder {protocol}")]);
    net.set_profile(1, &[format!("protocol {protocol}")]);
    net.configure(1, &["policy all"]);
    net
}

/// Of one of r1's sessions, once it has had the time to fail.
#[track_caller]
fn reason(net: &mut Network, session: &str) -> String {
    net.run(seconds(5));
    net.session(1, session).reason.expect("a reason")
}
