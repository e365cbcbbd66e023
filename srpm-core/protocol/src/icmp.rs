//! ICMP echo as a probe (RFC 792, and RFC 4443 §4 for IPv6). Any host returns it.

use std::net::IpAddr;

use etherparse::checksum::Sum16BitWords;

use crate::measure::{Answer, FarEnd, FollowUp};
use crate::time::{Timestamp, WireTime};

/// Starts the data, to set our echoes apart from those of other programs.
pub const MARK: [u8; 4] = *b"srpm";
/// The ICMP header, the mark, the whole sequence number and the timestamp.
const LENGTH: usize = 24;

/// The types of a request and of a reply.
const fn types(peer: IpAddr) -> (u8, u8) {
    match peer {
        IpAddr::V4(_) => (8, 0),
        IpAddr::V6(_) => (128, 129),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Echo {
    pub identifier: u16,
    pub sequence: u32,
    pub timestamp: WireTime,
}

impl Echo {
    /// Replaces `out` with a request of at least `size` bytes. For IPv6 the checksum covers the
    /// source address, and is left to the kernel.
    pub fn write_request(self, to: IpAddr, size: usize, out: &mut Vec<u8>) {
        out.clear();
        out.extend([types(to).0, 0, 0, 0]);
        out.extend(self.identifier.to_be_bytes());
        out.extend((self.sequence as u16).to_be_bytes());
        out.extend(MARK);
        out.extend(self.sequence.to_be_bytes());
        out.extend(self.timestamp.0.to_be_bytes());
        out.resize(size.max(LENGTH), 0);
        if to.is_ipv4() {
            let sum = checksum(out);
            out[2..4].copy_from_slice(&sum.to_ne_bytes());
        }
    }

    /// `packet` is as a raw socket gives it: for IPv4 with its IP header, and its checksum unchecked.
    pub fn read_reply(from: IpAddr, packet: &[u8]) -> Option<Self> {
        let message = match from {
            IpAddr::V4(_) => packet.get(usize::from(packet.first()? & 0xf) * 4..)?,
            IpAddr::V6(_) => packet,
        };
        let head: &[u8; LENGTH] = message.first_chunk()?;
        let is_ours = head[..2] == [types(from).1, 0] && head[8..12] == MARK;
        (is_ours && (from.is_ipv6() || checksum(message) == 0)).then_some(())?;
        Some(Self {
            identifier: u16::from_be_bytes(*head[4..].first_chunk()?),
            sequence: u32::from_be_bytes(*head[12..].first_chunk()?),
            timestamp: WireTime(u64::from_be_bytes(*head.last_chunk()?)),
        })
    }

    /// The far end takes no timestamps, so its own time is part of the round trip.
    pub fn answer(self, arrived: Timestamp) -> Answer {
        Answer {
            sequence: self.sequence,
            echo: self.timestamp,
            arrived,
            far_end: FarEnd::Looped,
            responder_sequence: None,
            stateful: false,
            synchronised: false,
            follow_up: FollowUp::Never,
        }
    }
}

/// In the byte order of the wire.
fn checksum(message: &[u8]) -> u16 {
    Sum16BitWords::new().add_slice(message).ones_complement()
}

#[cfg(test)]
mod tests {
    use super::*;

    const ECHO: Echo = Echo {
        identifier: 0x0102,
        sequence: 0x0001_0003,
        timestamp: WireTime(4),
    };
    const V4: IpAddr = IpAddr::V4(std::net::Ipv4Addr::new(192, 0, 2, 1));
    const BODY: [u8; 20] = *b"\x01\x02\x00\x03srpm\x00\x01\x00\x03\0\0\0\0\0\0\0\x04";

    /// The body's words sum to 0x0102 + 3 + 0x7372 + 0x706d + 1 + 3 + 4 = 0xe4ec.
    fn reply() -> Vec<u8> {
        [&[0x45][..], &[0; 19], &[0, 0, 0x1b, 0x13], &BODY].concat()
    }

    #[test]
    fn a_request_has_the_type_and_the_checksum_of_rfc_792() {
        let mut request = Vec::new();
        ECHO.write_request(V4, 0, &mut request);
        assert_eq!(request, [&[8, 0, 0x13, 0x13][..], &BODY].concat());
    }

    #[test]
    fn only_a_whole_and_unchanged_reply_is_read() {
        assert_eq!(Echo::read_reply(V4, &reply()), Some(ECHO));
        for at in 20..reply().len() {
            let mut changed = reply();
            changed[at] ^= 0x10;
            assert_eq!(Echo::read_reply(V4, &changed), None);
            assert_eq!(Echo::read_reply(V4, &reply()[..at]), None);
        }
    }
}
