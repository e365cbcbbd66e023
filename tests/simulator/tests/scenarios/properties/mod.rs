//! On any network that the strategies can make, what is measured and advertised is what was
//! injected.
//!
//! The cases are the same in every run. `PROPTEST_RNG_SEED` picks others, and `PROPTEST_CASES` more.

mod data_loss;
mod delay;
mod failover;
mod loss;
mod runs;

use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use srpm_simulator::{Clock, Impairment, Network, micros};

const LINK: (u8, u8) = (1, 2);
const BACK: (u8, u8) = (2, 1);

fn cases(count: u32) -> ProptestConfig {
    let mut config = ProptestConfig {
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = count;
    }
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    config
}

/// A link between two routers whose clocks have nothing to do with each other.
#[derive(Clone, Debug)]
struct Pair {
    seed: u64,
    protocol: &'static str,
    /// Forward, then backward.
    delays_us: [u64; 2],
    clock_offsets_us: [i64; 2],
}

fn protocol() -> impl Strategy<Value = &'static str> {
    prop_oneof![Just("protocol stamp"), Just("protocol rfc6374")]
}

fn pair(max_delay_us: u64) -> impl Strategy<Value = Pair> {
    const HOUR_US: i64 = 3_600_000_000;
    let delays = prop::array::uniform2(10..max_delay_us);
    let offsets = prop::array::uniform2(prop_oneof![-5000_i64..5000, -HOUR_US..HOUR_US]);
    (any::<u64>(), protocol(), delays, offsets).prop_map(
        |(seed, protocol, delays_us, clock_offsets_us)| Pair {
            seed,
            protocol,
            delays_us,
            clock_offsets_us,
        },
    )
}

impl Pair {
    /// Only r1 probes, so every packet forward is a probe and every packet back is its reply.
    fn start(&self, settings: &[&str]) -> Network {
        let mut net = Network::new(self.seed, &[LINK]);
        self.impair(&mut net, |_, clean| clean);
        for (router, offset) in [1, 2].into_iter().zip(self.clock_offsets_us) {
            net.set_clock(router, Clock::ahead_by_us(offset));
        }
        net.configure(2, &["responder stamp", "responder rfc6374"]);
        net.set_profile(1, &[&[self.protocol], settings].concat());
        net.configure(1, &["interface r1-r2"]);
        net
    }

    /// `edit` gets 0 for the forward direction or 1 for the backward, and its plain delay.
    fn impair(&self, net: &mut Network, edit: impl Fn(usize, Impairment) -> Impairment) {
        for (nth, direction) in [LINK, BACK].into_iter().enumerate() {
            let clean = Impairment::delay(micros(self.delays_us[nth]));
            net.impair_one_way(direction, edit(nth, clean));
        }
    }

    fn round_trip_us(&self) -> f64 {
        self.delays_us.iter().sum::<u64>() as f64
    }

    /// Whether an advertised delay is half the round trip, to the microsecond.
    fn is_half_the_round_trip(&self, advertised_us: u32) -> bool {
        (f64::from(advertised_us) - self.round_trip_us() / 2.0).abs() <= 0.51
    }
}

/// The unit of RFC 8570 §4.4.
fn percent(loss_units: u32) -> f64 {
    f64::from(loss_units) * 0.000_003
}

fn as_us(span: Duration) -> f64 {
    span.as_secs_f64() * 1e6
}
