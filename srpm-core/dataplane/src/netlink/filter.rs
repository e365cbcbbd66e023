//! Classic BPF filters, with which the kernel drops irrelevant netlink events without waking us.

use std::collections::{BTreeMap, BTreeSet};

use libc::{
    BPF_ABS, BPF_ADD, BPF_ALU, BPF_AND, BPF_B, BPF_H, BPF_IMM, BPF_IND, BPF_JEQ, BPF_JGE, BPF_JMP,
    BPF_JSET, BPF_LD, BPF_LDX, BPF_LSH, BPF_MEM, BPF_MISC, BPF_MUL, BPF_RET, BPF_RSH, BPF_ST,
    BPF_TAX, BPF_X,
};
use socket2::SockFilter;

use crate::IfIndex;

// Offsets in a message. Each event is a datagram of its own.
const KIND: u32 = 4;
const FAMILY: u32 = 16;
const ROUTE_ATTRIBUTES: u32 = 28;
const ATTRIBUTE_VALUE: u32 = 4;
/// In a `struct rtnexthop`, which starts with its length.
const HOP_INTERFACE: u32 = 4;
/// The offset of the low 16 bits in a 32-bit number.
const LOW_HALF: u32 = if cfg!(target_endian = "big") { 2 } else { 0 };

// Scratch words.
const NEXT_HOP: u32 = 0;
const END_OF_HOPS: u32 = 1;
const INDEX: u32 = 2;

const ACCEPT: u32 = u32::MAX;
const REJECT: u32 = 0;

/// Drops a bridge's forwarding entries, which come as neighbours: one for each host behind it.
pub fn without_bridge_entries() -> Vec<SockFilter> {
    let mut program = Program::default();
    program.step(BPF_LD | BPF_B | BPF_ABS, FAMILY);
    program.return_unless(BPF_JEQ, libc::AF_BRIDGE as u32, ACCEPT);
    program.load_kind();
    program.return_if(BPF_JEQ, libc::RTM_NEWNEIGH.into(), REJECT);
    program.return_if(BPF_JEQ, libc::RTM_DELNEIGH.into(), REJECT);
    program.step(BPF_RET, ACCEPT);
    program.0
}

/// Drops the routes that use none of these interfaces. Classic BPF has no loops, so a route with
/// more than `max_hops` next hops passes. So do next-hop objects, which are few.
pub fn routes_over(interfaces: &BTreeSet<IfIndex>, max_hops: usize) -> Vec<SockFilter> {
    let mut bitmap = BTreeMap::<u32, u32>::new();
    for &IfIndex(index) in interfaces {
        *bitmap.entry((index & 0xffff) / 32).or_default() |= 1 << (index % 32);
    }
    let mut program = Program::default();
    program.load_kind();
    program.return_if(BPF_JGE, (libc::RTM_DELROUTE + 1).into(), ACCEPT);

    let mut single = Program::default();
    single.step(BPF_MISC | BPF_TAX, 0);
    single.accept_interface_at(ATTRIBUTE_VALUE, &bitmap);
    single.step(BPF_RET, REJECT);
    program.find_attribute(libc::RTA_OIF);
    program.jump(BPF_JEQ, 0, 0, 1);
    program.step(BPF_JMP, single.0.len() as u32);
    program.0.extend(single.0);

    program.find_attribute(libc::RTA_MULTIPATH);
    program.return_if(BPF_JEQ, 0, REJECT);
    program.store_end_of_part(END_OF_HOPS);
    program.step(BPF_LD | BPF_IMM, ATTRIBUTE_VALUE);
    program.step(BPF_ALU | BPF_ADD | BPF_X, 0);
    for _ in 0..max_hops {
        program.store_end_of_part(NEXT_HOP);
        program.accept_interface_at(HOP_INTERFACE, &bitmap);
        program.step(BPF_LD | BPF_MEM, NEXT_HOP);
        program.step(BPF_LDX | BPF_MEM, END_OF_HOPS);
        program.return_if(BPF_JGE | BPF_X, 0, REJECT);
    }
    program.step(BPF_RET, ACCEPT);
    program.0
}

#[derive(Default)]
struct Program(Vec<SockFilter>);

impl Program {
    fn step(&mut self, code: u32, operand: u32) {
        self.0.push(SockFilter::new(code as u16, 0, 0, operand));
    }

    /// Skips `if_true` steps if the test holds, and otherwise `if_false`.
    fn jump(&mut self, test: u32, operand: u32, if_true: u8, if_false: u8) {
        let code = (BPF_JMP | test) as u16;
        (self.0).push(SockFilter::new(code, if_true, if_false, operand));
    }

    fn return_if(&mut self, test: u32, operand: u32, verdict: u32) {
        self.jump(test, operand, 0, 1);
        self.step(BPF_RET, verdict);
    }

    fn return_unless(&mut self, test: u32, operand: u32, verdict: u32) {
        self.jump(test, operand, 1, 0);
        self.step(BPF_RET, verdict);
    }

    /// BPF loads in network order, and netlink is in the host's.
    fn load_half(&mut self, mode: u32, offset: u32) {
        self.step(BPF_LD | BPF_H | mode, offset);
        if cfg!(target_endian = "little") {
            // Two copies side by side have the swapped bytes in their middle.
            self.step(BPF_ALU | BPF_MUL, 0x1_0001);
            self.step(BPF_ALU | BPF_RSH, 8);
            self.step(BPF_ALU | BPF_AND, 0xffff);
        }
    }

    fn load_kind(&mut self) {
        self.load_half(BPF_ABS, KIND);
    }

    /// Leaves the attribute's offset in register A, or 0 if there is none.
    fn find_attribute(&mut self, kind: u16) {
        self.step(BPF_LD | BPF_IMM, ROUTE_ATTRIBUTES);
        self.step(BPF_LDX | BPF_IMM, kind.into());
        let search = libc::SKF_AD_OFF + libc::SKF_AD_NLATTR;
        self.step(BPF_LD | BPF_ABS, search as u32);
    }

    /// Register A holds the offset of a part that starts with its length. Stores the part's end in
    /// scratch `word`, and moves the offset to X.
    fn store_end_of_part(&mut self, word: u32) {
        self.step(BPF_MISC | BPF_TAX, 0);
        self.load_half(BPF_IND, 0);
        self.step(BPF_ALU | BPF_ADD | BPF_X, 0);
        self.step(BPF_ST, word);
    }

    /// Accepts if the interface index at X + `offset` is in `bitmap`, which has 32 indexes in each
    /// word.
    fn accept_interface_at(&mut self, offset: u32, bitmap: &BTreeMap<u32, u32>) {
        self.load_half(BPF_IND, offset + LOW_HALF);
        self.step(BPF_ST, INDEX);
        self.step(BPF_ALU | BPF_AND, 31);
        self.step(BPF_MISC | BPF_TAX, 0);
        self.step(BPF_LD | BPF_IMM, 1);
        self.step(BPF_ALU | BPF_LSH | BPF_X, 0);
        self.step(BPF_MISC | BPF_TAX, 0);
        self.step(BPF_LD | BPF_MEM, INDEX);
        self.step(BPF_ALU | BPF_RSH, 5);
        for (&word, &bits) in bitmap {
            self.jump(BPF_JEQ, word, 0, 4);
            self.step(BPF_LD | BPF_IMM, bits);
            self.return_if(BPF_JSET | BPF_X, 0, ACCEPT);
            // No other word matches this.
            self.step(BPF_LD | BPF_IMM, u32::MAX);
        }
    }
}
