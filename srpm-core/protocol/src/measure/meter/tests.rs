//! Cases that the virtual link does not produce: batches, declined probes and deadlines.

use std::time::Duration;

use super::*;
use crate::measure::{FarEnd, FollowUp};
use crate::time::{Nanos, Timestamp, TimestampSource, WallTime};

const SECOND: Duration = Duration::from_secs(1);

fn at(micros: u64) -> Now {
    Now {
        monotonic: Monotonic::from_nanos(micros * 1000),
        wall: WallTime::from_unix_nanos(micros as i64 * 1000),
    }
}

fn stateless_answer(sequence: u32, now: Now) -> Answer {
    Answer {
        sequence,
        echo: WireTime(sequence.into()),
        arrived: Timestamp {
            time: now.wall,
            source: TimestampSource::Kernel,
            nic: None,
        },
        far_end: FarEnd::Reflected {
            received: now.wall,
            sent: now.wall,
        },
        responder_sequence: None,
        stateful: false,
        synchronised: false,
        follow_up: FollowUp::Never,
    }
}

fn answer(meter: &mut Meter, sequence: u32, now: Now) {
    meter
        .answered(now, stateless_answer(sequence, now))
        .unwrap();
}

/// Its first probe took 10 µs.
fn meter_that_may_batch() -> Meter {
    let settings = MeterSettings {
        interval: SECOND,
        window: SECOND,
        timeout: SECOND,
        multiplier: 3,
    };
    let mut meter = Meter::new(settings, at(0).monotonic);
    meter.sent(at(0), WireTime(0));
    meter.departed(0, Departure::Driver(at(0).wall));
    assert!(!meter.may_batch());
    answer(&mut meter, 0, at(10));
    assert!(meter.may_batch());
    meter
}

#[test]
fn the_wait_in_a_batch_is_never_taken_for_delay() {
    let mut meter = meter_that_may_batch();
    meter.batched(at(1000), WireTime(1));
    meter.departed(1, Departure::Driver(at(1200).wall));
    answer(&mut meter, 1, at(1210));
    meter.batched(at(2000), WireTime(2));
    answer(&mut meter, 2, at(2210));
    assert!(!meter.may_batch(), "the kernel did not stamp the last one");

    meter.advance(at(1_000_000).monotonic, |_| {});
    let delay = meter.last_window().unwrap().two_way.unwrap();
    assert_eq!((delay.samples, delay.max), (2, Nanos(10_000)));
    assert_eq!(meter.totals().discarded[&Discard::UnreadableTimestamps], 1);
}

#[test]
fn a_batched_probe_that_does_not_leave_is_no_loss() {
    let mut meter = meter_that_may_batch();
    meter.batched(at(1000), WireTime(1));
    meter.withdraw(1);
    assert_eq!(meter.next_sequence(), 1);
    meter.sent(at(2000), WireTime(1));
    answer(&mut meter, 1, at(2010));

    meter.advance(at(5_000_000).monotonic, |_| {});
    let totals = meter.totals();
    assert_eq!((totals.sent, totals.local_drops), (2, 1));
    assert_eq!(totals.losses.round_trip, 0);
}

#[test]
fn a_loss_beside_a_declined_probe_has_no_direction() {
    let mut meter = meter_that_may_batch();
    // Probe 2 is lost on the way out. The responder counts probe 3, and declines it.
    for (sequence, counted_before) in [(1, Some(1)), (2, None), (3, None), (4, Some(3))] {
        let now = at(u64::from(sequence) * 1000);
        meter.sent(now, WireTime(sequence.into()));
        if counted_before.is_some() {
            let counted = Answer {
                responder_sequence: counted_before,
                stateful: true,
                ..stateless_answer(sequence, now)
            };
            meter.answered(now, counted).unwrap();
        }
    }
    meter.declined(3);

    meter.advance(at(5_000_000).monotonic, |_| {});
    let losses = meter.totals().losses;
    assert_eq!((losses.round_trip, losses.backward), (1, 0));
}

#[test]
fn a_failed_meter_asks_to_be_visited_when_its_failure_becomes_an_outage() {
    let (mut meter, failed) = (meter_that_may_batch(), at(10_500_000).monotonic);
    meter.advance(failed, |_| {});
    meter.fail(failed);
    let later = at(11_200_000).monotonic;
    meter.advance(later, |_| {});
    assert_eq!(meter.deadline(later), Some(failed + SECOND));
}
