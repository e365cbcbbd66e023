use std::time::{Duration, SystemTime};

use srpm_dataplane::{Timer, clock};
use srpm_protocol::time::Monotonic;

use crate::lab::{is_pending, soon};

#[tokio::test]
async fn a_deadline_fires_once_and_never_early() {
    let mut timer = Timer::new().unwrap();
    for micros in [0, 50, 300, 2000] {
        let deadline = clock::monotonic() + Duration::from_micros(micros);
        timer.set(Some(deadline));
        soon(timer.expired()).await;
        assert!(clock::monotonic() >= deadline);
        assert!(is_pending(timer.expired()).await);
    }
}

#[tokio::test]
async fn a_new_deadline_replaces_one_that_has_passed_unseen() {
    let mut timer = Timer::new().unwrap();
    for replacement in [None, Some(Monotonic::from_nanos(u64::MAX))] {
        timer.set(Some(Monotonic::from_nanos(0)));
        tokio::task::yield_now().await;
        timer.set(replacement);
        assert!(is_pending(timer.expired()).await);
    }
    timer.set(Some(clock::monotonic() + Duration::from_millis(1)));
    soon(timer.expired()).await;
}

#[test]
fn the_wall_clock_is_the_systems() {
    let system = || SystemTime::UNIX_EPOCH.elapsed().unwrap().as_nanos() as i64;
    let (before, ours, after) = (system(), clock::wall(), system());
    assert!((before..=after).contains(&ours.as_unix_nanos()));
}
