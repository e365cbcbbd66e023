//! Routing by measured costs, with the profile's default timers.

mod lines;
mod quick;
mod still;

use srpm_simulator::{Impairment, Network, millis, seconds};

const TWO_LINES: [&str; 2] = ["interface all", "profile default cost"];
const DIRECT: (u8, u8) = (1, 3);
const STRAIGHT: [u8; 1] = [3];
const AROUND: [u8; 1] = [2];

fn delay(millis_each_way: u64) -> Impairment {
    Impairment::delay(millis(millis_each_way))
}

/// Each link has this impairment, and the first results are in.
fn routed(seed: u64, links: &[(u8, u8)], each: Impairment) -> Network {
    let mut net = Network::new(seed, links);
    for &link in links {
        net.impair(link, each);
    }
    for router in net.routers() {
        net.configure(router, &TWO_LINES);
    }
    net.run(seconds(6));
    net
}

fn triangle(seed: u64) -> Network {
    routed(seed, &[(1, 2), (2, 3), DIRECT], delay(5))
}

fn way(net: &mut Network) -> Vec<u8> {
    net.next_hops(1, 3)
}

fn cost(net: &mut Network) -> Option<u32> {
    net.cost(DIRECT)
}
