use super::*;
use crate::bgp_ls::attributes;
use crate::bgp_ls::message::{HEADER, MAX_LENGTH, MP_REACH, ROUTE_REFRESH, UPDATE};
use crate::bgp_ls::nlri::{Descriptors, Nlri};
use crate::bgp_ls::testing::*;
use srpm_topology::{NodeId, Scope};

const END_OF_RIB: &str = "0000 0006 800f03 400447";
const NODE_7: &str = "0001 0025 03 0000000000000000
    0100 0018 0200 0004 0000fde9 0202 0004 00000000 0203 0004 00000007";

/// A session and its clock.
struct Bench(Session, Instant);

impl Bench {
    fn new(neighbor: &Neighbor) -> Self {
        let now = Instant::now();
        Self(
            Session::new(neighbor, ROUTER_ID, ROUTER_ID.into(), now),
            now,
        )
    }

    fn established_with(neighbor: &Neighbor, open: &str) -> Self {
        let mut bench = Self::new(neighbor);
        bench.hear(OPEN, open);
        bench.hear(KEEPALIVE, "");
        assert_eq!(bench.kinds(), [OPEN, KEEPALIVE]);
        assert_eq!(bench.0.state, State::Established);
        bench
    }

    fn established() -> Self {
        Self::established_with(&neighbor(), PEER_OPEN)
    }

    fn hear(&mut self, kind: u8, body: &str) {
        for byte in message(kind, body) {
            self.0.receive(&[byte], self.1);
        }
    }

    fn pass(&mut self, seconds: u64) {
        self.1 += Duration::from_secs(seconds);
        self.0.advance(self.1);
    }

    /// The type and the body of each message, until it has no more.
    fn read(&mut self) -> Vec<(u8, Vec<u8>)> {
        let mut messages = Vec::new();
        self.pass(0);
        while let [_, ..] = self.0.output() {
            let output = self.0.output();
            let length = usize::from(u16::from_be_bytes([output[16], output[17]]));
            assert!(length <= MAX_LENGTH);
            messages.push((output[18], output[HEADER..length].to_vec()));
            self.0.wrote(length, self.1);
            self.pass(0);
        }
        messages
    }

    fn kinds(&mut self) -> Vec<u8> {
        self.read().into_iter().map(|(kind, _)| kind).collect()
    }

    #[track_caller]
    fn assert_ends_with(mut self, notification: &str) {
        assert_eq!(self.read().pop(), Some((NOTIFICATION, hex(notification))));
        assert_eq!(self.0.state, State::Idle);
    }
}

#[test]
fn a_four_octet_as_is_as_trans_in_the_open() {
    let mut neighbor = neighbor();
    neighbor.local_as = 0x0102_0304;
    let open = "04 5ba0 005a c0000201 10 020e 0104 40040047 0200 4104 01020304";
    assert_eq!(Bench::new(&neighbor).read(), [(OPEN, hex(open))]);
}

#[test]
fn a_route_is_announced_once_and_then_withdrawn() {
    let mut bench = Bench::established();
    bench.0.want(table([7], &hex("0402 0001 61")));
    let announcement = format!(
        "0000 004b 800e32 400447 04 c0000201 00 {NODE_7}
         400101 00 400200 400504 00000064 801d05 0402 0001 61"
    );
    let first = [(UPDATE, hex(&announcement)), (UPDATE, hex(END_OF_RIB))];
    assert_eq!(bench.read(), first);

    bench.0.want(table([7], &hex("0402 0001 61")));
    assert_eq!(bench.read(), []);
    bench.hear(ROUTE_REFRESH, "0001 0001");
    assert_eq!(bench.read(), []);
    bench.hear(ROUTE_REFRESH, "4004 0047");
    assert_eq!(bench.read(), first[..1]);

    bench.0.want(table([], &[]));
    let withdrawal = format!("0000 002f 800f2c 400447 {NODE_7}");
    assert_eq!(bench.read(), [(UPDATE, hex(&withdrawal))]);
}

#[test]
fn the_as_path_suits_an_external_neighbor() {
    let old_open = "04 fde9 001e c0000209 08 0206 0104 40040047";
    let extended_open = "04 fde9 001e c0000209 ff ff 0009 02 0006 0104 40040047";
    for (local_as, open, path) in [
        (0x0102_0304, PEER_OPEN, "400206 0201 01020304"),
        (
            0x0102_0304,
            old_open,
            "400204 0201 5ba0 c01106 0201 01020304",
        ),
        (0x0102, extended_open, "400204 0201 0102"),
    ] {
        let mut neighbor = neighbor();
        neighbor.local_as = local_as;
        let mut bench = Bench::established_with(&neighbor, open);
        bench.0.want(table([7], &[]));
        assert!(bench.read()[0].1.ends_with(&hex(path)), "{path}");
    }
}

#[test]
fn the_longest_link_fits_in_a_message() {
    let mut bench = Bench::established();
    bench.0.encoder.next_hop = "::1".parse().unwrap();
    (bench.0.encoder.asn, bench.0.encoder.is_external) = (u32::MAX, true);
    bench.0.encoder.has_four_octet_as = false;
    let (lan, v6) = (NodeId::OspfLan(ROUTER_ID, ROUTER_ID), "::1".parse().ok());
    let nlri = Nlri::Link {
        scope: Scope::OspfArea(ROUTER_ID),
        from: lan,
        to: lan,
        descriptors: Descriptors {
            ends: srpm_topology::Ends {
                identifiers: None,
                local_v4: Some(ROUTER_ID),
                remote_v4: Some(ROUTER_ID),
                local_v6: v6,
                remote_v6: v6,
            },
            topology: 2,
        },
    };
    let route = (nlri, [0; attributes::MAX_LENGTH].into());
    bench.0.want(Arc::new([route].into()));
    assert!(bench.read()[0].1.len() > attributes::MAX_LENGTH);
}

#[test]
fn keepalives_go_at_a_third_of_the_lower_hold_time_and_silence_ends_it() {
    let mut bench = Bench::established();
    for _ in 0..100 {
        assert_eq!(bench.0.deadline(), Some(bench.1 + Duration::from_secs(10)));
        bench.pass(9);
        assert_eq!(bench.kinds(), [0; 0]);
        bench.pass(1);
        assert_eq!(bench.kinds(), [KEEPALIVE]);
        bench.hear(KEEPALIVE, "");
    }
    bench.pass(29);
    assert_eq!(bench.0.state, State::Established);
    bench.pass(1);
    bench.assert_ends_with("0400");
}

#[test]
fn a_hold_time_of_zero_has_no_timers() {
    let bench = Bench::established_with(&neighbor(), &PEER_OPEN.replace("001e", "0000"));
    assert_eq!(bench.0.deadline(), None);
}

#[test]
fn a_neighbor_that_never_opens_is_dropped() {
    let mut bench = Bench::new(&neighbor());
    bench.pass(240);
    bench.assert_ends_with("0400");
}

/// The table changes each second, and the neighbour talks but does not read.
fn stalled_for(seconds: u32) -> Bench {
    let mut bench = Bench::established();
    for second in 0..seconds {
        bench.0.want(table(0..1000, &second.to_be_bytes()));
        bench.hear(KEEPALIVE, "");
        bench.pass(1);
        assert!(bench.0.output().len() < BATCH + MAX_LENGTH);
    }
    bench
}

#[test]
fn a_slow_neighbor_skips_to_the_newest_values() {
    let mut bench = stalled_for(100);
    let updates = bench.read();
    let newest = updates
        .iter()
        .filter(|(_, it)| it.ends_with(&[0, 0, 0, 99]));
    assert_eq!(newest.count(), 1000);
    assert!(updates.len() < 1300, "{}", updates.len());
}

#[test]
fn a_neighbor_that_never_reads_is_dropped() {
    assert_eq!(stalled_for(480).0.state, State::Established);
    stalled_for(481).assert_ends_with("0800");
}

#[test]
fn a_bad_open_gets_its_notification() {
    for (good, bad, notification) in [
        ("04 fde9", "03 fde9", "0201 0004"),
        ("0000fde9", "0000fdea", "0202"),
        ("c0000209", "00000000", "0203"),
        ("c0000209", "c0000201", "0203"),
        ("020c", "010c", "0204"),
        ("001e", "0002", "0206"),
        ("40040047", "00010001", "0207 0104 40040047"),
        ("4104", "4105", "0200"),
        ("0e 02", "0d 02", "0200"),
    ] {
        let mut bench = Bench::new(&neighbor());
        bench.hear(OPEN, &PEER_OPEN.replace(good, bad));
        bench.assert_ends_with(notification);
    }
}

#[test]
fn a_bad_message_gets_its_notification() {
    for (kind, body, notification) in [
        (KEEPALIVE, "00", "0102 0014"),
        (UPDATE, "0000", "0102 0015"),
        (UPDATE, &"00".repeat(4078), "0102 1001"),
        (9, "", "0103 09"),
        (UPDATE, "0000 0001", "0301"),
        (UPDATE, "0000 0003 400105", "0301"),
        (UPDATE, "0000 000c 800f03400447 800f03400447", "0301"),
        (UPDATE, "0000 0003 406300", "0302 406300"),
        (UPDATE, "0000 0007 800f04 40044700", "0309 800f04 40044700"),
        (UPDATE, "0000 0000 21 0000000000", "030a"),
        (OPEN, PEER_OPEN, "0503"),
    ] {
        let mut bench = Bench::established();
        bench.hear(kind, body);
        bench.assert_ends_with(notification);
    }
    let mut bench = Bench::established();
    bench.0.receive(&[0; HEADER], bench.1);
    bench.assert_ends_with("0101");

    let mut bench = Bench::new(&neighbor());
    bench.hear(KEEPALIVE, "");
    bench.assert_ends_with("0501");

    let mut bench = Bench::new(&neighbor());
    bench.hear(OPEN, PEER_OPEN);
    bench.hear(UPDATE, END_OF_RIB);
    bench.assert_ends_with("0502");
}

#[test]
fn an_attribute_that_overruns_ends_the_session_only_if_it_hides_routes() {
    let mut bench = Bench::established();
    bench.hear(UPDATE, &update(&format!("{} 400105", reach())));
    bench.hear(UPDATE, "0000 0001 40 08 0a");
    assert_eq!(bench.0.state, State::Established);
    bench.hear(UPDATE, &update(&format!("{} 800f05", reach())));
    bench.assert_ends_with("0301");
}

/// An MP_REACH_NLRI with one route.
fn reach() -> String {
    format!("800e32 400447 04 c0000209 00 {NODE_7}")
}

/// An UPDATE that has only these path attributes.
fn update(attributes: &str) -> String {
    format!("0000 {:04x} {attributes}", hex(attributes).len())
}

/// Attributes for which RFC 7606 §3 and §7 say "treat-as-withdraw", with RFC 4271's subcode.
const WITHDRAWING: [(&str, &str); 17] = [
    ("c00101 00", "04"),
    ("400404 00000001", "04"),
    ("400804 fde90001", "04"),
    ("001d04 04020000", "04"),
    ("400102 0000", "05"),
    ("400101 03", "06"),
    ("400206 0501 0000fde9", "0b"),
    ("400204 0201 fde9", "0b"),
    ("400207 0201 0000fde9 02", "0b"),
    ("400202 0200", "0b"),
    ("400303 c00002", "05"),
    ("800400", "05"),
    ("400502 0064", "05"),
    ("c00800", "05"),
    ("800903 c00002", "05"),
    ("800a06 c0000201 0000", "05"),
    ("c01004 00000000", "05"),
];

#[test]
fn a_faulty_attribute_ends_the_session_only_where_no_route_was_found() {
    for (attribute, subcode) in WITHDRAWING {
        let mut bench = Bench::established();
        bench.hear(UPDATE, &update(&format!("{} {attribute}", reach())));
        bench.hear(UPDATE, &format!("{} 08 0a", update(attribute)));
        assert_eq!(bench.0.state, State::Established, "{attribute}");

        // RFC 7606 §5.2. RFC 4271 §6.3 has no data for a malformed AS_PATH.
        let data = if subcode == "0b" { "" } else { attribute };
        for no_route in ["", "800f03 400447", "800e09 400447 04 c0000209 00"] {
            let mut bench = Bench::established();
            bench.hear(UPDATE, &update(&format!("{no_route} {attribute}")));
            bench.assert_ends_with(&format!("03 {subcode} {data}"));
        }
    }
}

#[test]
fn routes_without_a_mandatory_attribute_count_as_withdrawn() {
    let sender = Sender {
        is_external: false,
        has_four_octet_as: true,
    };
    let (origin, path, next_hop) = ("400101 00", "400200", "400304 c0000209");
    let missing = Some(Code::MISSING_WELL_KNOWN);
    for (attributes, routes, fault) in [
        (format!("{} {origin} {path}", reach()), "", None),
        (format!("{} {origin}", reach()), "", missing),
        (format!("{} {path}", reach()), "", missing),
        (format!("{origin} {path} {next_hop}"), "08 0a", None),
        (format!("{origin} {path}"), "08 0a", missing),
        ("800f03 400447".into(), "", None),
    ] {
        let body = hex(&format!("{} {routes}", update(&attributes)));
        assert_eq!(check_update(&body, sender), Ok(fault), "{attributes}");
    }
}

#[test]
fn an_attribute_that_is_to_be_discarded_never_ends_the_session() {
    let repeated = ["400101 00 400101 03", "806301 00 406301 00"];
    let faulty = ["400601 00", "c00706 fde9 c0000209", "801d03 040200"];
    for attributes in [&repeated[..], &faulty].concat() {
        let mut bench = Bench::established();
        bench.hear(UPDATE, &update(attributes));
        assert_eq!(bench.0.state, State::Established, "{attributes}");
    }
    // These mean nothing from an external neighbour, whatever their length.
    let mut neighbor = neighbor();
    neighbor.local_as = 65002;
    let mut bench = Bench::established_with(&neighbor, PEER_OPEN);
    bench.hear(UPDATE, &update("400502 0064 800900 800a00"));
    assert_eq!(bench.0.state, State::Established);
}

#[test]
fn routes_that_cannot_be_located_end_the_session() {
    for attribute in [
        // RFC 7606 §5.3: the flags, the least lengths, and the length of a prefix.
        "c00f03 400447",
        "400e09 400447 04 c0000209 00",
        "800f02 4004",
        "800e04 400447 00",
        "800f09 000101 21 0000000000",
        "800f05 000201 40 20",
        // §7.11, with the lengths of RFC 9552 §5.5.
        "800e05 400447 00 00",
        "800e0a 400447 05 c000020900 00",
    ] {
        let mut bench = Bench::established();
        bench.hear(UPDATE, &update(attribute));
        bench.assert_ends_with(&format!("0309 {attribute}"));
    }
}

#[test]
fn a_route_of_an_unknown_type_or_with_an_ipv6_next_hop_is_no_error() {
    let mut bench = Bench::established();
    for length in [16, 32] {
        let reach = format!(
            "400447 {length:02x} {} 00 7fff 0001 00",
            "20".repeat(length)
        );
        let attributes = format!("900e {:04x} {reach} 400101 00 400200", hex(&reach).len());
        bench.hear(UPDATE, &update(&attributes));
    }
    assert_eq!(bench.0.state, State::Established);
}

#[test]
fn a_notification_is_named_and_not_answered() {
    let mut bench = Bench::established();
    bench.hear(NOTIFICATION, "0602");
    assert_eq!(bench.read(), []);
    let cause = "received NOTIFICATION 6/2 (shut down)";
    assert_eq!(bench.0.ended_by.as_deref(), Some(cause));
}

#[test]
fn damaged_messages_are_taken_or_answered_by_one_notification() {
    let mut random = fastrand::Rng::with_seed(9552);
    let route = format!("0000 0039 800e32 400447 04 c0000209 00 {NODE_7} 400101 00");
    let script = [
        message(OPEN, PEER_OPEN),
        message(KEEPALIVE, ""),
        message(UPDATE, &route),
        message(ROUTE_REFRESH, "4004 0047"),
    ];
    let mut outcomes = std::collections::BTreeSet::new();
    for _ in 0..20_000 {
        let mut bytes = script[usize::from(random.u8(..10) == 0)..].concat();
        damage(&mut bytes, &mut random);
        let mut bench = Bench::new(&neighbor());
        for part in bytes.chunks(random.usize(1..200)) {
            bench.0.receive(part, bench.1);
        }
        let mut sent = bench.read();
        let was_told = (bench.0.ended_by.iter()).any(|cause| cause.starts_with("received"));
        if bench.0.state == State::Idle && !was_told {
            let (kind, body) = sent.pop().unwrap();
            assert_eq!(kind, NOTIFICATION);
            outcomes.insert(body[0]);
        } else if bytes == script.concat() {
            assert_eq!(bench.0.state, State::Established);
        }
        assert!(sent.iter().all(|(kind, _)| *kind != NOTIFICATION));
    }
    assert_eq!(Vec::from_iter(outcomes), [1, 2, 3, 5]);
}

#[test]
fn the_wait_doubles_to_a_minute_until_a_session_lasts() {
    let mut backoff = Backoff::default();
    let uptimes = [0, 0, 9, 0, 0, 0, 0, 0, 10];
    for (uptime, longest) in uptimes.into_iter().zip([1, 2, 4, 8, 16, 32, 60, 60, 1]) {
        let wait = backoff.after(Duration::from_secs(uptime));
        let longest = Duration::from_secs(longest);
        assert!((longest * 3 / 4..=longest).contains(&wait), "{wait:?}");
    }
}

#[test]
fn however_slowly_a_neighbor_reads_it_ends_with_the_table() {
    /// In an UPDATE's body: the type of the first attribute, and the end of the node's ID.
    const KIND: usize = 5;
    const ANNOUNCED_ID: usize = 56;
    for seed in 0..50 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut bench, mut stream) = (Bench::established(), Vec::new());
        let mut wanted = (Vec::new(), 0);
        for _ in 0..40 {
            match random.u8(..5) {
                0 | 1 => {
                    let nodes = Vec::from_iter((0..60).filter(|_| random.bool()));
                    wanted = (nodes, random.u8(..3));
                    let numbers = wanted.0.iter().map(|&node: &u8| node.into());
                    // Long enough that a table takes several batches.
                    bench.0.want(table(numbers, &[wanted.1; 2000]));
                }
                2 => bench.hear(ROUTE_REFRESH, "4004 0047"),
                _ => {
                    let count = random.usize(..2 * BATCH).min(bench.0.output().len());
                    stream.extend(&bench.0.output()[..count]);
                    bench.0.wrote(count, bench.1);
                }
            }
            bench.pass(0);
        }
        bench.0.output.splice(..0, stream);
        let mut routes = std::collections::BTreeMap::new();
        for (_, body) in bench.read().iter().filter(|it| it.1 != hex(END_OF_RIB)) {
            let last = body[body.len() - 1];
            match body[KIND] {
                MP_REACH => drop(routes.insert(body[ANNOUNCED_ID], last)),
                _ => assert!(routes.remove(&last).is_some(), "seed {seed}"),
            }
        }
        let expected = wanted.0.iter().map(|&node| (node, wanted.1));
        assert!(routes.into_iter().eq(expected), "seed {seed}");
    }
}
