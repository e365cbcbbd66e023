//! Which delay a link advertises.

use srpm_simulator::{Clock, Network, micros, seconds};

use super::{advertised, steady};
use crate::links::{BACK, LINK, delay, delays, measured_link};
use crate::watch::Watch;

/// It takes 50 ms from r1, and 20 ms back.
fn asymmetric_link(settings: &[&str]) -> Network {
    let mut net = measured_link(50, settings);
    net.impair_one_way(BACK, delay(20));
    net.reaches(seconds(2), advertised, steady(35_000));
    net
}

#[test]
fn link_delay_is_half_the_round_trip() {
    let mut net = asymmetric_link(&[]);
    net.keeps(seconds(3), advertised, steady(35_000));
    let shown = delays(&mut net);
    assert_eq!(
        [shown.two_way, shown.forward, shown.backward].map(|it| it.expect("a delay").avg_us),
        [70_000.0, 50_000.0, 20_000.0]
    );
}

#[test]
fn one_way_delay_replaces_half_the_round_trip_when_asked() {
    for protocol in ["protocol stamp", "protocol rfc6374"] {
        let mut net = asymmetric_link(&[protocol]);
        net.set_profile(1, &["advertise one-way trust-clocks"]);
        net.reaches(seconds(2), advertised, steady(50_000));
        net.keeps(seconds(3), advertised, steady(50_000));
    }
}

#[test]
fn one_way_delay_is_not_used_without_word_of_the_clocks() {
    let mut net = asymmetric_link(&["protocol rfc6374", "advertise one-way synchronized"]);
    net.keeps(seconds(3), advertised, steady(35_000));
    let notes = net.interface(LINK).notes;
    assert!(
        matches!(&notes[..], [note] if note.contains("one-way delay is not used")),
        "{notes:?}"
    );
}

#[test]
fn synchronized_clocks_are_used_only_while_their_stated_error_is_small_beside_the_delay() {
    // The link takes 2 ms each way.
    for (offset_us, expected) in [(1500, [2000, 2000]), (50, [2050, 1950])] {
        let mut net = measured_link(2, &["advertise one-way synchronized"]);
        let mut ahead = Clock::ahead_by_us(offset_us).synchronised();
        ahead.state.error = micros(offset_us as u64);
        net.set_clock(1, Clock::default().synchronised());
        net.set_clock(2, ahead);
        net.run(seconds(5));
        let both = |net: &mut Network| [LINK, BACK].map(|it| net.advertised(it).delay_us);
        net.keeps(seconds(5), both, expected.map(Some));
    }
}
