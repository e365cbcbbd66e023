//! Times an hour of three routers that measure their links and a policy, with default timers.

use std::time::Instant;

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Impairment, Network, Policy, micros, millis, seconds};

const LINKS: [(u8, u8); 3] = [(1, 2), (2, 3), (1, 3)];

fn main() {
    let mut net = Network::new(1, &LINKS);
    for link in LINKS {
        net.impair(
            link,
            Impairment::delay(millis(5))
                .with_jitter(micros(500))
                .with_loss(1.0),
        );
        net.measure(link, &[]);
    }
    net.set_policy(
        1,
        &Policy::new(10, router_v4(3), &[(200, &[16002, 16003]), (100, &[16003])]),
    );
    net.configure(1, &["policy all"]);
    net.configure(3, &["responder stamp"]);

    let began = Instant::now();
    net.run(seconds(3600));
    let took = began.elapsed().as_secs_f64();

    let sessions = net
        .routers()
        .into_iter()
        .flat_map(|router| net.sessions(router));
    let (count, probes) = sessions.fold((0, 0), |(count, probes), it| {
        (count + 1, probes + it.results.sent)
    });
    println!(
        "An hour of {count} sessions and {probes} probes took {took:.2} s: {:.0} times real time.",
        3600.0 / took
    );
}
