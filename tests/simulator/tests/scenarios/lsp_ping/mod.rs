//! LSP Ping: the two commands, and the responder as requests built from the RFCs' figures find it.

mod admission;
mod base_protocol;
mod initiator;
mod multipath;
mod other_vendors;
mod ping;
mod psid_fecs;
mod traceroute;

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Network, Policy, seconds};
use srpm_view::ping::PingResults;

const RESPONDER: &str = "responder lsp-ping";

/// So many routers in a row, of which all but r1 answer.
fn row(routers: u8) -> Network {
    let links = Vec::from_iter((1..routers).map(|it| (it, it + 1)));
    let mut net = Network::new(1, &links);
    for router in 2..=routers {
        configure(&mut net, router, &[RESPONDER]);
    }
    net
}

/// And lets the lines take effect.
#[track_caller]
fn configure(net: &mut Network, router: u8, lines: &[impl AsRef<str>]) {
    net.configure(router, lines);
    net.run(seconds(1));
}

/// From the first router to the second.
fn add_policy(
    net: &mut Network,
    ends: (u8, u8),
    color: u32,
    candidates: &[(u32, &[u32])],
) -> Policy {
    let policy = Policy::new(color, router_v4(ends.1), candidates);
    net.set_policy(ends.0, &policy);
    net.run(seconds(1));
    policy
}

fn psid_line(label: u32, (headend, endpoint): (u8, u8), color: u32) -> String {
    let [headend, endpoint] = [headend, endpoint].map(router_v4);
    format!("psid {label} headend {headend} color {color} endpoint {endpoint}")
}

/// At both ends.
fn give_psid(net: &mut Network, label: u32, ends: (u8, u8), color: u32, options: &str) {
    let line = format!("{} {options}", psid_line(label, ends, color));
    for router in [ends.0, ends.1] {
        configure(net, router, &[&line]);
    }
}

/// Whether it succeeded, and each reply's router and return code.
#[track_caller]
fn outcome(results: &PingResults) -> (bool, Vec<(u8, u8)>) {
    let router = |from| (1..=u8::MAX).find(|&it| router_v4(it) == from).unwrap();
    let replies = results.replies.iter();
    let answers = replies.map(|it| (router(it.from), it.return_code));
    (results.success, answers.collect())
}

fn has_logged(net: &Network, router: u8, words: &str) -> bool {
    net.log(router).iter().any(|(_, line)| line.contains(words))
}
