//! The times of one exchange, and what a meter may make of any answer to it.

use std::time::Duration;

use srpm_protocol::measure::{Answer, Meter, MeterSettings};
use srpm_protocol::time::*;

pub const CLOCK: ClockState = ClockState {
    synchronised: true,
    error: Duration::ZERO,
    tai_offset: 37,
};
/// Its seconds are 0xEEF45080 in NTP's format, and 0x6B49D225 in PTP's.
pub const T1: Now = at_quarter_second(0);
pub const T2: Now = at_quarter_second(1);
pub const T3: Now = at_quarter_second(2);
const T4: Now = at_quarter_second(3);
pub const ARRIVED: Timestamp = Timestamp {
    time: T4.wall,
    source: TimestampSource::Kernel,
    nic: None,
};

const fn at_quarter_second(quarters: u32) -> Now {
    let nanos = quarters * 250_000_000;
    Now {
        monotonic: Monotonic::from_nanos(nanos as u64),
        wall: WallTime::from_unix_nanos(1_800_000_000_000_000_000 + nanos as i64),
    }
}

/// Gives each answer to a meter, as if for a probe sent at T1. Whatever the far end wrote, no probe
/// may be lost, and no two-way delay may exceed what this end's clock saw.
pub fn check_answers(answers: &[Answer]) {
    let second = Duration::from_secs(1);
    let settings = MeterSettings {
        interval: second,
        window: second,
        timeout: second,
        multiplier: 3,
    };
    let mut meter = Meter::new(settings, T1.monotonic);
    (answers.iter()).for_each(|answer| meter.sent(T1, answer.echo));
    for (sequence, &answer) in (0..).zip(answers) {
        meter.answered(T4, Answer { sequence, ..answer }).unwrap();
    }
    meter.advance(T4.monotonic + second, |window| {
        if let Some(delay) = window.two_way {
            assert!(Nanos::ZERO <= delay.min && delay.max <= T4.wall - T1.wall);
        }
        for delay in [window.forward, window.backward].into_iter().flatten() {
            assert!(delay.min >= Nanos::ZERO);
        }
    });
    let losses = meter.totals().losses;
    assert_eq!(
        (losses.probes, losses.round_trip),
        (answers.len() as u64, 0)
    );
}
