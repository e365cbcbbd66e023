//! One trial of the loss estimator: a link with default timers, and a loss that never changes.

use crate::{Impairment, Network, seconds};

const LINK: (u8, u8) = (1, 2);
const HOUR: u64 = 3600;
/// The unit of RFC 8570 §4.4, in percent.
const LOSS_UNIT: f64 = 0.000_003;

#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub seed: u64,
    pub injected_percent: f64,
    pub burst_length: Option<f64>,
    /// After two hours.
    pub advertised_percent: Option<f64>,
    /// Of the advertised loss in the second hour. A withdrawal and a return are two.
    pub changes: usize,
}

impl Run {
    /// By the formula in the manual, for the probes of two hours.
    pub fn is_within_error(&self) -> bool {
        let (rate, clumping) = (
            self.injected_percent / 100.0,
            self.burst_length.map_or(1.0, |it| 2.0 * it - 1.0),
        );
        let by_chance = 200.0 * (clumping * rate / (2 * HOUR) as f64).sqrt();
        let error = by_chance + (self.injected_percent / 10.0).max(0.1);
        (self.advertised_percent).is_some_and(|it| (it - self.injected_percent).abs() <= error)
    }
}

/// Half of the seeds give a loss spread evenly from 0 to 30 %, and half one spread evenly over the
/// powers of ten from 0.03 % up. Half of each lose in bursts, with a mean length from 2 to 10.
pub fn run(seed: u64) -> Run {
    let mut random = fastrand::Rng::with_seed(seed);
    let injected_percent = match seed % 2 {
        0 => 30.0 * random.f64(),
        _ => 30.0 * 0.001_f64.powf(random.f64()),
    };
    let burst_length = (seed % 4 >= 2).then(|| 2.0 + 8.0 * random.f64());
    let mut net = Network::new(seed, &[LINK]);
    net.impair_one_way(
        LINK,
        Impairment {
            burst_length,
            ..Impairment::default().with_loss(injected_percent)
        },
    );
    net.configure(2, &["responder stamp"]);
    net.configure(1, &["interface r1-r2"]);
    net.run(seconds(2 * HOUR));

    let mut losses = Vec::from_iter(
        net.advertisements(LINK)
            .iter()
            .map(|(at, it)| (*at, it.loss)),
    );
    losses.dedup_by_key(|&mut (_, loss)| loss);
    Run {
        seed,
        injected_percent,
        burst_length,
        advertised_percent: net
            .advertised(LINK)
            .loss
            .map(|it| f64::from(it) * LOSS_UNIT),
        changes: losses.iter().filter(|(at, _)| *at > seconds(HOUR)).count(),
    }
}
