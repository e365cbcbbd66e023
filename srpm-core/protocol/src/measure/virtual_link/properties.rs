//! Under any mix of loss, reordering, duplication, restarts and clock steps, no number is false.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::testing::seeded;

const INTERVAL: Duration = Duration::from_millis(50);
/// Three probes may overtake one.
const MAX_JITTER: u64 = 160;

#[derive(Clone, Copy, Debug)]
enum Fault {
    Forward(Impairment),
    Backward(Impairment),
    OwnClockStep(i64),
    FarClockStep(i64),
    ReflectorRestart,
}

#[derive(Clone, Copy, Debug)]
struct Impairment {
    loss: f64,
    duplication: f64,
    jitter_ms: u64,
}

impl Impairment {
    fn apply(self, wire: &mut Wire) {
        (wire.loss, wire.duplication) = (self.loss, self.duplication);
        wire.jitter = ms(self.jitter_ms);
    }
}

/// Each fault, and the milliseconds until the next.
fn faults() -> impl Strategy<Value = Vec<(Fault, u64)>> {
    let impairment = || {
        let (loss, duplication) = (select(&[0.0, 0.05, 0.5, 1.0][..]), select(&[0.0, 0.3][..]));
        (loss, duplication, select(&[0, MAX_JITTER][..])).prop_map(
            |(loss, duplication, jitter_ms)| Impairment {
                loss,
                duplication,
                jitter_ms,
            },
        )
    };
    // In milliseconds. No few of them add up to zero, since such steps could not be detected.
    let step = || select(&[-3_600_000, -1009, -7, 2, 101, 86_400_000][..]);
    let fault = prop_oneof![
        3 => impairment().prop_map(Fault::Forward),
        3 => impairment().prop_map(Fault::Backward),
        1 => step().prop_map(Fault::OwnClockStep),
        1 => step().prop_map(Fault::FarClockStep),
        1 => Just(Fault::ReflectorRestart),
    ];
    vec((fault, 100..4000_u64), 1..8)
}

/// Runs the faults, and then a clean link until every probe has settled.
fn endure(link: &mut Link, faults: impl IntoIterator<Item = (Fault, u64)>) {
    link.run(SECOND);
    for (fault, millis) in faults {
        match fault {
            Fault::Forward(impairment) => impairment.apply(&mut link.forward),
            Fault::Backward(impairment) => impairment.apply(&mut link.backward),
            Fault::OwnClockStep(step) => {
                link.own_clock_error = link.own_clock_error + Nanos::from_millis(step);
            }
            Fault::FarClockStep(step) => {
                link.far_clock_error = link.far_clock_error + Nanos::from_millis(step);
            }
            Fault::ReflectorRestart => link.reflector = Reflector::default(),
        }
        link.run(ms(millis));
    }
    (link.forward.jitter, link.backward.jitter) = (Duration::ZERO, Duration::ZERO);
    link.drain();
    // To just before the next probe.
    let since_probe = link.now.as_nanos() % INTERVAL.as_nanos() as u64;
    link.run(2 * INTERVAL - Duration::from_nanos(since_probe + 1));
}

fn is_within(delay: Option<DelaySummary>, least_ms: u64, most_ms: u64) -> bool {
    delay.is_none_or(|it| it.min >= ms(least_ms).into() && it.max <= ms(most_ms).into())
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn two_way_delay_and_round_trip_loss_are_what_happened(faults in faults()) {
        let mut link = Link::new(INTERVAL, 3);
        endure(&mut link, faults);
        let totals = link.meter.totals();
        prop_assert_eq!(totals.received, link.answered.len() as u64);
        prop_assert_eq!(totals.losses.round_trip, totals.sent - totals.received);
        prop_assert_eq!(link.meter.liveness(), Liveness::Active);
        let in_windows: u64 = link.windows.iter().map(|it| it.losses.round_trip).sum();
        prop_assert!(in_windows <= totals.losses.round_trip);
        for window in &link.windows {
            prop_assert!(is_within(window.two_way, 8, 8 + 2 * MAX_JITTER), "{window:?}");
        }
    }

    #[test]
    fn a_way_out_that_is_sound_is_blamed_for_no_loss(faults in faults()) {
        let mut link = Link::new(INTERVAL, 3);
        // A restart is undetectable if the reflector counts past its old number before it is heard.
        let elsewhere = |(fault, _): &(Fault, u64)| {
            !matches!(fault, Fault::Forward(_) | Fault::ReflectorRestart)
        };
        endure(&mut link, faults.into_iter().filter(elsewhere));
        prop_assert_eq!(link.meter.totals().losses.forward, 0);
    }

    #[test]
    fn a_way_back_that_is_sound_is_blamed_for_no_loss(faults in faults()) {
        let mut link = Link::new(INTERVAL, 3);
        let elsewhere = |(fault, _): &(Fault, u64)| !matches!(fault, Fault::Backward(_));
        endure(&mut link, faults.into_iter().filter(elsewhere));
        prop_assert_eq!(link.meter.totals().losses.backward, 0);
    }

    #[test]
    fn a_receiver_counts_no_probe_as_lost_that_was_not(faults in faults()) {
        let mut link = Link::new(INTERVAL, 3);
        link.sender.return_path = ReplyPath::NoReply;
        endure(&mut link, faults);
        let totals = link.receiver.meter().totals();
        prop_assert!(totals.losses.forward <= link.forward.dropped, "{totals:?}");
        prop_assert!(totals.received + link.forward.dropped <= link.meter.totals().sent);
        prop_assert_eq!(link.receiver.liveness(), Liveness::Active);
    }

    #[test]
    fn a_session_fails_when_its_multiplier_of_probes_goes_unanswered_and_no_sooner(
        multiplier in 1..5_u32,
        losses in vec(any::<bool>(), 1..40),
    ) {
        let mut link = Link::new(INTERVAL, multiplier);
        link.run(SECOND);
        let mut silent = 0;
        for is_lost in losses {
            link.forward.loss = f64::from(is_lost);
            link.run(INTERVAL - ms(1));
            // The last probe has until the next to be answered.
            let has_failed = is_lost && silent >= multiplier;
            prop_assert_eq!(link.meter.liveness() != Liveness::Active, has_failed);
            silent = if is_lost { silent + 1 } else { 0 };
            link.run(ms(1));
        }
    }
}
