//! What the BGP-LS speaker reads: a peer's messages, and the IGPs' LSPs and LSAs.
//!
//! The input is two bytes of settings, and then the records of a database, or pieces of a TCP
//! stream that each follow a byte of seconds to wait.

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::json;
use srpm_igp_export::bgp_ls::*;

use crate::input::Input;

const OPEN: u8 = 1;
const UPDATE: u8 = 2;
const NOTIFICATION: u8 = 3;

pub fn check(bytes: &[u8]) -> bool {
    let mut input = Input(bytes);
    let (source, [is_external, only_own_links]) = (input.byte() % 3, input.flags());
    let asns = [if is_external { 0x0102_0304 } else { 65001 }, 65001];
    let (scope, [router, neighbor]) = match source {
        0 => return check_peer(asns, input),
        1 => (json!("isisLevel2"), ["00000000000100", "00000000000200"]),
        _ => (json!({"ospfArea": "0.0.0.0"}), ["00000001", "00000002"]),
    };
    let digit = |nibble: u8| char::from_digit(nibble.into(), 16).unwrap();
    let hex = |record: &[u8]| {
        String::from_iter(
            record
                .iter()
                .flat_map(|byte| [byte >> 4, byte & 15].map(digit)),
        )
    };
    let report = json!({
        "scope": scope,
        "router": router,
        "trafficEngineering": !only_own_links,
        "truncated": false,
        "records": Vec::from_iter(input.packets().map(hex)),
        "circuits": [
            {"index": 1, "to": neighbor, "metric": 10, "localV4": "10.0.1.1"},
            {"index": 2, "to": neighbor, "metric": 10},
        ],
    });
    let databases = Databases {
        isis: Arc::new(vec![serde_json::from_value(report).unwrap()]),
        ..Databases::default()
    };
    let (table, sources) = build_table(&databases, &[]);
    assert_eq!(sources[0].nodes + sources[0].links, table.len());
    check_export(asns, table);
    crate::topology::check(&databases);
    sources[0].links > 0
}

/// However TCP cuts the stream, the session says the same.
fn check_peer(asns: [u32; 2], input: Input<'_>) -> bool {
    let mut now = Instant::now();
    let mut sessions = [(); 2].map(|()| session(asns, 1, now));
    let mut kinds = Vec::new();
    for piece in input.packets() {
        let mut piece = Input(piece);
        now += Duration::from_secs(piece.byte().into());
        let [whole, bytewise] = &mut sessions;
        whole.receive(piece.0, now);
        (piece.0.chunks(1)).for_each(|byte| bytewise.receive(byte, now));
        let said = take_output(whole, now);
        assert_eq!(said, take_output(bytewise, now));
        assert_eq!(whole.state, bytewise.state);
        assert!(whole.state == State::Idle || whole.deadline().is_none_or(|at| at > now));
        kinds.extend(kinds_of_messages(&said));
    }
    let [session, _] = sessions;
    assert_eq!(session.ended_by.is_some(), session.state == State::Idle);
    if let Some(at) = kinds.iter().position(|&kind| kind == NOTIFICATION) {
        assert_eq!((at + 1, session.state), (kinds.len(), State::Idle));
    }
    assert!(!kinds.iter().skip(1).any(|&kind| kind == OPEN));
    session.established_at.is_some()
}

/// A second speaker takes every route of the table without complaint.
fn check_export([own_as, peer_as]: [u32; 2], table: Table) {
    table.values().for_each(|value| check_attribute(value));
    let now = Instant::now();
    let mut speaker = session([own_as, peer_as], 1, now);
    let mut peer = session([peer_as, own_as], 2, now);
    let routes = table.len();
    speaker.want(Arc::new(table));
    let mut kinds = Vec::new();
    for _ in 0..2 {
        let said = take_output(&mut speaker, now);
        kinds.extend(kinds_of_messages(&said));
        peer.receive(&said, now);
        speaker.receive(&take_output(&mut peer, now), now);
    }
    assert_eq!([speaker.state, peer.state], [State::Established; 2]);
    let end_of_rib = usize::from(routes > 0);
    kinds.retain(|&kind| kind == UPDATE);
    assert_eq!(kinds.len(), routes + end_of_rib);
}

/// The TLVs are whole and in order, and those of RFC 8571 have their lengths.
fn check_attribute(mut tlvs: &[u8]) {
    let mut last = 0;
    while let Some((&[a, b, c, d], rest)) = tlvs.split_first_chunk() {
        let (code, length) = (u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d]));
        let value;
        (value, tlvs) = rest.split_at(length.into());
        assert!(std::mem::replace(&mut last, code) <= code);
        match code {
            1115 => assert_eq!(length, 8),
            1114..=1120 => assert_eq!(length, 4),
            1172 => check_attribute(&value[4..]),
            _ => assert!(length > 0),
        }
    }
    assert!(tlvs.is_empty());
}

fn session([local_as, remote_as]: [u32; 2], host: u8, now: Instant) -> Session {
    let router_id = Ipv4Addr::new(192, 0, 2, host);
    let neighbor = Neighbor {
        address: (Ipv4Addr::LOCALHOST, 179).into(),
        source: None,
        local_as,
        remote_as,
        router_id: Some(router_id),
        instance: 0,
        hold_seconds: 90,
        password: None,
    };
    Session::new(&neighbor, router_id, router_id.into(), now)
}

fn take_output(session: &mut Session, now: Instant) -> Vec<u8> {
    let mut all = Vec::new();
    loop {
        session.advance(now);
        all.extend(session.output());
        match session.output().len() {
            0 => return all,
            length => session.wrote(length, now),
        }
    }
}

fn kinds_of_messages(mut stream: &[u8]) -> Vec<u8> {
    let mut kinds = Vec::new();
    while !stream.is_empty() {
        assert_eq!(stream[..16], [0xFF; 16]);
        let length = usize::from(u16::from_be_bytes([stream[16], stream[17]]));
        assert!((19..=4096).contains(&length));
        kinds.push(stream[18]);
        stream = &stream[length..];
    }
    kinds
}
