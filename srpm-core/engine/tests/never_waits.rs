//! FRR's thread never waits for the engine's.

#![cfg(test)]

use std::net::UdpSocket;
use std::sync::{Mutex, Once, mpsc};
use std::time::Duration;
use std::{io, thread};

use srpm_engine::{Engine, Options};

/// Far more than any channel between the threads could hold, if it had a bound.
const CALLS: usize = 2000;
const PATIENCE: Duration = Duration::from_secs(60);

fn line(words: &str) -> String {
    format!("performance-measurement {words}")
}

#[test]
fn every_call_returns_while_the_engine_is_stuck_in_a_reconciliation() {
    // As it reconciles, the engine logs that a port is taken, and the log holds it there.
    let taken = UdpSocket::bind("127.0.0.1:0").unwrap();
    let ((is_stuck, stuck), (release, released)) = (mpsc::channel(), mpsc::channel::<()>());
    let (once, released) = (Once::new(), Mutex::new(released));
    let hold = move || {
        if thread::current().name() == Some("srpm") {
            once.call_once(|| {
                is_stuck.send(()).unwrap();
                released.lock().unwrap().recv().unwrap_err();
            });
        }
        io::sink()
    };
    tracing_subscriber::fmt().with_writer(hold).init();

    let mut engine = Engine::new();
    let port = taken.local_addr().unwrap().port();
    for words in ["responder stamp", &format!("responder stamp port {port}")] {
        engine.configure(&line(words)).unwrap();
    }
    engine.start(Options::default()).unwrap();
    stuck.recv_timeout(PATIENCE).expect("a line in the log");

    let (has_returned, returned) = mpsc::channel();
    thread::spawn(move || {
        for nth in 0..CALLS {
            engine
                .configure(&line(&format!("interface absent{nth}")))
                .unwrap();
            engine.set_policies(Vec::new());
            assert!(engine.steering().is_empty());
        }
        has_returned
            .send((engine.running_config(), engine))
            .unwrap();
    });
    let (config, engine) = returned.recv_timeout(PATIENCE).expect("no call to wait");
    assert_eq!(config.lines().count(), 2 + CALLS);
    drop((release, engine));
}
