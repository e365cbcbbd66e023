//! The whole network from one router: its topology, a session to each router, and `locate`.

mod endpoints;
mod locate;
mod reasons;
mod show;

use srpm_simulator::{Impairment, Network, millis};

/// r1 reaches r5 by r2, and then by r3 or r4. Link N takes N ms, and has the subnet 10.0.N.0.
const DIAMOND: [(u8, u8); 5] = [(1, 2), (2, 3), (3, 5), (2, 4), (4, 5)];

fn link(number: usize) -> Impairment {
    Impairment::delay(millis(number as u64))
}

fn diamond() -> Network {
    let mut net = Network::new(1, &DIAMOND);
    for (number, &ends) in (1..).zip(&DIAMOND) {
        net.impair(ends, link(number));
    }
    net
}

fn spoil(net: &mut Network, number: usize, percent: f64) {
    net.impair_one_way(DIAMOND[number - 1], link(number).with_loss(percent));
}
