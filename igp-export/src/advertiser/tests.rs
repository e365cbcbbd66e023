//! The advertiser in virtual time, driven by its own deadlines as the engine drives it.

use srpm_protocol::measure::Bounds;

use super::*;
use crate::observation::{Delays, Packets};

const WINDOW: u64 = 30;
const WINDOWS_IN_A_DAY: usize = 2880;

fn threshold(percent: f64, minimum_change: f64) -> Threshold {
    Threshold {
        percent,
        minimum_change,
    }
}

fn defaults() -> Policy {
    Policy {
        metrics: PerMetric::from_fn(|metric| MetricPolicy {
            enabled: true,
            windows: 1,
            minimum_samples: 3,
            interval: Duration::from_secs(120),
            threshold: threshold(10.0, if metric == Metric::Loss { 0.1 } else { 500.0 }),
            accelerated: None,
            bound: None,
            anomaly: None,
            peak_anomaly: None,
            fixed: None,
        }),
        offset: 0.0,
        step: 1.0,
        on_failure: OnFailure::Withdraw,
        sets_te_metric: false,
    }
}

fn window(delay: f64, lost_in_10_000: u64) -> Observation {
    Observation {
        delays: Some(Delays {
            samples: 30,
            min: delay - 10.0,
            average: delay,
            max: delay + 10.0,
        }),
        packets: Some(Packets {
            sent: 10_000,
            lost: lost_in_10_000,
        }),
    }
}

fn at(seconds: u64) -> Monotonic {
    Monotonic::default() + Duration::from_secs(seconds)
}

struct Link {
    advertiser: Advertiser,
    seconds: u64,
    /// Each advertisement, with its second.
    flooded: Vec<(u64, LinkMetrics)>,
}

impl Link {
    fn new(edit: impl FnOnce(&mut Policy)) -> Self {
        let mut policy = defaults();
        edit(&mut policy);
        Self {
            advertiser: Advertiser::new(policy),
            seconds: 0,
            flooded: Vec::new(),
        }
    }

    fn wait(&mut self, seconds: u64) {
        for _ in 0..seconds {
            self.visit();
            self.seconds += 1;
        }
    }

    fn visit(&mut self) {
        let now = at(self.seconds);
        if self.advertiser.deadline().is_some_and(|due| due <= now) && self.advertiser.advance(now)
        {
            self.flooded.push((self.seconds, self.now()));
        }
        assert!(self.advertiser.deadline().is_none_or(|due| due > now));
    }

    fn observe(&mut self, windows: impl IntoIterator<Item = Observation>) {
        for window in windows {
            self.wait(WINDOW);
            self.advertiser.measured(window, at(self.seconds));
            self.visit();
        }
    }

    fn delays(&mut self, delays: impl IntoIterator<Item = u32>) {
        self.observe(delays.into_iter().map(|delay| window(delay.into(), 0)));
    }

    fn now(&self) -> LinkMetrics {
        self.advertiser.advertised()
    }

    /// The second and the value of each advertisement of delay.
    fn flooded_delays(&self) -> Vec<(u64, u32)> {
        let flooded = self.flooded.iter();
        Vec::from_iter(flooded.filter_map(|(second, it)| Some((*second, it.delay?.value))))
    }

    fn a_bit_changes(&self, metric: Metric) -> Vec<(u64, bool)> {
        let mut bits = vec![(0, false)];
        bits.extend((self.flooded.iter()).map(|(second, it)| (*second, it.is_anomalous(metric))));
        bits.dedup_by_key(|&mut (_, bit)| bit);
        bits.split_off(1)
    }
}

#[test]
fn a_day_of_noisy_but_steady_delay_is_advertised_once() {
    let mut random = fastrand::Rng::with_seed(8570);
    // 8 ms, with up to 0.4 ms of jitter on each probe and 3 ms more on one in a hundred.
    let mut probe = || 8000.0 + 400.0 * random.f64() + 3000.0 * f64::from(random.u8(..100) == 0);
    let mut noisy = || {
        let probes = std::iter::repeat_with(&mut probe)
            .take(30)
            .map(|delay| Observation {
                delays: Some(Delays {
                    samples: 1,
                    min: delay,
                    average: delay,
                    max: delay,
                }),
                packets: Some(Packets { sent: 1, lost: 0 }),
            });
        probes.reduce(Observation::pooled).unwrap()
    };
    let day = Vec::from_iter(std::iter::repeat_with(&mut noisy).take(WINDOWS_IN_A_DAY));
    let mut link = Link::new(|_| {});
    link.observe(day.clone());
    assert_eq!(link.flooded.len(), 1);

    let mut undamped = Link::new(|it| it.metrics[Metric::Delay].threshold = threshold(0.0, 0.0));
    undamped.observe(day);
    assert!(undamped.flooded.len() > 700);
}

#[test]
fn a_step_waits_for_the_interval_unless_it_is_accelerated() {
    let mut link = Link::new(|_| {});
    link.delays([4000, 9000, 9000, 9000, 9000, 9000]);
    assert_eq!(link.flooded_delays(), [(30, 4000), (150, 9000)]);

    let mut link =
        Link::new(|it| it.metrics[Metric::Delay].accelerated = Some(threshold(50.0, 0.0)));
    link.delays([4000, 9000, 10_000, 10_000, 10_000, 10_000]);
    assert_eq!(
        link.flooded_delays(),
        [(30, 4000), (60, 9000), (180, 10_000)]
    );
    assert_eq!(link.flooded[1].1.min_max.unwrap().value.max, 9010);
}

#[test]
fn a_change_must_reach_both_the_percentage_and_the_minimum() {
    for (old, new, advertisements) in [
        (window(1000.0, 0), window(1499.0, 0), 1),
        (window(20_000.0, 0), window(21_900.0, 0), 1),
        (window(5000.0, 0), window(4500.0, 0), 2),
        (window(4000.0, 50), window(4000.0, 59), 1),
        // The minimum does not keep a small loss from appearing, or from ending.
        (window(4000.0, 0), window(4000.0, 9), 2),
        (window(4000.0, 9), window(4000.0, 0), 2),
        (window(4000.0, 1000), window(4000.0, 1090), 1),
        (window(4000.0, 0), window(4000.0, 20), 2),
    ] {
        let mut link = Link::new(|_| {});
        link.observe([old, new, new, new, new, new]);
        assert_eq!(link.flooded.len(), advertisements, "{old:?} to {new:?}");
    }
}

#[test]
fn passing_a_bound_goes_out_at_once_and_coming_back_does_not() {
    let mut link = Link::new(|it| {
        it.metrics[Metric::Delay].bound = Some(Bound::Upper(4050.0));
        it.metrics[Metric::Delay].accelerated = Some(threshold(50.0, 0.0));
    });
    link.delays([4000, 4100, 1000, 1000, 1000, 1000]);
    assert_eq!(link.flooded_delays(), [(30, 4000), (60, 4100), (180, 1000)]);

    let mut link = Link::new(|it| it.metrics[Metric::MinMax].bound = Some(Bound::Lower(3950.0)));
    link.delays([4000, 3900]);
    assert_eq!(link.flooded_delays(), [(30, 4000), (60, 3900)]);
}

fn anomalous_from_5000_until(lower: f64) -> Link {
    let upper = 5000.0;
    Link::new(|it| it.metrics[Metric::Delay].anomaly = Some(Bounds { upper, lower }))
}

#[test]
fn a_value_that_hovers_at_the_bound_does_not_flap_the_a_bit() {
    for lower in [4500.0, 5000.0] {
        let mut link = anomalous_from_5000_until(lower);
        link.delays(
            [4990, 5010, 4990, 4980]
                .into_iter()
                .cycle()
                .take(WINDOWS_IN_A_DAY),
        );
        assert_eq!(link.a_bit_changes(Metric::Delay), [(60, true)]);
        assert_eq!(link.flooded.len(), 2);
    }
}

#[test]
fn the_a_bit_clears_after_a_whole_interval_below_the_lower_bound() {
    let mut link = anomalous_from_5000_until(4500.0);
    link.delays([4000, 6000, 4000, 4700, 4000, 4000, 4000, 4000, 4000, 4000]);
    assert_eq!(
        link.a_bit_changes(Metric::Delay),
        [(60, true), (270, false)]
    );
    assert_eq!(link.a_bit_changes(Metric::Loss), []);
}

#[test]
fn windows_without_enough_samples_do_not_count_toward_clearing_the_a_bit() {
    let mut link = anomalous_from_5000_until(4500.0);
    let mut sparse = window(4000.0, 0);
    sparse.delays.as_mut().unwrap().samples = 1;
    link.delays([6000, 4000]);
    link.observe([sparse; 3]);
    link.observe([window(4000.0, 0), sparse].repeat(4));
    assert_eq!(
        link.a_bit_changes(Metric::Delay),
        [(30, true), (360, false)]
    );
}

#[test]
fn the_a_bit_of_min_max_goes_by_the_maximum_only_with_bounds_of_its_own() {
    let bounds = Some(Bounds {
        upper: 4005.0,
        lower: 3000.0,
    });
    let mut by_minimum = Link::new(|it| it.metrics[Metric::MinMax].anomaly = bounds);
    let mut by_maximum = Link::new(|it| it.metrics[Metric::MinMax].peak_anomaly = bounds);
    for (link, expected) in [(&mut by_minimum, 60), (&mut by_maximum, 30)] {
        link.delays([4000, 4100]);
        assert_eq!(link.a_bit_changes(Metric::MinMax), [(expected, true)]);
    }
}

#[test]
fn nothing_goes_out_more_often_than_once_a_second() {
    let mut policy = defaults();
    policy.metrics[Metric::Delay].accelerated = Some(threshold(0.0, 0.0));
    let mut advertiser = Advertiser::new(policy);
    let updates = (0..100).filter(|&tenth| {
        let now = at(1) + Duration::from_millis(100 * u64::from(tenth));
        advertiser.measured(window(1000.0 + f64::from(tenth), tenth.into()), now);
        if tenth % 7_u32 == 6 {
            advertiser.session_down();
        }
        advertiser.advance(now)
    });
    assert_eq!(updates.count(), 10);
}

#[test]
fn each_metric_has_its_own_window_and_interval() {
    let mut link = Link::new(|it| {
        it.metrics[Metric::Loss].windows = 3;
        it.metrics[Metric::Delay].interval = Duration::from_secs(30);
    });
    link.observe([window(4000.0, 300), window(9000.0, 0)]);
    let range = link.now().min_max.unwrap().value;
    assert_eq!((link.now().loss, range.max), (None, 4010));
    assert_eq!(link.flooded_delays(), [(30, 4000), (60, 9000)]);
    link.delays([9000]);
    assert_eq!(link.now().loss, Some(LinkLoss::from_percent(1.0).into()));
}

#[test]
fn delay_gets_its_offset_and_is_then_rounded() {
    let mut link = Link::new(|it| (it.offset, it.step) = (1000.0, 500.0));
    link.delays([4245]);
    let range = MinMax {
        min: 5000,
        max: 5500,
    };
    assert_eq!(link.now().delay, Some(5000.into()));
    assert_eq!(link.now().min_max, Some(range.into()));
    assert_eq!(link.now().variation, Some(10));
}

#[test]
fn a_delay_at_the_edge_between_two_steps_stays_on_one() {
    let mut link = Link::new(|it| it.step = 1000.0);
    link.delays([4490, 4510].into_iter().cycle().take(100));
    assert_eq!(link.flooded_delays(), [(30, 4000)]);
}

#[test]
fn a_static_value_needs_no_measurement_and_outlasts_a_failure() {
    let mut link = Link::new(|it| it.metrics[Metric::Delay].fixed = Some((777.0, 777.0)));
    link.delays([4000]);
    link.advertiser.session_down();
    link.wait(2);
    assert_eq!(link.flooded_delays(), [(0, 777), (30, 777), (31, 777)]);
    assert_eq!(link.now().min_max, None);
}

#[test]
fn a_change_of_policy_goes_out_without_waiting_for_a_window() {
    let mut link = Link::new(|_| {});
    link.delays([4000]);
    let mut policy = defaults();
    policy.metrics[Metric::MinMax].enabled = false;
    policy.sets_te_metric = true;
    link.advertiser.set_policy(policy, at(30));
    link.wait(2);
    assert_eq!(
        (link.now().min_max, link.now().te_metric),
        (None, Some(3990))
    );
    let last = link.advertiser.last_advertisement(Metric::MinMax).unwrap();
    assert_eq!((last.at, last.cause), (at(31), Cause::Configured));
}

#[test]
fn too_few_samples_advertise_nothing_new_until_the_old_value_is_stale() {
    let mut sparse = window(9000.0, 0);
    sparse.delays.as_mut().unwrap().samples = 2;
    sparse.packets = Some(Packets { sent: 2, lost: 1 });
    let mut link = Link::new(|_| {});
    link.delays([4000]);
    link.observe([sparse; 9]);
    assert_eq!(link.flooded.len(), 1);
    link.observe([sparse]);
    assert_eq!(link.now(), LinkMetrics::default());
}

#[test]
fn a_failure_withdraws_at_once_or_holds() {
    for (on_failure, held) in [(OnFailure::Withdraw, None), (OnFailure::Hold, Some(4000))] {
        let mut link = Link::new(|it| it.on_failure = on_failure);
        link.delays([4000]);
        link.advertiser.session_down();
        link.wait(2);
        assert_eq!(link.now().delay.map(|delay| delay.value), held);
        link.delays([4000]);
        assert_eq!(link.now().delay, Some(4000.into()));
    }
}

#[test]
fn loss_of_unknown_direction_takes_the_old_loss_away_and_leaves_the_delay() {
    let mut link = Link::new(|_| {});
    link.delays([4000]);
    let undirected = Observation {
        packets: None,
        ..window(4000.0, 0)
    };
    link.observe([undirected; 4]);
    assert_eq!(
        (link.now().delay, link.now().loss),
        (Some(4000.into()), None)
    );
}

fn random_policy(random: &mut fastrand::Rng) -> Policy {
    let mut policy = defaults();
    for metric in &mut policy.metrics.0 {
        let (upper, lower) = (5000.0, 3000.0);
        metric.enabled = random.u8(..8) > 0;
        metric.windows = random.u32(1..4);
        metric.interval = Duration::from_secs(random.u64(1..20));
        metric.threshold = threshold(f64::from(random.u8(..20)), 0.0);
        metric.accelerated = random.bool().then(|| threshold(20.0, 0.0));
        metric.bound = random.bool().then_some(Bound::Upper(upper));
        metric.anomaly = random.bool().then_some(Bounds { upper, lower });
    }
    policy.sets_te_metric = random.bool();
    policy
}

#[test]
fn whatever_happens_only_measured_values_go_out_and_a_second_apart() {
    for seed in 0..100 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut advertiser = Advertiser::new(random_policy(&mut random));
        let (mut now, mut last) = (at(0), None);
        // Each life of the session has delays of its own, so that a stale one shows.
        let (mut least, mut down_at) = (1000, at(0));
        for _ in 0..500 {
            // No window closes within a second of a failure.
            let may_measure = now.since(down_at) >= MIN_GAP;
            now = now + Duration::from_millis(random.u64(..700));
            match random.u8(..20) {
                0 => advertiser.set_policy(random_policy(&mut random), now),
                1 => {
                    advertiser.session_down();
                    (least, down_at) = (least + 200, now);
                }
                2..12 if may_measure => {
                    let delay = random.u32(least..least + 150);
                    let mut observation = window(delay.into(), random.u64(..500));
                    observation.delays.take_if(|_| random.u8(..10) == 0);
                    observation.packets.take_if(|_| random.u8(..10) == 0);
                    advertiser.measured(observation, now);
                }
                _ => {}
            }
            let before = advertiser.advertised();
            let is_due = advertiser.deadline().is_some_and(|due| due <= now);
            let has_changed = advertiser.advance(now);
            let after = advertiser.advertised();
            assert_eq!(has_changed, after != before, "seed {seed}");
            assert!(is_due || !has_changed, "seed {seed}");
            assert!(advertiser.deadline().is_none_or(|due| due > now));
            if has_changed && let Some(last) = last.replace(now) {
                assert!(now.since(last) >= MIN_GAP, "seed {seed}");
            }
            if now.since(down_at) >= MIN_GAP {
                let average = after.delay.map(|it| it.value);
                let minimum = after.min_max.map(|it| it.value.min + 10);
                for delay in average.into_iter().chain(minimum) {
                    assert!((least..least + 150).contains(&delay), "seed {seed}");
                }
            }
        }
    }
}

#[test]
fn a_resumed_link_advertises_nothing_new_and_keeps_its_a_bit_until_it_is_earned() {
    let mut before = anomalous_from_5000_until(4000.0);
    before.delays([5100]);
    let mut after = anomalous_from_5000_until(4000.0);
    after.advertiser.resume(before.advertiser.measured_values());
    assert_eq!(after.now(), before.now());
    assert!(after.now().is_anomalous(Metric::Delay));

    after.delays([4950; 10]);
    assert_eq!(after.flooded, []);
    after.delays([3000; 10]);
    assert!(!after.now().is_anomalous(Metric::Delay));
}
