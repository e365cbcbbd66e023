//! When a measurement becomes an advertisement.

use srpm_engine::driver::Values;
use srpm_simulator::{Network, millis, seconds};

use super::{
    NEVER_AGAIN, advertised, advertised_link, last_delay_change, loss_units, steady, without_loss,
};
use crate::links::{BACK, LINK, link, lossy, measured_link, set_delay};
use crate::watch::Watch;

fn measured_delay(net: &mut Network) -> Option<u32> {
    net.interface(LINK).measured.delay_us
}

#[test]
fn one_line_at_each_end_is_a_whole_configuration() {
    let mut net = link(20);
    net.measure(LINK, &[]);
    // One default window, and well short of the advertisement interval of 120 s.
    net.keeps(seconds(29), advertised, Values::default());
    net.run(seconds(3));
    for direction in [LINK, BACK] {
        assert_eq!(net.advertised(direction), steady(20_000));
    }
}

#[test]
fn the_first_result_goes_out_at_once_and_the_next_waits_for_the_interval() {
    let mut net = measured_link(20, &["advertise interval 60"]);
    net.run(seconds(1));
    net.reaches(millis(200), measured_delay, Some(20_000));
    net.reaches(millis(1), advertised, steady(20_000));
    assert_eq!(last_delay_change(&mut net).reason, "first result");

    set_delay(&mut net, 60);
    net.keeps(seconds(59), advertised, steady(20_000));
    assert_eq!(measured_delay(&mut net), Some(60_000));
    assert_eq!(net.interface(LINK).advertised.delay_us, Some(20_000));
    assert_eq!(last_delay_change(&mut net).seconds_ago, 59);
    net.reaches(millis(1100), advertised, steady(60_000));
}

#[test]
fn only_a_delay_beyond_both_parts_of_the_threshold_is_advertised() {
    for threshold in ["10 minimum-change 10000", "50 minimum-change 100"] {
        let mut net = advertised_link(&[&format!("advertise threshold {threshold}")]);
        set_delay(&mut net, 29);
        net.keeps(seconds(5), advertised, steady(20_000));
        assert_eq!(measured_delay(&mut net), Some(29_000));

        set_delay(&mut net, 31);
        net.reaches(millis(1100), advertised, steady(31_000));
        assert_eq!(last_delay_change(&mut net).reason, "threshold crossed");
    }
}

#[test]
fn only_a_loss_beyond_the_threshold_is_advertised() {
    let threshold = "advertise loss threshold 10 minimum-change 30";
    let mut net = advertised_link(&[
        "interval 10",
        "liveness multiplier 100",
        "advertise loss per-window",
        threshold,
    ]);
    net.impair_one_way(LINK, lossy(20, 29));
    net.keeps(seconds(5), advertised, steady(20_000));
    assert_eq!(net.interface(LINK).measured.loss_percent, Some(29.0));

    net.impair_one_way(LINK, lossy(20, 31));
    net.reaches(seconds(3), |it| advertised(it).loss, loss_units(31.0));
}

#[test]
fn an_accelerated_step_does_not_wait_for_the_interval() {
    let accelerated = "advertise accelerated threshold 50 minimum-change 50000";
    let mut net = advertised_link(&[NEVER_AGAIN, accelerated]);
    set_delay(&mut net, 44);
    net.keeps(seconds(3), advertised, steady(20_000));

    set_delay(&mut net, 200);
    net.reaches(millis(1500), advertised, steady(200_000));
    let last = net.interface(LINK).last_advertised.min_max;
    assert_eq!(
        last.expect("a change").reason,
        "accelerated threshold crossed"
    );
}

#[test]
fn a_metric_has_its_own_switch_window_and_interval() {
    let own = [
        NEVER_AGAIN,
        "advertise variation disable",
        "advertise loss window 3600",
        "advertise delay interval 1",
    ];
    let delays_alone = |values| Values {
        variation_us: None,
        ..without_loss(values)
    };
    let mut net = measured_link(20, &own);
    net.reaches(seconds(2), advertised, delays_alone(steady(20_000)));

    set_delay(&mut net, 60);
    let new_average = Values {
        delay_us: Some(60_000),
        ..steady(20_000)
    };
    net.reaches(millis(2200), advertised, delays_alone(new_average));
    net.keeps(seconds(5), advertised, delays_alone(new_average));

    net.configure(
        1,
        &[
            "no profile default advertise variation disable",
            "no profile default advertise loss window",
        ],
    );
    net.reaches(seconds(2), advertised, new_average);
}

#[test]
fn too_few_samples_advertise_nothing() {
    let mut net = measured_link(20, &["advertise minimum-samples 21"]);
    net.keeps(seconds(5), advertised, Values::default());
    assert_eq!(measured_delay(&mut net), Some(20_000));
    assert_eq!(net.interface(LINK).advertised, Default::default());

    net.set_profile(1, &["interval 40"]);
    net.reaches(seconds(2), advertised, steady(20_000));
}
