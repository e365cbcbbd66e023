//! Seeded networks with one or two lossy links on a path, and what `locate` makes of each.

use std::collections::BTreeSet;
use std::time::Duration;

use fastrand::Rng;
use srpm_view::locate::Located;

use crate::addresses::{router_v4, router_v6};
use crate::{Impairment, Network, micros};

/// From the router that searches to its neighbour, and so on.
type Link = (u8, u8);

#[derive(Debug)]
pub struct Run {
    pub seed: u64,
    /// Of every equal-cost branch.
    pub path: BTreeSet<Link>,
    /// Each with the percent of round trips over it that fail, and whether that comes in bursts.
    pub faults: Vec<(Link, f64, bool)>,
    pub located: Located,
    pub took: Duration,
}

impl Run {
    pub fn tested(&self) -> BTreeSet<Link> {
        self.links(|_| true)
    }

    pub fn is_exact(&self) -> bool {
        self.named() == self.faulty()
    }

    pub fn blames_a_healthy_link(&self) -> bool {
        !self.named().is_subset(&self.faulty())
    }

    /// It misses a faulty link, and does not say that it could not tell.
    pub fn misses_silently(&self) -> bool {
        !self.faulty().is_subset(&self.named()) && self.located.conclusive
    }

    fn faulty(&self) -> BTreeSet<Link> {
        self.faults.iter().map(|fault| fault.0).collect()
    }

    fn named(&self) -> BTreeSet<Link> {
        self.links(|address| self.located.suspects.contains(&address))
    }

    fn links(&self, is_wanted: impl Fn(String) -> bool) -> BTreeSet<Link> {
        let number = |name: &str| name[1..].parse().expect("a name such as r1");
        let hops = self.located.hops.iter();
        let wanted = hops.filter(|hop| {
            hop.local_address
                .is_some_and(|it| is_wanted(it.to_string()))
        });
        wanted
            .map(|hop| (number(&hop.from), number(&hop.to)))
            .collect()
    }
}

/// Router 1 searches the way to another. No other router runs an engine.
pub fn run(seed: u64) -> Run {
    let mut random = Rng::with_seed(seed);
    let routers = random.u8(4..=50);
    let links = topology(routers, &mut random);
    let mut net = Network::new(seed, &links);
    (2..=routers).for_each(|router| net.stop_engine(router));
    let has_equal_costs = random.bool();
    let costs = links.iter().map(|&link| {
        (
            link,
            if has_equal_costs {
                10
            } else {
                10 * random.u32(1..=3)
            },
        )
    });
    net.set_metrics(&Vec::from_iter(costs));
    let healthy = |random: &mut Rng| {
        let delay = micros(random.u64(200..20_000));
        // One link in five is not perfect either.
        let loss = if random.u8(..5) == 0 {
            0.1 * random.f64()
        } else {
            0.0
        };
        Impairment::delay(delay)
            .with_jitter(delay / 10)
            .with_loss(loss)
    };
    for &link in &links {
        net.impair(link, healthy(&mut random));
    }

    // The longer of two, since most routers of a random network are near.
    let paths = [(); 2]
        .map(|()| random.u8(2..=routers))
        .map(|to| (branches(&net, to), to));
    let (path, to) = paths
        .into_iter()
        .max_by_key(|it| it.0.len())
        .expect("two paths");
    let chosen = random.choose_multiple(path.iter().copied(), 1 + usize::from(seed % 2 == 1));
    let faults = chosen.into_iter().map(|(a, b)| {
        let percent = match random.u8(..10) {
            0 => 100.0,
            1..4 => 5.0,
            _ => 5.0 + 45.0 * random.f64().powi(2),
        };
        let lossy = Impairment {
            burst_length: (percent < 100.0 && random.u8(..4) == 0).then_some(3.0),
            ..healthy(&mut random).with_loss(percent)
        };
        let directions = [&[(a, b)][..], &[(b, a)], &[(a, b), (b, a)]][random.usize(..3)].to_vec();
        directions
            .iter()
            .for_each(|&it| net.impair_one_way(it, lossy));
        let delivered = (1.0 - percent / 100.0).powi(directions.len() as i32);
        (
            (a, b),
            100.0 * (1.0 - delivered),
            lossy.burst_length.is_some(),
        )
    });
    let faults = Vec::from_iter(faults);

    let prefix = match random.bool() {
        true => format!("{}/32", router_v4(to)),
        false => format!("{}/128", router_v6(to)),
    };
    net.run(Duration::from_secs(1));
    let began = net.now();
    let (located, _) = net.locate(1, &format!("prefix {prefix}"));
    Run {
        seed,
        path,
        faults,
        located,
        took: net.now() - began,
    }
}

/// Anything from a tree, in which no link can be avoided, to a mesh with twice as many links.
fn topology(routers: u8, random: &mut Rng) -> Vec<Link> {
    // A router joins one of the last few, or any: that gives long networks and wide ones.
    let reach = random.choice([6, 12, u8::MAX]).expect("three values");
    let earlier =
        |router: u8, random: &mut Rng| random.u8(router.saturating_sub(reach).max(1)..router);
    let mut links = BTreeSet::from_iter((2..=routers).map(|it| (earlier(it, random), it)));
    for _ in 0..random.u8(..=routers) {
        let router = random.u8(2..=routers);
        links.insert((earlier(router, random), router));
    }
    links.into_iter().collect()
}

/// By the simulated routers' own forwarding tables.
fn branches(net: &Network, to: u8) -> BTreeSet<Link> {
    let (mut links, mut frontier) = (BTreeSet::new(), vec![1]);
    while let Some(router) = frontier.pop() {
        let next_hops = net.next_hops(router, to).into_iter();
        frontier.extend(next_hops.filter(|&next| links.insert((router, next))));
    }
    links
}
