use proptest::prelude::*;

use super::*;

/// Fed a window every 30 s.
#[derive(Default)]
struct Link {
    estimator: LossEstimator,
    now: Monotonic,
}

impl Link {
    /// Returns the estimate after the last, in percent.
    fn windows(&mut self, count: usize, sample: LossSample) -> f64 {
        for _ in 0..count {
            self.now = self.now + Duration::from_secs(30);
            self.estimator.add(sample, self.now);
        }
        self.estimator.estimate().unwrap().percent()
    }

    /// One probe in 990 is lost. Returns the estimate after each window.
    fn rarely_lossy(&mut self, hours: usize) -> Vec<f64> {
        let window = |nth| self.windows(1, of_30(u64::from(nth % 33 == 32)));
        (0..120 * hours).map(window).collect()
    }
}

fn of_30(lost: u64) -> LossSample {
    LossSample::scattered(30, lost)
}

#[test]
fn a_rate_far_below_one_packet_a_window_is_steady() {
    let all = Link::default().rarely_lossy(24);
    assert!(all.iter().all(|&it| it < 0.12), "{all:?}");
    assert!(all[240..].iter().all(|&it| it > 0.075), "{all:?}");
}

#[test]
fn a_rise_shows_in_its_first_window() {
    let mut link = Link::default();
    link.rarely_lossy(3);
    link.windows(5, of_30(0));
    assert_eq!(link.windows(1, of_30(3)), 10.0);
}

#[test]
fn one_burst_on_a_clean_link_is_not_a_rise() {
    let mut link = Link::default();
    link.windows(100, of_30(0));
    assert_eq!(link.windows(1, LossSample::burst(30, 12)), 0.0);
}

#[test]
fn loss_that_has_ended_returns_to_zero() {
    let mut link = Link::default();
    assert_eq!(link.windows(200, of_30(3)), 10.0);
    assert_eq!(link.windows(3, of_30(0)), 0.0);

    link.rarely_lossy(8);
    assert_eq!(link.windows(3 * 120, of_30(0)), 0.0);
}

#[test]
fn much_data_is_judged_window_by_window() {
    let mut link = Link::default();
    for lost in [10_000, 10_100, 50_000, 0, 20] {
        let sample = LossSample::scattered(1_000_000, lost);
        assert_eq!(link.windows(1, sample), sample.percent());
    }
}

#[test]
fn an_estimate_from_heavy_traffic_does_not_outlive_its_samples() {
    let mut link = Link::default();
    assert_eq!(link.windows(100, LossSample::burst(3_000_000, 30_000)), 1.0);
    assert_eq!(link.windows(8 * 120 + 250, of_30(0)), 0.0);
}

#[test]
fn the_error_grows_with_the_bursts() {
    // 2 × √(0.1 × 0.9 / 900), and three times that for a variance of 10 × 0.9 times as much.
    let bursts = (0..9).fold(LossSample::default(), |sum, _| {
        sum + LossSample::burst(100, 10)
    });
    assert!((LossSample::scattered(900, 90).error_percent() - 2.0).abs() < 1e-9);
    assert!((bursts.error_percent() - 6.0).abs() < 1e-9);
    assert_eq!(LossSample::scattered(300, 0).error_percent(), 1.0);
}

proptest! {
    #![proptest_config(crate::testing::seeded(100))]

    #[test]
    fn any_counts_give_a_share_in_bounded_memory(
        samples in prop::collection::vec(([0..64_u32, 0..64], any::<[u64; 2]>(), any::<bool>()), 1..200),
    ) {
        let mut estimator = LossEstimator::default();
        for (shifts, [sent, lost], is_burst) in samples {
            let make = if is_burst { LossSample::burst } else { LossSample::scattered };
            estimator.add(make(sent >> shifts[0], lost >> shifts[1]), Monotonic::default());
            let estimate = estimator.estimate().unwrap_or_default();
            prop_assert!((0.0..=100.0).contains(&estimate.percent()));
            prop_assert!((0.0..=100.0).contains(&estimate.error_percent()));
            prop_assert!(estimator.blocks.len() <= 8 * BLOCKS_OF_A_SIZE);
        }
    }
}
