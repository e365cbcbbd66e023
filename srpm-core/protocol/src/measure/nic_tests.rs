//! A NIC's clock is used for the round trip only where it has stamped both of its ends.

use std::time::Duration;

use super::*;
use crate::time::*;

const NIC: u32 = 2;
/// The NIC's clock is far from the host's.
const NIC_EPOCH: i64 = 77_000_000_000;

fn wall(micros: i64) -> WallTime {
    WallTime::from_unix_nanos(1_800_000_000_000_000_000) + Nanos::from_micros(micros)
}

fn nic(interface: u32, micros: i64) -> Option<NicTime> {
    let nanos = NIC_EPOCH + 1000 * micros;
    Some(NicTime { interface, nanos })
}

/// By the host's clock the probe is out from 10 to 130 us, and 20 us of that at the far end.
fn measured(left: Option<NicTime>, arrived: Option<NicTime>) -> (f64, f64, TimestampSource) {
    let second = Duration::from_secs(1);
    let settings = MeterSettings {
        interval: second,
        window: second,
        timeout: second,
        multiplier: 3,
    };
    let at = |micros: u16| Now {
        monotonic: Monotonic::default() + Duration::from_micros(micros.into()),
        wall: wall(micros.into()),
    };
    let mut meter = Meter::new(settings, at(0).monotonic);
    meter.sent(at(0), WireTime(1));
    left.into_iter()
        .for_each(|left| meter.departed(0, Departure::Nic(left)));
    meter.departed(0, Departure::Driver(wall(10)));
    let answer = Answer {
        sequence: 0,
        echo: WireTime(1),
        arrived: Timestamp {
            time: wall(130),
            source: TimestampSource::Kernel,
            nic: arrived,
        },
        far_end: FarEnd::Reflected {
            received: wall(60),
            sent: wall(80),
        },
        responder_sequence: None,
        stateful: false,
        synchronised: false,
        follow_up: FollowUp::Never,
    };
    meter.answered(at(140), answer).unwrap();
    meter.advance(at(0).monotonic + 2 * second, |_| {});
    let window = meter.last_window().unwrap();
    let [two_way, forward] = [window.two_way, window.forward].map(|it| it.unwrap().min.as_micros());
    (two_way, forward, window.timestamps.unwrap())
}

#[test]
fn one_nic_at_both_ends_gives_the_two_way_delay_and_leaves_one_way_delay_alone() {
    let delays = measured(nic(NIC, 25), nic(NIC, 115));
    assert_eq!(delays, (70.0, 50.0, TimestampSource::Hardware));
}

#[test]
fn anything_else_falls_back_on_the_hosts_clock() {
    for (left, arrived, why) in [
        (nic(NIC, 25), None, "only the departure"),
        (None, nic(NIC, 115), "only the arrival"),
        (nic(NIC, 25), nic(NIC + 1, 115), "another NIC"),
        (nic(NIC, 25), nic(NIC, 900), "a step forward"),
        (nic(NIC, 25), nic(NIC, 30), "a step back"),
    ] {
        let delays = measured(left, arrived);
        assert_eq!(delays, (100.0, 50.0, TimestampSource::Kernel), "{why}");
    }
}
