//! What a measured link shows. `advertising` uses the same link.

mod figures;
mod history;
mod peers;

use srpm_simulator::{Impairment, Network, Outages, millis, seconds};
use srpm_view::sessions::{Delays, LossView};

pub const LINK: (u8, u8) = (1, 2);
pub const BACK: (u8, u8) = (2, 1);

/// The lab's short timers. The multiplier lets a session live through a lossy link.
pub const QUICK: [&str; 6] = [
    "interval 50",
    "window 1",
    "timeout 1000",
    "liveness multiplier 20",
    "advertise interval 1",
    "advertise threshold 1 minimum-change 20",
];

/// Two routers with no configuration.
pub fn link(delay_ms: u64) -> Network {
    let mut net = Network::new(1, &[LINK]);
    set_delay(&mut net, delay_ms);
    net
}

/// Both ends measure it, with these settings on top of [`QUICK`].
pub fn measured_link(delay_ms: u64, settings: &[&str]) -> Network {
    let mut net = link(delay_ms);
    net.measure(LINK, &[&QUICK, settings].concat());
    net
}

pub fn delay(delay_ms: u64) -> Impairment {
    Impairment::delay(millis(delay_ms))
}

pub fn set_delay(net: &mut Network, delay_ms: u64) {
    net.impair(LINK, delay(delay_ms));
}

/// Drops that share of every second, so that each window loses the same number of probes.
pub fn lossy(delay_ms: u64, percent: u64) -> Impairment {
    let outages = Outages {
        every: seconds(1),
        lasting: millis(10 * percent),
    };
    Impairment {
        outages: Some(outages),
        ..delay(delay_ms)
    }
}

/// Of r1's last window.
pub fn delays(net: &mut Network) -> Delays {
    net.link_session(LINK).results.delay.expect("a delay")
}

/// Of r1's last window.
pub fn losses(net: &mut Network) -> LossView {
    net.link_session(LINK).results.loss.expect("a loss")
}
