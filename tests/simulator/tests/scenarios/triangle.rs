//! The network on which the protocols' modes are tested, and what their sessions must show.
//!
//! r1, r2 and r3 are in a row. The IGP's way from r1 to r3 takes 10 ms and its way back 18 ms. Only
//! r3's label [`DETOUR`] and the link's own addresses lead over the direct link, which takes 25 ms.

use std::collections::BTreeMap;

use srpm_simulator::{Impairment, Network, Outages, millis, seconds};
use srpm_view::State;
use srpm_view::sessions::{Delay, Loss, SessionView};

pub const DETOUR: u32 = 15_003;

/// Ten probes in a window. The multiplier lets a session live through a lossy link.
pub const QUICK: [&str; 4] = [
    "interval 100",
    "window 1",
    "timeout 1000",
    "liveness multiplier 20",
];

pub fn triangle() -> Network {
    let mut net = Network::new(1, &[(1, 2), (2, 3), (1, 3)]);
    net.set_metric((1, 3), 100);
    net.impair((1, 2), Impairment::delay(millis(4)));
    net.impair_one_way((2, 3), Impairment::delay(millis(6)));
    net.impair_one_way((3, 2), Impairment::delay(millis(14)));
    net.impair((1, 3), Impairment::delay(millis(25)));
    for router in net.routers() {
        net.set_profile(router, &QUICK);
    }
    net
}

/// Loses every fourth packet of each session that has the interval of [`QUICK`].
pub fn losing_a_quarter(delay_ms: u64) -> Impairment {
    Impairment {
        outages: Some(Outages {
            every: millis(400),
            lasting: millis(100),
        }),
        ..Impairment::delay(millis(delay_ms))
    }
}

/// In milliseconds. `None` is a delay that the session must not show.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Delays {
    two_way: Option<f64>,
    forward: Option<f64>,
    backward: Option<f64>,
}

impl Delays {
    pub fn each_way(forward: u32, backward: u32) -> Self {
        Self {
            two_way: Some((forward + backward).into()),
            forward: Some(forward.into()),
            backward: Some(backward.into()),
        }
    }

    pub fn forward(forward: u32) -> Self {
        Self {
            forward: Some(forward.into()),
            ..Self::default()
        }
    }

    pub fn round_trip(two_way: u32) -> Self {
        Self {
            two_way: Some(two_way.into()),
            ..Self::default()
        }
    }

    /// Panics unless all the samples of the last window agree.
    #[track_caller]
    pub fn of(session: &SessionView) -> Self {
        // A wire timestamp is rounded, so the last nanoseconds do not count.
        let steady = |delay: &Delay| {
            let figures = [delay.min_us, delay.avg_us, delay.p50_us, delay.max_us];
            let figures = figures.map(|us| (us * 100.0).round() / 100_000.0);
            assert_eq!(figures, [figures[0]; 4], "{session}");
            figures[0]
        };
        (session.results.delay.as_ref()).map_or_else(Self::default, |it| Self {
            two_way: it.two_way.as_ref().map(steady),
            forward: it.forward.as_ref().map(steady),
            backward: it.backward.as_ref().map(steady),
        })
    }
}

#[track_caller]
pub fn assert_measures(session: &SessionView, delays: Delays) {
    assert_eq!(
        (session.state, &session.reason, Delays::of(session)),
        (State::Active, &None, delays),
        "{session}"
    );
}

/// Gives r1's only session three seconds, and then requires these delays at every moment of three
/// more windows.
#[track_caller]
pub fn assert_settles(net: &mut Network, delays: Delays) {
    net.run(seconds(3));
    net.run_checking(seconds(3), |net| {
        assert_measures(&only_session(net), delays)
    });
}

#[track_caller]
pub fn only_session(net: &mut Network) -> SessionView {
    let [session] = net.sessions(1).try_into().expect("one session on r1");
    session
}

#[track_caller]
pub fn assert_reason(session: &SessionView, words: &str) {
    let reason = session.reason.as_deref().unwrap_or_default();
    assert!(reason.contains(words), "no `{words}` in {session}");
}

/// Of the round trip, forward, and backward.
#[track_caller]
fn losses<T>(session: &SessionView, figure: fn(&Loss) -> T) -> [Option<T>; 3] {
    let loss = session.results.loss.as_ref().expect("a count of loss");
    [&loss.round_trip, &loss.forward, &loss.backward].map(|it| it.as_ref().map(figure))
}

/// Since the session began: of the round trip, forward, and backward.
#[track_caller]
pub fn lost(session: &SessionView) -> [Option<u64>; 3] {
    losses(session, |it| it.lost)
}

/// In the last window: of the round trip, forward, and backward.
#[track_caller]
pub fn loss_percent(session: &SessionView) -> [Option<f64>; 3] {
    losses(session, |it| it.percent).map(Option::flatten)
}

/// Counts by reason, as the views have them.
pub fn counts(entries: &[(&str, u64)]) -> BTreeMap<String, u64> {
    let entry = |&(reason, count): &(&str, u64)| (reason.to_owned(), count);
    entries.iter().map(entry).collect()
}
