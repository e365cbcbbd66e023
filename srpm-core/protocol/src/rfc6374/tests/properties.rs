use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;

const KINDS: [Kind; 3] = [Kind::Delay, Kind::Loss, Kind::Combined];

fn object() -> impl Strategy<Value = Vec<u8>> {
    let kinds = select(&[0, 1, 2, 3, 5, 6, 100, 128, 129, 130, 131, 200][..]);
    let lengths = select(&[0_usize, 1, 2, 4, 6, 10, 18][..]);
    let byte = prop_oneof![0..3_u8, any::<u8>()];
    (kinds, lengths, vec(byte, 18))
        .prop_map(|(kind, length, value)| [&[kind, length as u8], &value[..length]].concat())
}

/// A sound query with arbitrary TLVs, then some bytes changed, and perhaps cut short.
fn damaged_query() -> impl Strategy<Value = (Kind, Vec<u8>)> {
    let count = select(vec![Count::Direct, inferred(3)]);
    let damage = (vec(any::<(Index, u8)>(), 0..3), any::<Option<Index>>());
    (select(&KINDS[..]), count, vec(object(), 0..4), damage).prop_map(
        |(kind, count, objects, (changes, cut))| {
            let mut packet = ask(&mut Querier::new(settings(kind)), count);
            packet.extend(objects.concat());
            packet[7] = packet.len() as u8 - 4;
            for (place, byte) in changes {
                *place.get_mut(&mut packet) = byte;
            }
            packet.truncate(cut.map_or(usize::MAX, |cut| cut.index(packet.len())));
            (kind, packet)
        },
    )
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn any_query_gets_a_response_that_is_no_longer_and_ends_the_exchange(
        (_, packet) in damaged_query(),
    ) {
        if let Ok(query) = Query::parse(&packet) {
            let mut facts = facts();
            facts.source = "2001:db8::3".parse().ok();
            let response = respond(&packet, &facts);
            let shortest = 4 + query.channel.kind().fixed_length();
            prop_assert!(response.len() <= packet.len().max(shortest));
            let is_returned = query.tlvs.loopback && packet.starts_with(&response);
            prop_assert!(is_returned || Query::parse(&response).is_err());
        }
    }

    #[test]
    fn no_response_makes_a_session_faster_or_stops_it((kind, mut packet) in damaged_query()) {
        if let Some([flags, code]) = packet.get_mut(4..6) {
            (*flags, *code) = (*flags | 8, *code ^ 1);
        }
        if kind != Kind::Loss && packet.len() >= 40 {
            packet.copy_within(16..24, 32);
        }
        let mut querier = Querier::new(settings(kind));
        read(&mut querier, &packet);
        prop_assert!((10..=3_600_000).contains(&querier.interval().as_millis()));
        let next = ask(&mut querier, Count::Direct);
        prop_assert_eq!(Query::parse(&next).unwrap().fault(), None);
    }
}
