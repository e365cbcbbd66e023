//! Sending, reflecting and measuring allocate nothing for each packet. Needs root.

#![cfg(test)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::process::Command;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use srpm_engine::{Engine, Options};

const SESSIONS: usize = 10;
const PACKETS: u64 = 40_000;
/// Closing the windows, and housekeeping.
const FOR_EACH_SECOND: u64 = 20;
/// A stall makes the queues of a session double a few more times.
const FOR_GROWTH: u64 = 10 * SESSIONS as u64;

static ALLOCATIONS: AtomicU64 = AtomicU64::new(0);

thread_local! {
    static IS_THE_TEST: Cell<bool> = const { Cell::new(false) };
}

struct Counting;

// SAFETY: all the work is `System`'s. Growing goes through `alloc`, by default.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add((!IS_THE_TEST.get()).into(), Ordering::Relaxed);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Those that a socket in this namespace has read: probes and replies.
fn datagrams_read() -> u64 {
    let counters = fs::read_to_string("/proc/thread-self/net/snmp").unwrap();
    let mut lines = counters.lines().filter_map(|it| it.strip_prefix("Udp: "));
    let first = lines.nth(1).unwrap().split(' ').next();
    first.unwrap().parse().unwrap()
}

/// With the seconds that the packets took.
fn allocations_during(packets: u64) -> (u64, u64) {
    let (enough, started) = (datagrams_read() + packets, Instant::now());
    let before = ALLOCATIONS.load(Ordering::Relaxed);
    while datagrams_read() < enough {
        assert!(started.elapsed().as_secs() < 120, "too few packets flow");
        thread::sleep(Duration::from_millis(20));
    }
    (
        ALLOCATIONS.load(Ordering::Relaxed) - before,
        started.elapsed().as_secs() + 1,
    )
}

#[test]
fn running_sessions_allocate_nothing_for_each_packet() {
    IS_THE_TEST.set(true);
    // SAFETY: the call takes no pointers, and moves only this thread.
    let status = unsafe { libc::unshare(libc::CLONE_NEWNET) };
    assert_eq!(status, 0, "needs root: {}", io::Error::last_os_error());
    let raised = Command::new("ip")
        .args(["link", "set", "lo", "up"])
        .status();
    assert!(raised.unwrap().success());

    let settings = [
        "responder stamp",
        "responder rate-limit 1000000",
        "profile default interval 1",
        "profile default window 1",
        // On a busy host the sessions would flap, and a change of state has words to allocate.
        "profile default liveness multiplier 100",
        "profile default timeout 10000",
    ];
    let sessions = (0..SESSIONS).map(|nth| format!("session s{nth} destination 127.0.0.1"));
    let mut engine = Engine::new();
    for line in settings.map(String::from).into_iter().chain(sessions) {
        let line = format!("performance-measurement {line}");
        engine.configure(&line).unwrap();
    }
    engine.start(Options::default()).unwrap();

    assert!(allocations_during(PACKETS).0 > 0, "buffers grow at first");
    let (allocations, seconds) = allocations_during(PACKETS);
    assert!(
        allocations <= FOR_GROWTH + FOR_EACH_SECOND * seconds,
        "{allocations} allocations in {seconds} s"
    );
}
