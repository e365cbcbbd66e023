//! The classic BPF programs that keep forwarded data away from the packet sockets.

use std::net::IpAddr;

use libc::{
    BPF_ABS, BPF_ADD, BPF_ALU, BPF_AND, BPF_B, BPF_H, BPF_IMM, BPF_IND, BPF_JEQ, BPF_JGE, BPF_JGT,
    BPF_JMP, BPF_JSET, BPF_LD, BPF_LDX, BPF_LSH, BPF_MISC, BPF_RET, BPF_RSH, BPF_TAX, BPF_W, BPF_X,
    c_int,
};
use socket2::SockFilter;
use srpm_protocol::mpls::{self, ENTRY_LENGTH, Label, MAX_ENTRIES};

use self::Place::{
    Accept, Addresses, Bottom, Ipv4, Ipv6, Ipv6Port, Mapped, Next, Ours, Ports, Reject, Untagged,
};
use super::udp::Family;

/// With more, a jump could be too long for its eight bits.
pub const MAX_PORTS: usize = 32;
const MAX_ADDRESSES: usize = 250;

// Offsets in a header.
const ETHER_TYPE: u32 = 12;
const ETHERNET_HEADER_LEN: u32 = 14;
const IPV4_FRAGMENT: u32 = 6;
const IPV4_PROTOCOL: u32 = 9;
const IPV4_SOURCE: u32 = 12;
const IPV4_DESTINATION: u32 = 16;
const IPV6_NEXT_HEADER: u32 = 6;
const IPV6_DESTINATION: u32 = 24;
const IPV6_HEADER_LEN: u32 = 40;
const DESTINATION_PORT: u32 = 2;

/// The "more fragments" flag, and the offset.
const FRAGMENT_BITS: u32 = 0x3fff;
const VLAN_ID_BITS: u32 = 0xfff;
const LOOPBACK_NETWORK: u32 = 127;
const HOP_BY_HOP: u32 = libc::IPPROTO_HOPOPTS as u32;
const UDP: u32 = libc::IPPROTO_UDP as u32;

/// Where a jump goes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Next,
    Untagged,
    Ours,
    Bottom,
    Ipv4,
    Ipv6,
    Ipv6Port,
    Mapped,
    Ports,
    Addresses,
    Reject,
    Accept,
}

#[derive(Default)]
struct Program {
    /// Code, operand, and where to go if true and if false.
    steps: Vec<(u32, u32, Place, Place)>,
    places: Vec<(Place, usize)>,
}

/// With no `family`, it is for MPLS. A load beyond the end of a packet rejects it.
pub fn program(family: Option<Family>, ports: &[u16]) -> Vec<SockFilter> {
    let mut program = Program::default();
    program.load_fact(libc::SKF_AD_PKTTYPE);
    program.jump(BPF_JGT, libc::PACKET_MULTICAST.into(), Reject, Next);
    // A packet passes again on loopback after each label that this host pops.
    program.load_fact(libc::SKF_AD_HATYPE);
    program.jump(BPF_JEQ, libc::ARPHRD_LOOPBACK.into(), Reject, Next);

    match family {
        None => program.labelled(),
        Some(Family::V4) => program.refused_ipv4(),
        Some(Family::V6) => program.refused_ipv6(),
    }
    program.accept_ports(ports);
    program.assemble()
}

/// Accepts unlabelled UDP to `ports` at `addresses`. Only the last 32 bits of an address are
/// compared, and if there are too many addresses, any is accepted.
pub fn reply_program(
    family: Family,
    ports: &[u16],
    addresses: Option<&[IpAddr]>,
) -> Vec<SockFilter> {
    let mut program = Program::default();
    program.load_fact(libc::SKF_AD_PKTTYPE);
    program.jump(BPF_JEQ, libc::PACKET_HOST.into(), Next, Reject);
    program.step(BPF_LDX | BPF_IMM, 0);
    match family {
        Family::V4 => program.ipv4_port(0),
        Family::V6 => program.ipv6_port(0),
    }
    for &port in ports {
        program.jump(BPF_JEQ, port.into(), Addresses, Next);
    }
    program.mark(Reject);
    program.step(BPF_RET, 0);

    program.mark(Addresses);
    if let Some(addresses) = addresses.filter(|all| all.len() <= MAX_ADDRESSES) {
        let last_word = match family {
            Family::V4 => IPV4_DESTINATION,
            Family::V6 => IPV6_DESTINATION + 12,
        };
        program.load_at(BPF_W, last_word);
        for address in addresses {
            let bits = match address {
                IpAddr::V4(address) => address.to_bits(),
                IpAddr::V6(address) => address.to_bits() as u32,
            };
            program.jump(BPF_JEQ, bits, Accept, Next);
        }
        program.step(BPF_RET, 0);
    }
    program.mark(Accept);
    program.step(BPF_RET, u32::MAX);
    program.assemble()
}

/// For frames with their Ethernet header, sent to this host or to `alias`.
pub fn member_program(alias: Option<[u8; 6]>, ports: &[u16]) -> Vec<SockFilter> {
    let mut program = Program::default();
    program.load_fact(libc::SKF_AD_VLAN_TAG_PRESENT);
    program.jump(BPF_JEQ, 0, Untagged, Next);
    program.load_fact(libc::SKF_AD_VLAN_TAG);
    program.jump(BPF_JSET, VLAN_ID_BITS, Reject, Next);

    program.mark(Untagged);
    program.load_fact(libc::SKF_AD_PKTTYPE);
    let foreign = alias.map_or(Reject, |_| Next);
    program.jump(BPF_JGT, libc::PACKET_MULTICAST.into(), foreign, Ours);
    if let Some([a, b, c, d, e, f]) = alias {
        program.load_at(BPF_W, 0);
        program.jump(BPF_JEQ, u32::from_be_bytes([a, b, c, d]), Next, Reject);
        program.load_at(BPF_H, 4);
        program.jump(BPF_JEQ, u16::from_be_bytes([e, f]).into(), Next, Reject);
    }

    program.mark(Ours);
    program.section_or_udp();
    program.accept_ports(ports);
    program.assemble()
}

/// The parts of the filter. Each ends with the UDP destination port in A, and jumps to `Ports`.
impl Program {
    fn labelled(&mut self) {
        // X points at the bottom entry.
        const IP: u32 = ENTRY_LENGTH as u32;
        for depth in 1..=MAX_ENTRIES {
            self.step(BPF_LDX | BPF_IMM, ((depth - 1) * ENTRY_LENGTH) as u32);
            self.load(BPF_B, 2);
            let deeper = if depth < MAX_ENTRIES { Next } else { Reject };
            self.jump(BPF_JSET, 1, Bottom, deeper);
        }

        self.mark(Bottom);
        self.load(BPF_W, 0);
        self.step(BPF_ALU | BPF_RSH, 12);
        self.jump(BPF_JEQ, Label::GAL.get(), Accept, Next);
        self.load(BPF_B, IP);
        self.step(BPF_ALU | BPF_RSH, 4);
        self.jump(BPF_JEQ, 6, Ipv6, Next);
        self.jump(BPF_JEQ, 4, Next, Reject);
        self.ipv4_port(IP);
        self.jump(BPF_JGE, 0, Ports, Ports);

        self.mark(Ipv6);
        self.ipv6_port(IP);
    }

    fn section_or_udp(&mut self) {
        self.step(BPF_LDX | BPF_IMM, 0);
        self.load_at(BPF_H, ETHER_TYPE);
        self.jump(BPF_JEQ, libc::ETH_P_IP as u32, Ipv4, Next);
        self.jump(BPF_JEQ, libc::ETH_P_IPV6 as u32, Ipv6, Next);
        self.jump(BPF_JEQ, mpls::ETHER_TYPE.into(), Next, Reject);
        self.load_at(BPF_W, ETHERNET_HEADER_LEN);
        self.step(BPF_ALU | BPF_RSH, 12);
        self.jump(BPF_JEQ, Label::GAL.get(), Accept, Reject);

        self.mark(Ipv4);
        self.ipv4_port(ETHERNET_HEADER_LEN);
        self.jump(BPF_JGE, 0, Ports, Ports);

        self.mark(Ipv6);
        self.ipv6_port(ETHERNET_HEADER_LEN);
    }

    fn refused_ipv4(&mut self) {
        self.load_at(BPF_B, IPV4_DESTINATION);
        self.jump(BPF_JEQ, LOOPBACK_NETWORK, Ipv4, Next);
        self.load_at(BPF_W, IPV4_SOURCE);
        self.step(BPF_MISC | BPF_TAX, 0);
        self.load_at(BPF_W, IPV4_DESTINATION);
        self.jump(BPF_JEQ | BPF_X, 0, Ipv4, Reject);

        self.mark(Ipv4);
        self.step(BPF_LDX | BPF_IMM, 0);
        self.ipv4_port(0);
    }

    /// To ::1, or to 127/8 in its mapped form.
    fn refused_ipv6(&mut self) {
        for offset in [0, 4] {
            self.load_at(BPF_W, IPV6_DESTINATION + offset);
            self.jump(BPF_JEQ, 0, Next, Reject);
        }
        self.load_at(BPF_W, IPV6_DESTINATION + 8);
        self.jump(BPF_JEQ, 0, Next, Mapped);
        self.load_at(BPF_W, IPV6_DESTINATION + 12);
        self.jump(BPF_JEQ, 1, Ipv6, Reject);
        self.mark(Mapped);
        self.jump(BPF_JEQ, 0xffff, Next, Reject);
        self.load_at(BPF_B, IPV6_DESTINATION + 12);
        self.jump(BPF_JEQ, LOOPBACK_NETWORK, Ipv6, Reject);
        self.mark(Ipv6);
        self.step(BPF_LDX | BPF_IMM, 0);
        self.ipv6_port(0);
    }

    /// The IP header is `header` bytes past X.
    fn ipv4_port(&mut self, header: u32) {
        self.load(BPF_B, header + IPV4_PROTOCOL);
        self.jump(BPF_JEQ, UDP, Next, Reject);
        self.load(BPF_H, header + IPV4_FRAGMENT);
        self.jump(BPF_JSET, FRAGMENT_BITS, Reject, Next);
        // Moves X on by the length of the header, which is in words.
        self.load(BPF_B, header);
        self.step(BPF_ALU | BPF_AND, 0xf);
        self.step(BPF_ALU | BPF_LSH, 2);
        self.step(BPF_ALU | BPF_ADD | BPF_X, 0);
        self.step(BPF_MISC | BPF_TAX, 0);
        self.load(BPF_H, header + DESTINATION_PORT);
    }

    fn ipv6_port(&mut self, header: u32) {
        self.load(BPF_B, header + IPV6_NEXT_HEADER);
        self.jump(BPF_JEQ, UDP, Ipv6Port, Next);
        // Router Alert is a hop-by-hop option. That header's length omits its first eight bytes.
        self.jump(BPF_JEQ, HOP_BY_HOP, Next, Reject);
        self.load(BPF_B, header + IPV6_HEADER_LEN);
        self.jump(BPF_JEQ, UDP, Next, Reject);
        self.load(BPF_B, header + IPV6_HEADER_LEN + 1);
        self.step(BPF_ALU | BPF_ADD, 1);
        self.step(BPF_ALU | BPF_LSH, 3);
        self.step(BPF_ALU | BPF_ADD | BPF_X, 0);
        self.step(BPF_MISC | BPF_TAX, 0);
        self.mark(Ipv6Port);
        self.load(BPF_H, header + IPV6_HEADER_LEN + DESTINATION_PORT);
    }
}

/// The assembler.
impl Program {
    fn accept_ports(&mut self, ports: &[u16]) {
        self.mark(Ports);
        for &port in ports {
            self.jump(BPF_JEQ, port.into(), Accept, Next);
        }
        self.mark(Reject);
        self.step(BPF_RET, 0);
        self.mark(Accept);
        self.step(BPF_RET, u32::MAX);
    }

    fn step(&mut self, code: u32, operand: u32) {
        self.steps.push((code, operand, Next, Next));
    }

    fn load(&mut self, size: u32, offset_from_x: u32) {
        self.step(BPF_LD | size | BPF_IND, offset_from_x);
    }

    fn load_at(&mut self, size: u32, offset: u32) {
        self.step(BPF_LD | size | BPF_ABS, offset);
    }

    /// Loads ancillary data (`SKF_AD_*`) that the kernel has about the packet.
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
