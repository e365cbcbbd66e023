//! How the thread's time is shared: probes first, long work in slices, and a quarter for clients.

use std::time::Duration;

use srpm_protocol::time::Monotonic;

/// How long other work may keep the thread from its probes.
const SLICE: Duration = Duration::from_micros(500);
/// How long probes may keep the thread from other work, when there are more than it can send.
const MAX_INTERRUPTION: Duration = Duration::from_micros(1500);
/// On some hosts, reading the clock is a system call.
const STEPS_PER_READING: u32 = 16;
/// After a request, clients must wait this many times as long as it took.
const REST_FACTOR: u32 = 3;
/// The factor while the probes need more time than there is.
const OVERLOAD_REST_FACTOR: u32 = 19;
/// A wait shorter than this is put off, so that a few short requests need no timer between them.
const CREDIT: Duration = Duration::from_millis(1);
/// A longer wait would mean that the thread was preempted, which is not the request's cost.
const MAX_REST: Duration = Duration::from_millis(10);

/// The work that comes first.
pub(super) trait Probes {
    fn now(&self) -> Monotonic;

    /// Takes some replies that have arrived, and sends some probes that are due. False if there
    /// were none.
    async fn serve_round(&mut self) -> bool;

    /// Serves rounds until nothing is left, or other work has waited long enough.
    async fn serve(&mut self) -> Backlog {
        let until = self.now() + MAX_INTERRUPTION;
        while self.serve_round().await {
            if self.now() >= until {
                return Backlog::Remains;
            }
        }
        Backlog::Cleared
    }
}

#[derive(Clone, Copy)]
pub(super) enum Backlog {
    Cleared,
    Remains,
}

/// Divides one long piece of work into slices, with probes in between.
pub(super) struct Slices {
    slice_began: Monotonic,
    earlier: Duration,
    steps: u32,
}

impl Slices {
    pub(super) fn begin(now: Monotonic) -> Self {
        Self {
            slice_began: now,
            earlier: Duration::ZERO,
            steps: 0,
        }
    }

    /// Serves the probes if the slice is used up.
    pub(super) async fn pause(&mut self, probes: &mut impl Probes) {
        let used = probes.now().since(self.slice_began);
        if used >= SLICE {
            self.earlier += used;
            probes.serve().await;
            self.slice_began = probes.now();
        }
    }

    /// A cheaper pause for use in a loop, each step of which takes microseconds.
    pub(super) async fn step(&mut self, probes: &mut impl Probes) {
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_PER_READING) {
            self.pause(probes).await;
        }
    }

    /// How long the work has taken, without the pauses.
    pub(super) fn worked(&self, now: Monotonic) -> Duration {
        self.earlier + now.since(self.slice_began)
    }
}

/// Limits the share of the thread's time that all clients' requests take together.
#[derive(Default)]
pub(super) struct ClientShare {
    rested_at: Monotonic,
}

impl ClientShare {
    pub(super) fn charge(&mut self, began: Monotonic, ended: Monotonic, probes: Backlog) {
        let took = ended.since(began);
        let rest = match probes {
            Backlog::Cleared => took * REST_FACTOR,
            Backlog::Remains => took * OVERLOAD_REST_FACTOR,
        };
        self.rested_at = self.rested_at.max(began) + took + MAX_REST.min(rest);
    }

    /// When the next request may run. `None` if it may run now.
    pub(super) fn closed_until(&self, now: Monotonic) -> Option<Monotonic> {
        (self.rested_at.since(now) > CREDIT).then_some(self.rested_at)
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    const MICROSECOND: Duration = Duration::from_micros(1);
    const SECOND: Duration = Duration::from_secs(1);
    const STEP: Duration = Duration::from_micros(5);
    const PROBE_COST: Duration = Duration::from_micros(15);

    /// A thread in virtual time, on which a probe is due at every `spacing`.
    #[derive(Default)]
    struct Thread {
        now: Monotonic,
        spacing: Duration,
        next_probe: Monotonic,
        latest: Duration,
    }

    impl Probes for Thread {
        fn now(&self) -> Monotonic {
            self.now
        }

        async fn serve_round(&mut self) -> bool {
            let is_due = self.next_probe <= self.now;
            if is_due {
                self.latest = self.latest.max(self.now.since(self.next_probe));
                self.next_probe = self.next_probe + self.spacing;
                self.now = self.now + PROBE_COST;
            }
            is_due
        }
    }

    /// A second of work.
    fn work_beside_probes(spacing: Duration) -> (Thread, Duration) {
        let mut thread = Thread {
            spacing,
            ..Thread::default()
        };
        let mut slices = Slices::begin(thread.now);
        for _ in 0..200_000 {
            thread.now = thread.now + STEP;
            slices.step(&mut thread).now_or_never().unwrap();
        }
        let worked = slices.worked(thread.now);
        (thread, worked)
    }

    #[test]
    fn long_work_delays_no_probe_by_more_than_a_slice() {
        let (thread, worked) = work_beside_probes(50 * MICROSECOND);
        let most = SLICE + STEPS_PER_READING * STEP;
        assert!(thread.latest <= most, "{:?}", thread.latest);
        assert!(thread.now.since(thread.next_probe) <= most);
        assert_eq!(worked, SECOND);
    }

    #[test]
    fn long_work_ends_although_probes_are_always_due() {
        let (thread, _) = work_beside_probes(MICROSECOND);
        let took = thread.now.since(Monotonic::default());
        assert!((3.5..4.0).contains(&took.as_secs_f64()), "{took:?}");
    }

    /// How much of the second after `start` clients get, if a call of this length always waits.
    fn time_for_calls(
        share: &mut ClientShare,
        start: Monotonic,
        call: Duration,
        probes: Backlog,
    ) -> Duration {
        let (mut now, mut total) = (start, Duration::ZERO);
        while now < start + SECOND {
            now = share.closed_until(now).unwrap_or_else(|| {
                share.charge(now, now + call, probes);
                total += call;
                now + call
            });
        }
        total
    }

    #[test]
    fn clients_get_a_quarter_whatever_their_calls_take_and_however_long_they_were_idle() {
        let mut share = ClientShare::default();
        for (hour, micros) in (1..).zip([2, 50, 400, 3000]) {
            let start = Monotonic::default() + 3600 * hour * SECOND;
            let total = time_for_calls(&mut share, start, micros * MICROSECOND, Backlog::Cleared);
            assert!((0.245..0.255).contains(&total.as_secs_f64()), "{total:?}");
        }
    }

    #[test]
    fn clients_get_a_twentieth_while_the_probes_are_behind() {
        let mut overloaded = Thread::default();
        let probes = overloaded.serve().now_or_never().unwrap();
        let total = time_for_calls(
            &mut ClientShare::default(),
            overloaded.now,
            300 * MICROSECOND,
            probes,
        );
        assert!((0.049..0.051).contains(&total.as_secs_f64()), "{total:?}");
    }

    #[test]
    fn a_process_that_was_stopped_during_a_call_soon_answers_again() {
        let (mut share, start) = (ClientShare::default(), Monotonic::default());
        let woken = start + 60 * SECOND;
        share.charge(start, woken, Backlog::Cleared);
        assert_eq!(share.closed_until(woken), Some(woken + MAX_REST));
    }
}
