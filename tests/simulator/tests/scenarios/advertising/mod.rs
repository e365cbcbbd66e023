//! When a link's measurements go to the IGP, and as which values.

mod estimate;
mod failures;
mod loss;
mod thresholds;
mod values;

use srpm_engine::driver::Values;
use srpm_simulator::{Network, millis, seconds};
use srpm_view::interfaces::LastChange;

use crate::links::{LINK, measured_link};
use crate::watch::Watch;

const NEVER_AGAIN: &str = "advertise interval 3600";

fn advertised(net: &mut Network) -> Values {
    net.advertised(LINK)
}

/// What a link with a constant delay and no loss advertises. A variation of 0 would mean that it is
/// not measured (RFC 8570 §4.3).
fn steady(delay_us: u32) -> Values {
    Values {
        delay_us: Some(delay_us),
        min_delay_us: Some(delay_us),
        max_delay_us: Some(delay_us),
        variation_us: Some(1),
        loss: Some(0),
        ..Values::default()
    }
}

fn without_loss(values: Values) -> Values {
    Values {
        loss: None,
        ..values
    }
}

/// In the units of RFC 8570 §4.4.
fn loss_units(percent: f64) -> Option<u32> {
    Some((percent / 0.000_003).round() as u32)
}

/// A link of 20 ms that has advertised it, with no probe out and a window about to start. A change
/// that is made now, or whole seconds later, is therefore not mixed with the old delay in a window.
fn advertised_link(settings: &[&str]) -> Network {
    let mut net = measured_link(20, settings);
    net.reaches(seconds(2), advertised, steady(20_000));
    // The reply to a window's first probe has closed the window before it.
    net.run(seconds(1) - millis(45));
    net
}

fn last_delay_change(net: &mut Network) -> LastChange {
    let last = net.interface(LINK).last_advertised;
    last.delay.expect("an advertised delay")
}
