//! Packets written out from their RFCs, and a socket that sees them arrive.

use std::io::Read;
use std::time::Duration;

use socket2::{Domain, Socket, Type};

pub const IPV4: u16 = 0x0800;
pub const IPV6: u16 = 0x86DD;
pub const MPLS: u16 = 0x8847;
pub const GAL: u32 = 13;
pub const STAMP_PORT: u16 = 862;

/// Every entry has class 0 and TTL 64.
pub fn labelled(labels: &[u32], payload: &[u8]) -> Vec<u8> {
    let entry = |label: &u32| (label << 12 | 64).to_be_bytes();
    let mut packet: Vec<u8> = labels.iter().flat_map(entry).collect();
    packet[4 * labels.len() - 2] |= 1;
    packet.extend(payload);
    packet
}

pub fn udp(from: u16, to: u16, len: usize) -> Vec<u8> {
    let mut datagram = [from, to, len as u16].map(u16::to_be_bytes).concat();
    datagram.resize(len, 0);
    datagram
}

/// Its checksum is wrong, so that the far end does not answer.
pub fn ipv4(dscp: u8, protocol: u8, payload: &[u8]) -> Vec<u8> {
    let [high, low] = (20 + payload.len() as u16).to_be_bytes();
    let header = [0x45, dscp << 2, high, low, 0, 0, 0, 0, 64, protocol, 0, 0];
    [&header[..], &[192, 0, 2, 1, 192, 0, 2, 9], payload].concat()
}

pub fn ipv6(dscp: u8, next: u8, payload: &[u8]) -> Vec<u8> {
    let first = (6 << 28 | u32::from(dscp) << 22).to_be_bytes();
    let [high, low] = (payload.len() as u16).to_be_bytes();
    let address = |last| std::net::Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, last).octets();
    let rest = [high, low, next, 64];
    [&first[..], &rest, &address(1), &address(9), payload].concat()
}

/// UDP in IPv4, `len` bytes in all.
pub fn data(len: usize) -> Vec<u8> {
    ipv4(0, 17, &udp(1000, 2000, len - 20))
}

/// RFC 1071, as it goes into a UDP header.
fn checksum(bytes: &[u8]) -> [u8; 2] {
    let word = |pair: &[u8]| u32::from(pair[0]) << 8 | u32::from(*pair.get(1).unwrap_or(&0));
    let sum: u32 = bytes.chunks(2).map(word).sum();
    (0xFFFF - (sum % 0xFFFF) as u16).to_be_bytes()
}

/// How a payload is wrapped in UDP and IP.
#[derive(Clone, Copy, Debug)]
pub struct Wrapping {
    pub ether_type: u16,
    pub has_checksum: bool,
    pub ports: [u16; 2],
}

impl Wrapping {
    pub const USUAL: Self = Self {
        ether_type: IPV4,
        has_checksum: true,
        ports: [5000, STAMP_PORT],
    };

    pub fn all() -> [Self; 4] {
        [(IPV4, true), (IPV4, false), (IPV6, true), (IPV6, false)].map(
            |(ether_type, has_checksum)| Self {
                ether_type,
                has_checksum,
                ..Self::USUAL
            },
        )
    }

    pub fn around(self, payload: &[u8]) -> Vec<u8> {
        let mut datagram = udp(self.ports[0], self.ports[1], 8 + payload.len());
        datagram[8..].copy_from_slice(payload);
        let (mut packet, addresses) = match self.ether_type {
            IPV4 => (ipv4(0, 17, &datagram), 12..20),
            _ => (ipv6(0, 17, &datagram), 8..40),
        };
        if self.has_checksum {
            let field = addresses.end + 6;
            let summed = [&packet[addresses], &[0, 17], &datagram[4..6], &datagram].concat();
            packet[field..field + 2].copy_from_slice(&checksum(&summed));
        }
        packet
    }
}

/// A STAMP packet without TLVs, told from others by its sequence number.
pub fn stamp(sequence: u32) -> Vec<u8> {
    sequence.to_be_bytes().into_iter().chain(200..240).collect()
}

/// Every packet of one EtherType that arrives in this namespace, after tc.
pub struct Tap(Socket);

impl Tap {
    pub fn open() -> Self {
        Self::of(MPLS)
    }

    pub fn of(ether_type: u16) -> Self {
        let protocol = i32::from(ether_type.to_be()).into();
        let socket = Socket::new(Domain::PACKET, Type::DGRAM, Some(protocol)).unwrap();
        (socket.set_read_timeout(Some(Duration::from_secs(10)))).unwrap();
        Self(socket)
    }

    pub fn next(&self) -> Vec<u8> {
        let mut packet = vec![0; 2000];
        let len = (&self.0).read(&mut packet).unwrap();
        packet.truncate(len);
        packet
    }
}
