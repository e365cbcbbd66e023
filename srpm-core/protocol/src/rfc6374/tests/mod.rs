//! Bytes worked out from the figures of RFC 6374, RFC 7876 and RFC 9779.

mod properties;
mod querier;
mod responder;

use std::time::Duration;

use super::*;
use crate::testing::{hex, seeded};
use crate::time::*;

const NOW: WallTime = WallTime::from_unix_nanos(1_800_000_000_000_000_000);
const CLOCK: ClockState = ClockState {
    synchronised: true,
    error: Duration::ZERO,
    tai_offset: 37,
};
/// `NOW`, a quarter of a second on and half a second on, in PTP's format.
const T1: &str = "6B49D225 00000000";
const T2: &str = "6B49D225 0EE6B280";
const T3: &str = "6B49D225 1DCD6500";
const ZERO: &str = "00000000 00000000";
/// Session 0x123456 with DSCP 46.
const SESSION: &str = "048D15AE";
const SOURCE: &str = "8206 0001 C0000201";
const DESTINATION: &str = "8106 0001 C0000203";
const URO: &str = "8306 C350 C0000201";

fn after(millis: i64) -> WallTime {
    NOW + Nanos::from_millis(millis)
}

fn second(seconds: u64) -> Monotonic {
    Monotonic::default() + Duration::from_secs(seconds)
}

/// An in-band message: its channel type, its first two bytes, and all after the Message Length.
fn message(channel: &str, start: &str, rest: &str) -> Vec<u8> {
    let length = hex(rest).len() + 4;
    hex(&format!("100000{channel} {start} {length:04X} {rest}"))
}

fn counters(values: [u64; 4]) -> String {
    values.map(|value| format!("{value:016X}")).concat()
}

fn settings(kind: Kind) -> QuerierSettings {
    let session = SessionId::truncating(0x12_3456);
    QuerierSettings {
        dscp: 46,
        ..QuerierSettings::new(session, kind, Duration::from_millis(10))
    }
}

fn facts() -> Facts {
    Facts {
        arrived: after(250),
        destination_is_ours: true,
        ..Facts::default()
    }
}

fn respond_with(responder: &mut Responder, query: &[u8], facts: &Facts) -> Vec<u8> {
    let (query, mut out) = (Query::parse(query).unwrap(), Vec::new());
    let reply = responder.respond(&query, facts, second(0), &CLOCK, &mut out);
    reply.unwrap().finish(after(500), &CLOCK, &mut out);
    out
}

fn respond(query: &[u8], facts: &Facts) -> Vec<u8> {
    respond_with(&mut Responder::default(), query, facts)
}

fn ask(querier: &mut Querier, count: Count) -> Vec<u8> {
    let mut out = Vec::new();
    querier.query(count, NOW, &CLOCK, &mut out);
    out
}

fn read(querier: &mut Querier, packet: &[u8]) -> Option<Report> {
    read_if_sent(querier, packet, true)
}

fn read_if_sent(querier: &mut Querier, packet: &[u8], was_sent: bool) -> Option<Report> {
    let response = Response::parse(packet).or_else(|| Response::parse_udp(packet))?;
    let arrived = Timestamp {
        time: after(750),
        source: TimestampSource::Kernel,
        nic: None,
    };
    querier.read(&response, arrived, &CLOCK, |_| was_sent)
}

fn measure(querier: &mut Querier, packet: &[u8]) -> Measurement {
    read(querier, packet).unwrap().outcome.unwrap()
}

const fn inferred(sent_before: u32) -> Count {
    Count::Inferred { sent_before }
}
