//! LSP Ping's responder, and the initiators of both kinds of traceroute.
//!
//! The input is a byte of settings, the label stack that requests arrive with, and then messages.

use std::collections::BTreeSet;
use std::net::IpAddr;

use ipnet::IpNet;
use srpm_protocol::lsp_ping::*;
use srpm_protocol::mpls::{Label, MAX_ENTRIES, Stack};
use srpm_protocol::time::WireTime;

use crate::input::Input;

const HEADER_LENGTH: usize = 32;
const MESSAGE_TYPE: usize = 4;
/// Beside what it copies from the request, a reply tells of the stack and of its own way back.
const MAX_ADDITION: usize = 256;
/// What the mappings of a reply in transit may take.
const MAX_MAPPING_BYTES: usize = 1280;

const OWN_SID: Label = label(0x102);
const NEXT_SID: Label = label(0x103);
const BINDING_SID: Label = label(0x200);
const UNREACHABLE_SID: Label = label(0x201);
const PSID: Label = label(0x300);

const fn label(value: u32) -> Label {
    Label::new(value).unwrap()
}

pub fn check(bytes: &[u8]) -> bool {
    let mut input = Input(bytes);
    let [is_ipv6, is_wide, has_reverse_path] = input.flags();
    let router = Transit {
        address: if is_ipv6 {
            [1; 16].into()
        } else {
            [1; 4].into()
        },
        next_hops: if is_wide { 64 } else { 1 },
    };
    let mut packets = input.packets();
    let stack = packets.next().and_then(Stack::split);
    let entries = stack.into_iter().flat_map(|(stack, _)| stack.entries());
    let Some(arrival) = Arrival::new(entries, &router) else {
        return false;
    };
    let fecs = vec![Fec::Nil(NEXT_SID), Fec::Psid(router.policy())];
    let reverse_path = Vec::from_iter(has_reverse_path.then(|| fecs[0].clone()));
    let first_hop = Trace::new(fecs, &[NEXT_SID, PSID], router.address, 1500);
    let mut tree = TreeTrace::new(vec![first_hop.clone(); 2], is_ipv6, 30);
    let mut trace = Some(first_hop);

    let mut accepted = false;
    for message in packets {
        let own_reply = answer(message, &arrival, &router, &reverse_path);
        accepted |= own_reply
            .as_ref()
            .is_some_and(|it| it.reply.code != Code::MALFORMED);
        let reply = DetailedReply::parse(message).ok();
        if let Some(DetailedReply { reply, .. }) = &reply {
            accepted = true;
            assert_eq!(
                Reply::identify(message),
                Some((reply.handle, reply.sequence))
            );
            check_round_trip(reply, &arrival);
            let _ = check_reverse_path(&reply.reverse_fecs, &arrival, &router);
        }
        let reply = reply.or(own_reply);
        explore(&mut tree, reply.as_ref(), router.address);
        trace = trace.and_then(|trace| follow(trace, reply));
    }
    accepted
}

fn answer(
    request: &[u8],
    arrival: &Arrival,
    router: &Transit,
    reverse_path: &[Fec],
) -> Option<DetailedReply> {
    let (query, mut bytes) = (Query::parse(request).ok()?, Vec::new());
    let verdict = query.examine(arrival, router);
    query.write_reply(&verdict, (arrival, WireTime(1)), reverse_path, &mut bytes);
    assert_eq!(Query::parse(&bytes).err(), Some(NoQuery::NotARequest));
    assert_eq!(bytes[8..24], request[8..24], "handle, number and timestamp");
    assert_eq!(query.reply_path() == ReplyPath::NoReply, request[5] == 1);

    let detailed = DetailedReply::parse(&bytes).unwrap();
    let reply = &detailed.reply;
    assert_eq!((reply.code, reply.subcode), (verdict.code, verdict.subcode));
    let longest = match reply.code {
        Code::MALFORMED => HEADER_LENGTH,
        code if code.is_transit() => request.len() + MAX_ADDITION + MAX_MAPPING_BYTES,
        _ => request.len() + MAX_ADDITION,
    };
    assert!(
        bytes.len() <= longest,
        "{} for {}",
        bytes.len(),
        request.len()
    );
    check_shares(request, &detailed);
    Some(detailed)
}

/// Each address in a reply was offered, and takes only one next hop.
fn check_shares(request: &[u8], reply: &DetailedReply) {
    let addresses = |message: &DetailedReply| {
        Vec::from_iter(
            message
                .multipaths
                .iter()
                .flatten()
                .flat_map(Multipath::addresses),
        )
    };
    let mut as_reply = request.to_vec();
    as_reply[MESSAGE_TYPE] = 2;
    if let Ok(request) = DetailedReply::parse(&as_reply) {
        let mut offered = BTreeSet::from_iter(addresses(&request));
        assert!(addresses(reply).iter().all(|it| offered.remove(it)));
    }
}

/// Whatever it is told, a multipath trace sends sound requests, and only to 127/8.
fn explore(tree: &mut TreeTrace, reply: Option<&DetailedReply>, from: IpAddr) {
    match reply {
        Some(reply) => tree.answered(from, reply),
        None => tree.timed_out(),
    }
    if let Some(probe) = tree.probe() {
        assert!(probe.destination.unwrap().to_canonical().is_loopback());
        let mut bytes = Vec::new();
        probe.write(1, 1, WireTime(1), &mut bytes);
        Query::parse(&bytes).unwrap();
    }
}

/// FECs and mappings that were read are written so that they read the same.
fn check_round_trip(reply: &Reply, arrival: &Arrival) {
    let fecs = [Fec::Nil(NEXT_SID)];
    let request = Request {
        validate_reverse: true,
        ..Request::new(1, 1, WireTime(1), &fecs)
    };
    let (mut asked, mut answered) = (Vec::new(), Vec::new());
    request.write(&mut asked);
    let (query, path) = (Query::parse(&asked).unwrap(), &reply.reverse_fecs);
    query.write_reply(
        &Verdict::default(),
        (arrival, WireTime(1)),
        path,
        &mut answered,
    );
    // Of the PSID FECs of TLVs 16 and 21 together, only the first is read again.
    if path.iter().filter_map(Fec::psid).count() < 2 {
        assert_eq!(&Reply::parse(&answered).unwrap().reverse_fecs, path);
    }

    for mut downstream in reply.downstreams.iter().cloned() {
        // This router pushes no other protocol's FEC.
        downstream.changes.retain(|change| {
            let (FecChange::Push(fec) | FecChange::Pop(Some(fec))) = change else {
                return true;
            };
            !matches!(fec, Fec::Other { .. })
        });
        let mut message = Vec::new();
        let with_mapping = Request {
            downstream: Some(&downstream),
            ..request
        };
        with_mapping.write(&mut message);
        message[MESSAGE_TYPE] = 2;
        assert_eq!(Reply::parse(&message).unwrap().downstreams, [downstream]);
    }
}

/// `None` once it has ended.
fn follow(mut trace: Trace, reply: Option<DetailedReply>) -> Option<Trace> {
    let hop = trace.hop();
    let step = match reply {
        Some(reply) => trace.follow(&reply),
        None => trace.timed_out(),
    };
    if matches!(step, Step::Arrived | Step::Stopped) {
        return None;
    }
    assert_eq!(trace.hop(), hop + u8::from(step == Step::Next));
    assert!(trace.ttls().iter().all(|&ttl| ttl > 0));
    let (request, mut bytes) = (trace.request(1, 1, WireTime(1)), Vec::new());
    assert!((1..=MAX_ENTRIES).contains(&request.fecs.len()));
    trace.probe().write(1, 1, WireTime(1), &mut bytes);
    Query::parse(&bytes).unwrap();
    Some(trace)
}

/// The second router of a line.
struct Transit {
    address: IpAddr,
    next_hops: usize,
}

impl Transit {
    fn policy(&self) -> PsidFec {
        PsidFec {
            headend: self.address,
            color: 1,
            endpoint: self.address,
            candidate: None,
        }
    }
}

impl Router for Transit {
    fn operation(&self, label: Label) -> Option<Operation> {
        let over = |next_hops, labels: &[Label]| {
            let hop = NextHop {
                address: Some(self.address),
                mtu: 1500,
                labels: labels.to_vec(),
            };
            Operation::Switch(vec![hop; next_hops])
        };
        match label {
            Label::IPV4_EXPLICIT_NULL | OWN_SID | PSID => Some(Operation::Pop),
            NEXT_SID => Some(over(self.next_hops, &[])),
            BINDING_SID => Some(over(self.next_hops, &[NEXT_SID; 3])),
            UNREACHABLE_SID => Some(over(0, &[])),
            _ => None,
        }
    }

    fn psids(&self, label: Label) -> Vec<PsidFec> {
        Vec::from_iter((label == PSID).then(|| self.policy()))
    }

    /// The prefix of the own address has this router's SID, and any /32 the next router's.
    fn prefix_sids(&self, prefix: IpNet) -> Vec<PrefixSid> {
        let is_own = prefix.addr() == self.address;
        let sid = PrefixSid {
            igp: Igp::Isis,
            label: if is_own { OWN_SID } else { NEXT_SID },
            is_own,
            no_php: self.address.is_ipv6(),
        };
        Vec::from_iter((is_own || prefix.prefix_len() == 32).then_some(sid))
    }

    fn igp_nodes(&self) -> Vec<IgpNode> {
        vec![IgpNode {
            id: NodeId::Isis([2; 6]),
            neighbors: vec![(NodeId::Isis([1; 6]), true)],
        }]
    }

    fn interface(&self) -> Interface {
        Interface::at(self.address)
    }

    fn is_interface_address(&self, address: IpAddr) -> bool {
        address == self.address
    }

    fn interface_index(&self) -> u32 {
        2
    }

    fn choose_next_hops(&self, stack: &[Label], destinations: &[IpAddr]) -> Option<Vec<usize>> {
        let choices = (0..self.next_hops).cycle().take(destinations.len());
        (stack[0] == NEXT_SID).then(|| choices.collect())
    }
}
