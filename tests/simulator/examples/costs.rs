//! How quickly measured costs move traffic, and how still they are, over many seeded runs.

use std::time::Duration;

use srpm_simulator::{Impairment, Network, micros, millis, seconds};

const RUNS: u64 = 200;
const DIRECT: (u8, u8) = (1, 3);

fn routed(seed: u64, links: &[(u8, u8)], each: Impairment) -> Network {
    let mut net = Network::new(seed, links);
    links.iter().for_each(|&link| net.impair(link, each));
    for router in net.routers() {
        net.configure(router, &["interface all", "profile default cost"]);
    }
    net.run(millis(6000 + 137 * seed));
    net
}

fn time_to(net: &mut Network, next_hop: u8) -> Duration {
    net.run_until(seconds(600), |net| net.next_hops(1, 3) == [next_hop])
}

fn report(what: &str, mut times: Vec<Duration>) {
    times.sort_unstable();
    let [median, worst] = [times.len() / 2, times.len() - 1].map(|nth| times[nth].as_secs_f64());
    println!("| {what} | {median:.1} s | {worst:.1} s |");
}

fn main() {
    let good = Impairment::delay(millis(5));
    println!("| Event | Median | Worst |\n| --- | --- | --- |");
    for (fault, bad) in [
        ("5 to 60 ms", Impairment::delay(millis(60))),
        ("15 % loss", good.with_loss(15.0)),
        ("Silence", good.with_loss(100.0)),
    ] {
        let run = |seed| {
            let mut net = routed(seed, &[(1, 2), (2, 3), DIRECT], good);
            net.impair_one_way(DIRECT, bad);
            let left = time_to(&mut net, 2);
            net.run(seconds(20));
            net.impair(DIRECT, good);
            (left, time_to(&mut net, 3))
        };
        let (left, back) = (0..RUNS).map(run).unzip();
        report(&format!("{fault}: left"), left);
        report(&format!("{fault}: used again"), back);
    }

    let (mut worst, mut all, mut probes) = (0, 0, 0);
    for seed in 0..RUNS {
        let mean = 1000 + 250 * seed;
        let link = Impairment::delay(micros(mean * 4 / 5)).with_jitter(micros(mean * 2 / 5));
        let mut net = routed(seed, &[DIRECT], link);
        let count = |net: &mut Network| -> u64 {
            let cost = net.interface(DIRECT).cost.unwrap_or_default();
            cost.changes.values().sum()
        };
        let (before, sent) = (count(&mut net), net.tally(DIRECT).sent);
        net.run(seconds(3540));
        let changes = count(&mut net) - before;
        (worst, all) = (worst.max(changes), all + changes);
        // As many are replies to the other end.
        probes += (net.tally(DIRECT).sent - sent) / 2;
    }
    let rate = probes as f64 / (RUNS * 3540) as f64;
    println!(
        "\nFirst hour of {RUNS} links with 20 % jitter: {all} changes, at most {worst} on one; {rate:.1} probes a second"
    );
}
