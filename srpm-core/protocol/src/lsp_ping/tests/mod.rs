//! The responder against a mock router.

mod deprecated_mapping;
mod generic_prefix;
mod multipath;
mod tree;

use std::net::IpAddr;

use ipnet::IpNet;
use proptest::prelude::*;

use super::*;
use crate::mpls::{Entry, Label};
use crate::testing::hex;
use crate::time::WireTime;

const OWN_SID: u32 = 16002;
const NEXT_SID: u32 = 16003;
const BINDING_SID: u32 = 1111;
const WIDE_SID: u32 = 16009;
/// Its two next hops take the even and the odd addresses.
const FORKED_SID: u32 = 16008;
const PSID: u32 = 14001;
const OWN_ID: NodeId = NodeId::Isis([0, 0, 0, 0, 0, 2]);
const NEIGHBOR_ID: NodeId = NodeId::Isis([0, 0, 0, 0, 0, 1]);

fn label(value: u32) -> Label {
    Label::new(value).unwrap()
}

fn address(text: &str) -> IpAddr {
    text.parse().unwrap()
}

fn prefix(router: u8) -> Fec {
    Fec::Prefix {
        prefix: format!("192.0.2.{router}/32").parse().unwrap(),
        igp: Igp::Isis,
    }
}

fn policy(color: u32) -> PsidFec {
    PsidFec {
        headend: address("192.0.2.1"),
        color,
        endpoint: address("192.0.2.2"),
        candidate: None,
    }
}

/// The second of three in a line, reached from the first.
struct Middle;

impl Router for Middle {
    fn operation(&self, top: Label) -> Option<Operation> {
        let onward = |next_hops, labels: &[u32]| {
            let hop = NextHop {
                address: Some(address("10.0.2.2")),
                mtu: 1500,
                labels: labels.iter().copied().map(label).collect(),
            };
            Operation::Switch(vec![hop; next_hops])
        };
        match top.get() {
            0 | OWN_SID | PSID => Some(Operation::Pop),
            NEXT_SID => Some(onward(1, &[])),
            FORKED_SID => Some(onward(2, &[FORKED_SID])),
            WIDE_SID => Some(onward(64, &[])),
            BINDING_SID => Some(onward(1, &[16004, 16005])),
            _ => None,
        }
    }

    fn psids(&self, label: Label) -> Vec<PsidFec> {
        Vec::from_iter((label.get() == PSID).then(|| policy(10)))
    }

    fn prefix_sids(&self, asked: IpNet) -> Vec<PrefixSid> {
        let known = [(2, OWN_SID), (3, NEXT_SID)].into_iter();
        let known = known.filter(|(router, _)| asked.to_string() == format!("192.0.2.{router}/32"));
        Vec::from_iter(known.map(|(_, sid)| PrefixSid {
            igp: Igp::Isis,
            label: label(sid),
            is_own: sid == OWN_SID,
            no_php: false,
        }))
    }

    fn igp_nodes(&self) -> Vec<IgpNode> {
        vec![IgpNode {
            id: OWN_ID,
            neighbors: vec![(NEIGHBOR_ID, true)],
        }]
    }

    fn interface(&self) -> Interface {
        Interface::at(address("10.0.1.2"))
    }

    fn is_interface_address(&self, asked: IpAddr) -> bool {
        asked == address("10.0.1.2")
    }

    fn interface_index(&self) -> u32 {
        2
    }

    fn choose_next_hops(&self, stack: &[Label], destinations: &[IpAddr]) -> Option<Vec<usize>> {
        let choose = |destination: &IpAddr| match destination.to_canonical() {
            IpAddr::V4(it) if stack[0].get() == FORKED_SID => Some(it.to_bits() as usize % 2),
            _ => None,
        };
        destinations.iter().map(choose).collect()
    }
}

fn arrival(labels: &[u32], ttl: u8) -> Option<Arrival> {
    let entries = labels.iter().map(|&value| Entry {
        label: label(value),
        traffic_class: 0,
        bottom: false,
        ttl,
    });
    Arrival::new(entries, &Middle)
}

fn answer(request: &[u8], arrival: &Arrival) -> Option<Vec<u8>> {
    let (query, mut reply) = (Query::parse(request).ok()?, Vec::new());
    let verdict = query.examine(arrival, &Middle);
    query.write_reply(&verdict, (arrival, WireTime(0)), &[], &mut reply);
    Some(reply)
}

/// A request with the V flag, of these TLVs in hex.
fn literal_request(tlvs: &str) -> Vec<u8> {
    let header = "0001 0001 01020000 00000001 00000001 00000000 00000000 00000000 00000000";
    hex(&format!("{header} {tlvs}"))
}

/// The reply's code and subcode, and its TLVs.
fn literal_exchange(tlvs: &str, labels: &[u32]) -> ((u8, u8), Vec<u8>) {
    let reply = answer(&literal_request(tlvs), &arrival(labels, 1).unwrap()).unwrap();
    ((reply[6], reply[7]), reply[32..].to_vec())
}

fn exchange(request: Request<'_>, labels: &[u32]) -> Reply {
    let mut bytes = Vec::new();
    request.write(&mut bytes);
    Reply::parse(&answer(&bytes, &arrival(labels, 1).unwrap()).unwrap()).unwrap()
}

fn ping(fecs: &[Fec], labels: &[u32]) -> (u8, u8) {
    let reply = exchange(Request::new(1, 1, WireTime(0), fecs), labels);
    (reply.code.0, reply.subcode)
}

fn trace(fecs: Vec<Fec>, labels: &[u32]) -> (Trace, Reply) {
    let stack = Vec::from_iter(labels.iter().copied().map(label));
    let trace = Trace::new(fecs, &stack, address("10.0.1.2"), 1500);
    let reply = exchange(trace.request(1, 1, WireTime(0)), labels);
    (trace, reply)
}

#[test]
fn a_packet_that_is_switched_is_not_examined_until_its_ttl_runs_out() {
    assert!(arrival(&[OWN_SID, NEXT_SID], 2).is_none());
    assert!(arrival(&[OWN_SID, NEXT_SID], 1).is_some());
    assert!(arrival(&[Label::ROUTER_ALERT.get(), NEXT_SID], 9).is_some());
}

#[test]
fn a_prefix_is_right_only_at_its_owner() {
    for labels in [&[][..], &[OWN_SID], &[0], &[PSID], &[OWN_SID, 7, 999]] {
        assert_eq!(ping(&[prefix(2)], labels), (3, 1), "{labels:?}");
        assert_eq!(ping(&[prefix(3)], labels), (10, 1), "{labels:?}");
        assert_eq!(ping(&[prefix(9)], labels), (4, 1), "{labels:?}");
    }
}

#[test]
fn a_psid_is_checked_against_the_label_that_came_even_under_a_nil_fec() {
    let [right, wrong] = [10, 20].map(|color| Fec::Psid(policy(color)));
    assert_eq!(ping(&[right.clone(), wrong.clone()], &[PSID]), (3, 1));
    assert_eq!(ping(&[Fec::HIDDEN, wrong], &[OWN_SID, PSID]), (10, 1));
    for labels in [&[][..], &[OWN_SID], &[14002]] {
        assert_eq!(ping(std::slice::from_ref(&right), labels), (10, 1));
    }
    assert_eq!(ping(&[right], &[17000, PSID]), (11, 2));
}

#[test]
fn a_nil_fec_for_router_alert_or_an_entropy_label_shifts_no_other() {
    let [alert, indicator, entropy] = [1, 7, 999].map(|it| Fec::Nil(label(it)));
    let alerted = [prefix(2), alert, Fec::Psid(policy(10))];
    assert_eq!(ping(&alerted, &[OWN_SID, 1, PSID]), (3, 1));
    let mut fecs = vec![prefix(3), indicator, entropy];
    assert_eq!(ping(&fecs, &[7, 999]), (10, 1));

    // In transit they end with the segment above them.
    fecs[0] = prefix(2);
    fecs.push(prefix(3));
    assert_eq!(trace(fecs, &[NEXT_SID]).1.downstreams[0].changes.len(), 3);
}

#[test]
fn a_reply_that_is_only_in_transit_here_has_no_valid_reverse_path() {
    let (fecs, in_transit) = ([Fec::Psid(policy(10))], arrival(&[NEXT_SID], 1).unwrap());
    assert!(check_reverse_path(&fecs, &in_transit, &Middle).is_err());
    assert!(check_reverse_path(&fecs, &arrival(&[PSID], 1).unwrap(), &Middle).is_ok());
}

#[test]
fn a_hidden_tunnel_names_no_peer() {
    let stack = [label(BINDING_SID)];
    let trace = Trace::new(vec![Fec::Nil(stack[0])], &stack, address("10.0.1.2"), 1500);
    let mut request = Vec::new();
    trace.request(1, 1, WireTime(0)).write(&mut request);
    let reply = answer(&request, &arrival(&[BINDING_SID], 1).unwrap()).unwrap();
    // Push, no address, eight bytes of FEC; then the Nil FEC's type and length.
    assert!(reply.windows(8).any(|it| it == [1, 0, 8, 0, 0, 16, 0, 4]));
}

#[test]
fn an_adjacency_must_name_this_router_its_interface_and_its_neighbor() {
    let code = |remote, advertising, receiving| {
        let (local, remote) = (address("10.0.1.1"), address(remote));
        let adjacency = Adjacency {
            link: Link::Numbered { local, remote },
            advertising,
            receiving,
        };
        ping(&[Fec::Adjacency(adjacency)], &[]).0
    };
    assert_eq!(code("10.0.1.2", NEIGHBOR_ID, OWN_ID), 3);
    assert_eq!(code("10.0.1.2", NodeId::Any, NodeId::Any), 3);
    assert_eq!(code("10.0.2.1", NEIGHBOR_ID, OWN_ID), 35);
    assert_eq!(code("10.0.1.2", OWN_ID, OWN_ID), 35);
    assert_eq!(code("10.0.1.2", NEIGHBOR_ID, NEIGHBOR_ID), 35);
}

#[test]
fn a_segment_that_ends_in_transit_is_popped_from_the_trace() {
    let fecs = vec![prefix(2), prefix(3), Fec::Psid(policy(30))];
    let (mut trace, reply) = trace(fecs, &[NEXT_SID, 14003]);
    assert_eq!(reply.code, Code::SWITCHED_WITH_FEC_CHANGE);
    let next = &reply.downstreams[0];
    assert_eq!(next.changes, [FecChange::Pop(Some(prefix(2)))]);
    let labels = next.labels.iter().map(|entry| entry.label.get());
    assert_eq!(Vec::from_iter(labels), [3, 14003]);
    assert_eq!(trace.answered(&reply), Step::Next);
    assert_eq!(trace.ttls(), [2, 1]);
}

#[test]
fn a_binding_sid_pushes_a_hidden_fec_for_each_further_label() {
    let (_, reply) = trace(vec![Fec::Nil(label(BINDING_SID))], &[BINDING_SID]);
    assert_eq!(reply.downstreams[0].changes, [FecChange::Push(Fec::HIDDEN)]);
}

#[test]
fn a_trace_stops_where_a_label_is_another_fecs() {
    let (mut trace, reply) = trace(vec![prefix(2)], &[NEXT_SID]);
    assert_eq!((reply.code, reply.subcode), (Code::WRONG_LABEL, 1));
    assert_eq!(trace.answered(&reply), Step::Stopped);
}

#[test]
fn a_reply_in_transit_fits_a_packet_and_never_passes_one_next_hop_off_as_all() {
    for (ended, mappings) in [(1, 16), (10, 5), (40, 0), (170, 0)] {
        let fecs = vec![Fec::HIDDEN; ended + 1];
        let trace = Trace::new(fecs, &[label(WIDE_SID)], address("10.0.1.2"), 1500);
        let mut request = Vec::new();
        trace.request(1, 1, WireTime(0)).write(&mut request);
        let reply = answer(&request, &arrival(&[WIDE_SID], 1).unwrap()).unwrap();
        assert!(reply.len() < 1400, "{} for {}", reply.len(), request.len());
        let reply = Reply::parse(&reply).unwrap();
        assert!(reply.code.is_transit());
        assert_eq!(reply.downstreams.len(), mappings);
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(1000))]

    #[test]
    fn a_damaged_request_gets_a_reply_that_parses_or_none(
        damage in prop::collection::vec((0..120_usize, any::<u8>()), 0..6),
        length in 0..160_usize,
        labels in prop::collection::vec(
            prop::sample::select(vec![0, 1, 3, 7, OWN_SID, NEXT_SID, BINDING_SID, PSID, 99]),
            0..5,
        ),
    ) {
        let fecs = vec![prefix(2), prefix(3), Fec::Psid(policy(10))];
        let trace = Trace::new(fecs, &[label(NEXT_SID), label(PSID)], address("10.0.1.2"), 1500);
        let mut request = Vec::new();
        trace.request(1, 1, WireTime(0)).write(&mut request);
        for (at, byte) in damage {
            request.get_mut(at).into_iter().for_each(|old| *old = byte);
        }
        request.truncate(length);
        let _ = Reply::parse(&request);
        if let Some(reply) = answer(&request, &arrival(&labels, 1).unwrap()) {
            prop_assert!(Reply::parse(&reply).is_ok());
            prop_assert_eq!(Query::parse(&reply).err(), Some(NoQuery::NotARequest));
        }
    }
}
