//! What the tests share.

use proptest::test_runner::{Config, RngSeed};

/// The same cases in every run, and no file of failures.
pub(crate) fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(8762),
        failure_persistence: None,
        ..Config::default()
    }
}

pub(crate) fn hex(text: &str) -> Vec<u8> {
    hex::decode(String::from_iter(text.split_ascii_whitespace())).unwrap()
}
