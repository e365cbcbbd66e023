//! `show performance-measurement history`: windows, the histogram and advertisements.

use srpm_simulator::{Network, seconds};
use srpm_view::Request;
use srpm_view::history::{HistoryView, Window};

use super::{LINK, lossy, measured_link, set_delay};

fn history(net: &mut Network) -> HistoryView {
    net.history(1, "link-r1-r2")
}

fn delays_us(window: &Window) -> [Option<f64>; 3] {
    [window.min_us, window.avg_us, window.max_us]
}

/// It takes 4 ms for five seconds, and then 15 ms for five more.
fn slowed_link() -> Network {
    let mut net = measured_link(4, &[]);
    net.run(seconds(5));
    set_delay(&mut net, 15);
    net.run(seconds(5));
    net
}

#[test]
fn the_windows_follow_the_delay() {
    let windows = history(&mut slowed_link()).windows;
    let [first, .., last] = &windows[..] else {
        panic!("{windows:?}");
    };
    assert_eq!(delays_us(first), [Some(8000.0); 3]);
    assert_eq!(delays_us(last), [Some(30_000.0); 3]);
    for window in &windows {
        assert_eq!((window.probes, window.lost, window.one_way), (20, 0, None));
        assert!(delays_us(window).is_sorted(), "{window:?}");
    }
}

#[test]
fn each_advertisement_has_its_reason() {
    let past = history(&mut slowed_link());
    let [first, .., last] = &past.advertisements[..] else {
        panic!("{past:?}");
    };
    assert_eq!(first.advertised.delay_us, Some(4000));
    assert_eq!(first.reasons["delay"], "first result");
    assert_eq!(last.advertised.delay_us, Some(15_000));
    assert_eq!(last.reasons["delay"], "threshold crossed");

    let text = past.to_string();
    for part in ["Avg us", "up to 50000 us", "threshold crossed"] {
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn the_histogram_counts_each_reply_until_it_is_cleared() {
    let filled = |net: &mut Network| {
        let buckets = history(net).histogram.into_iter();
        Vec::from_iter(buckets.map(|it| (it.up_to_us.expect("a bound"), it.count)))
    };
    let mut net = slowed_link();
    let counts = filled(&mut net);
    let [
        (10_000, fast @ 98..=100),
        (20_000, 0),
        (50_000, slow @ 98..=100),
    ] = counts[..]
    else {
        panic!("{counts:?}");
    };
    // The last reply's delay waits for the Follow-Up Telemetry of the next.
    assert_eq!(fast + slow + 1, net.link_session(LINK).results.received);

    net.gather(1, Request::ClearSessions);
    net.run(seconds(2));
    let counts = filled(&mut net);
    assert!(matches!(counts[..], [(50_000, 38..=40)]), "{counts:?}");
}

#[test]
fn a_window_has_its_loss() {
    let mut net = measured_link(4, &[]);
    net.impair_one_way(LINK, lossy(4, 10));
    net.run(seconds(5));
    let last = history(&mut net).windows.pop().expect("a window");
    assert_eq!(
        (last.probes, last.lost, last.loss_percent),
        (20, 2, Some(10.0))
    );
}

#[test]
fn only_the_last_30_windows_are_kept_with_the_oldest_first() {
    let mut net = slowed_link();
    net.run(seconds(27));
    let windows = history(&mut net).windows;
    let ages = Vec::from_iter(windows.iter().map(|it| it.seconds_ago));
    assert_eq!(ages, Vec::from_iter((0..30).rev()));
    assert!(windows.iter().all(|it| it.min_us == Some(30_000.0)));
}
