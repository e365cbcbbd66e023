//! RFC 6374's responder and querier.
//!
//! The input is three bytes of settings, and then packets. Both ends read each.

use std::time::Duration;

use srpm_protocol::measure::DirectLoss;
use srpm_protocol::mpls::Labels;
use srpm_protocol::rfc6374::*;

use crate::input::Input;
use crate::measuring::{ARRIVED, CLOCK, T1, T2, T3, check_answers};

const INTERVAL: Duration = Duration::from_millis(10);
/// The session of the seeds.
const SESSION: SessionId = SessionId::truncating(1);
/// A combined message and its ACH. An error is whole, even if its query was cut short.
const MAX_FIXED_PART: usize = 80;
/// The only TLV that a response may have even if its query had no room for it.
const SOURCE_ADDRESS_TLV: usize = 20;
const BLOCK_NUMBER_TLV: usize = 4;

pub fn check(bytes: &[u8]) -> bool {
    let mut input = Input(bytes);
    let kind = input.pick(&[Kind::Delay, Kind::Loss, Kind::Combined]);
    let mut settings = QuerierSettings::new(SESSION, kind, INTERVAL);
    settings.return_by = input.pick(&[
        Return::InBand(Labels::default()),
        Return::Udp(([192, 0, 2, 1], 50_000).into()),
        Return::Loopback,
    ]);
    let [is_foreign, is_leaf, counts, marks, is_blocked, overflows] = input.flags();
    let facts = Facts {
        arrived: T2.wall,
        channel: 0,
        destination_is_ours: !is_foreign,
        source: Some([1; 16].into()),
        is_leaf,
        code: is_blocked.then_some(Code::ADMINISTRATIVE_BLOCK),
        block_received: counts.then_some(7),
        reverse_block: marks.then_some(BlockCount { number: 1, sent: 9 }),
        minimum_interval: INTERVAL,
    };

    let (mut responder, mut querier) = (Responder::default(), Querier::new(settings));
    let (mut measurements, mut responded) = (Vec::new(), false);
    for packet in input.packets() {
        responded |= check_query(&mut responder, &facts, packet).is_some();
        if overflows {
            responder.dropped_queries();
        }
        measurements.extend(check_response(&mut querier, packet));
    }
    check_answers(&Vec::from_iter(measurements.iter().map(|it| it.answer(0))));
    check_readings(&measurements);
    responded || !measurements.is_empty()
}

fn check_query(responder: &mut Responder, facts: &Facts, packet: &[u8]) -> Option<()> {
    let (query, mut response) = (Query::parse(packet).ok()?, Vec::new());
    let now = T2.monotonic;
    let reply = (responder.respond(&query, facts, now, &CLOCK, &mut response)).ok()?;
    reply.finish(T3.wall, &CLOCK, &mut response);
    assert!(query.fault().is_none() || reply.code.is_error());

    let room = match query.fault() {
        None => packet.len(),
        Some(_) => packet.len().max(MAX_FIXED_PART),
    };
    let source = usize::from(facts.is_leaf) * SOURCE_ADDRESS_TLV;
    let block = query.block().and(facts.reverse_block);
    assert!(response.len() <= room + source + block.map_or(0, |_| BLOCK_NUMBER_TLV));

    let parsed = match query.reply_path() {
        ReplyPath::Udp(_) => Response::parse_udp(&response),
        _ => Response::parse(&response),
    };
    match parsed {
        Some(parsed) => assert_eq!(parsed.session(), query.session()),
        // A Loopback Request goes back as it came, and only once.
        None => {
            assert!(
                packet
                    .windows(response.len() - 4)
                    .any(|it| it == &response[4..])
            );
            let again = responder.respond(&query, facts, now, &CLOCK, &mut response);
            assert_eq!(again.err(), Some(Refusal::AlreadyReturned));
        }
    }
    Some(())
}

fn check_response(querier: &mut Querier, packet: &[u8]) -> Option<Measurement> {
    let response = Response::parse(packet).or(Response::parse_udp(packet))?;
    let report = querier.read(&response, ARRIVED, &CLOCK, |_| true);
    assert!((INTERVAL..=Duration::from_secs(3600)).contains(&querier.interval()));
    let mut next = Vec::new();
    querier.query(Count::Direct, T1.wall, &CLOCK, &mut next);
    match querier.settings().return_by {
        Return::Loopback => assert!(Response::parse(&next).is_some()),
        _ => assert_eq!(Query::parse(&next).unwrap().fault(), None),
    }
    report?.outcome.ok()
}

fn check_readings(measurements: &[Measurement]) {
    let mut loss = DirectLoss::default();
    for (order, reading) in (0..).zip(measurements.iter().filter_map(|it| it.forward)) {
        loss.add(order, reading);
        for it in [loss.totals(), loss.take_window()].into_iter().flatten() {
            assert_eq!(it.received + it.lost, it.sent);
        }
    }
}
