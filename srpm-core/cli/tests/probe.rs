//! `srpm probe`, against a reflector that the test plays.

#![cfg(test)]

use std::net::UdpSocket;
use std::process::Command;
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

const PROBES: usize = 3;

/// RFC 5357 §4.2.1 up to the Sender Error Estimate, from a reflector that takes no time.
fn reply(probe: &[u8]) -> Vec<u8> {
    [&probe[..14], &[0, 0], &probe[4..12], &probe[..14]].concat()
}

/// The JSON and the error. `answer` gets the probes so far, each time that one comes.
fn probe(options: &str, answer: fn(&[Vec<u8>]) -> Vec<Vec<u8>>) -> (Value, String) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let port = socket.local_addr().unwrap().port();
    let patience = Duration::from_secs(60);
    socket.set_read_timeout(Some(patience)).unwrap();
    let reflector = thread::spawn(move || {
        let (mut probes, mut buffer) = (Vec::new(), [0; 1500]);
        for _ in 0..PROBES {
            let (length, from) = socket.recv_from(&mut buffer).unwrap();
            probes.push(buffer[..length].to_vec());
            for reply in answer(&probes) {
                socket.send_to(&reply, from).unwrap();
            }
        }
    });
    let words = format!("probe 127.0.0.1 -p {port} -c {PROBES} --json {options}");
    let mut srpm = Command::new(env!("CARGO_BIN_EXE_srpm"));
    let output = srpm.args(words.split(' ')).output().unwrap();
    reflector.join().unwrap();
    let results: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(output.status.success(), results["received"] != 0);
    (results, String::from_utf8(output.stderr).unwrap())
}

#[test]
fn a_reply_of_38_bytes_is_measured_and_its_duplicate_is_counted() {
    let (results, _) = probe("-i 10 -W 20000 --twamp-light", |probes| {
        let copies = if probes.len() == 1 { 2 } else { 1 };
        vec![reply(&probes[probes.len() - 1]); copies]
    });
    assert_eq!(results["received"], PROBES);
    assert!(results["twoWay"].is_object());
    assert_eq!(results["discarded"], json!({"duplicate": 1}));
}

#[test]
fn replies_that_are_too_short_are_counted_and_named() {
    let (results, error) = probe("-i 10", |probes| vec![probes[0][..14].to_vec()]);
    assert_eq!(results["discarded"], json!({"malformed": PROBES}));
    assert!(error.contains("too short"), "{error}");
}

#[test]
fn mirrored_probes_are_counted_and_named() {
    let (results, error) = probe("-i 10", |probes| vec![probes[0].clone()]);
    assert_eq!(results["discarded"], json!({"unmatched": PROBES}));
    assert!(error.contains("match no probe"), "{error}");
}

#[test]
fn a_late_reply_is_counted_and_named() {
    let (results, error) = probe("-i 500 -W 50", |probes| {
        Vec::from_iter((probes.len() == 2).then(|| reply(&probes[0])))
    });
    assert_eq!(results["discarded"], json!({"late": 1}));
    assert!(error.contains("raise --timeout"), "{error}");
}
