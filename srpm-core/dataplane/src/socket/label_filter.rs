//! The classic BPF program that keeps forwarded data away from a [`LabelPort`](super::LabelPort).

use libc::{
    BPF_ABS, BPF_ADD, BPF_ALU, BPF_AND, BPF_B, BPF_H, BPF_IMM, BPF_IND, BPF_JEQ, BPF_JGE, BPF_JGT,
    BPF_JMP, BPF_JSET, BPF_LD, BPF_LDX, BPF_LSH, BPF_MISC, BPF_RET, BPF_RSH, BPF_TAX, BPF_W, BPF_X,
    c_int,
};
use socket2::SockFilter;
use srpm_protocol::mpls::{ENTRY_LENGTH, Label, MOST_ENTRIES};

use self::Place::{Accept, Bottom, Ipv6, Next, Ports, Reject};

/// With more, a jump could be too long for its eight bits.
pub const MOST_PORTS: usize = 32;

// Offsets from the bottom entry, at which X points.
const IP: u32 = ENTRY_LENGTH as u32;
const IPV4_FRAGMENT: u32 = IP + 6;
const IPV4_PROTOCOL: u32 = IP + 9;
const IPV6_NEXT_HEADER: u32 = IP + 6;
const IPV6_HEADER_LEN: u32 = 40;
const DESTINATION_PORT: u32 = 2;

/// The "more fragments" flag, and the offset.
const FRAGMENT_BITS: u32 = 0x3fff;
const UDP: u32 = libc::IPPROTO_UDP as u32;

/// Where a jump goes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Next,
    Bottom,
    Ipv6,
    Ports,
    Reject,
    Accept,
}

#[derive(Default)]
struct Program {
    /// Code, operand, and where to go if true and if false.
    steps: Vec<(u32, u32, Place, Place)>,
    places: Vec<(Place, usize)>,
}

/// A load beyond the end of a packet rejects it.
pub fn program(ports: &[u16]) -> Vec<SockFilter> {
    let mut program = Program::default();
    program.load_fact(libc::SKF_AD_PKTTYPE);
    program.jump(BPF_JGT, libc::PACKET_MULTICAST.into(), Reject, Next);
    // A packet passes again on loopback after each label that this host pops.
    program.load_fact(libc::SKF_AD_HATYPE);
    program.jump(BPF_JEQ, libc::ARPHRD_LOOPBACK.into(), Reject, Next);

    for depth in 1..=MOST_ENTRIES {
        program.step(BPF_LDX | BPF_IMM, ((depth - 1) * ENTRY_LENGTH) as u32);
        program.load(BPF_B, 2);
        let deeper = if depth < MOST_ENTRIES { Next } else { Reject };
        program.jump(BPF_JSET, 1, Bottom, deeper);
    }

    program.mark(Bottom);
    program.load(BPF_W, 0);
    program.step(BPF_ALU | BPF_RSH, 12);
    program.jump(BPF_JEQ, Label::GAL.get(), Accept, Next);
    program.load(BPF_B, IP);
    program.step(BPF_ALU | BPF_RSH, 4);
    program.jump(BPF_JEQ, 6, Ipv6, Next);
    program.jump(BPF_JEQ, 4, Next, Reject);

    program.load(BPF_B, IPV4_PROTOCOL);
    program.jump(BPF_JEQ, UDP, Next, Reject);
    program.load(BPF_H, IPV4_FRAGMENT);
    program.jump(BPF_JSET, FRAGMENT_BITS, Reject, Next);
    // Moves X on by the length of the header, which is in words.
    program.load(BPF_B, IP);
    program.step(BPF_ALU | BPF_AND, 0xf);
    program.step(BPF_ALU | BPF_LSH, 2);
    program.step(BPF_ALU | BPF_ADD | BPF_X, 0);
    program.step(BPF_MISC | BPF_TAX, 0);
    program.load(BPF_H, IP + DESTINATION_PORT);
    program.jump(BPF_JGE, 0, Ports, Ports);

    program.mark(Ipv6);
    program.load(BPF_B, IPV6_NEXT_HEADER);
    program.jump(BPF_JEQ, UDP, Next, Reject);
    program.load(BPF_H, IP + IPV6_HEADER_LEN + DESTINATION_PORT);

    program.mark(Ports);
    for &port in ports {
        program.jump(BPF_JEQ, port.into(), Accept, Next);
    }
    program.mark(Reject);
    program.step(BPF_RET, 0);
    program.mark(Accept);
    program.step(BPF_RET, u32::MAX);
    program.assemble()
}

impl Program {
    fn step(&mut self, code: u32, operand: u32) {
        self.steps.push((code, operand, Next, Next));
    }

    fn load(&mut self, size: u32, offset_from_x: u32) {
        self.step(BPF_LD | size | BPF_IND, offset_from_x);
    }

    /// Something that the kernel knows about the packet.
    fn load_fact(&mut self, fact: c_int) {
        self.step(BPF_LD | BPF_W | BPF_ABS, (libc::SKF_AD_OFF + fact) as u32);
    }

    fn jump(&mut self, test: u32, operand: u32, then: Place, otherwise: Place) {
        self.steps.push((BPF_JMP | test, operand, then, otherwise));
    }

    fn mark(&mut self, place: Place) {
        self.places.push((place, self.steps.len()));
    }

    fn assemble(&self) -> Vec<SockFilter> {
        let distance = |from: usize, to: Place| {
            let marked = self.places.iter().find(|(place, _)| *place == to);
            marked.map_or(0, |(_, at)| (at - from - 1) as u8)
        };
        let steps = self.steps.iter().enumerate();
        Vec::from_iter(steps.map(|(at, &(code, operand, then, otherwise))| {
            SockFilter::new(
                code as u16,
                distance(at, then),
                distance(at, otherwise),
                operand,
            )
        }))
    }
}
