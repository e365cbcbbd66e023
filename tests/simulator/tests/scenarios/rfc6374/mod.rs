//! RFC 6374 over SR: its modes and ways back, its refusals, and responders that are not ours.

mod counter_wrap;
mod modes;
mod other_queriers;
mod other_responders;
mod refusals;

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Network, Policy};

use crate::triangle::triangle;

const RESPONDER: &str = "responder rfc6374";
const ALLOW_R1: &str = "responder allow 192.0.2.1/32";
const POLICY: &str = "policy color 10 endpoint 192.0.2.3";

/// The triangle, with a policy from r1 to r3, these lines on r3, and one session on r1.
fn probing(far_lines: &[&str], line: &str, settings: &[&str]) -> Network {
    let mut net = triangle();
    net.set_policy(1, &Policy::new(10, router_v4(3), &[(100, &[16003])]));
    net.configure(3, far_lines);
    net.set_profile(1, &[&["protocol rfc6374"], settings].concat());
    net.configure(1, &[line]);
    net
}
