//! Editing frames, and finding their parts without the parsers that are being tested.

use crate::input::Input;

pub const ETHERNET_LENGTH: usize = 14;
pub const IPV4: u16 = 0x0800;
pub const IPV6: u16 = 0x86DD;
pub const MPLS: u16 = 0x8847;
pub const UDP: u8 = 17;
const HOP_BY_HOP: u8 = 0;

pub fn word(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// The offset of what follows the link header and the labels.
pub fn payload_offset(frame: &[u8]) -> Option<usize> {
    if word(frame, 12)? != MPLS {
        return Some(ETHERNET_LENGTH);
    }
    let mut entries = frame[ETHERNET_LENGTH..].chunks_exact(4);
    Some(ETHERNET_LENGTH + 4 * (entries.position(|it| it[2] & 1 == 1)? + 1))
}

/// The offsets in a frame that has room for an IP header and a UDP header.
#[derive(Clone, Copy)]
pub struct Layout {
    pub ip: usize,
    pub udp: usize,
    pub is_ipv4: bool,
    pub protocol: u8,
}

impl Layout {
    pub fn of(frame: &[u8]) -> Option<Self> {
        let ip = payload_offset(frame)?;
        let header = frame.get(ip..).filter(|it| it.len() >= 28)?;
        let (length, protocol) = match (header[0] >> 4, header[6]) {
            (4, _) => (4 * usize::from(header[0] & 15).max(5), header[9]),
            (6, HOP_BY_HOP) => (48 + 8 * usize::from(*header.get(41)?), header[40]),
            (6, next) => (40, next),
            _ => return None,
        };
        (header.len() >= length + 8).then_some(Self {
            ip,
            udp: ip + length,
            is_ipv4: header[0] >> 4 == 4,
            protocol,
        })
    }
}

/// RFC 1071.
fn checksum(bytes: &[u8]) -> u16 {
    let words = bytes.chunks(2);
    let sum: u32 = words
        .map(|it| u32::from(it[0]) << 8 | u32::from(*it.get(1).unwrap_or(&0)))
        .sum();
    0xFFFF - (sum % 0xFFFF) as u16
}

/// With the lengths and the checksums that its size and its contents call for.
pub fn repaired(frame: &[u8]) -> Vec<u8> {
    let mut frame = frame.to_vec();
    repair(&mut frame, [false; 4]);
    frame
}

/// An edit is a byte of flags, an offset, and bytes to write there. By the flags, lowest first:
///
/// - Four leave the IP length, the UDP length, the IP checksum and the UDP checksum unrepaired.
/// - The bytes are inserted.
/// - The frame ends after them.
/// - The offset counts back from the end.
pub fn edited(frame: &[u8], edit: &[u8]) -> Vec<u8> {
    let mut edit = Input(edit);
    let [unrepaired @ .., inserts, cuts, from_end] = edit.flags::<7>();
    let offset = usize::from(edit.byte()).min(frame.len());
    let (before, after) = frame.split_at(if from_end {
        frame.len() - offset
    } else {
        offset
    });
    let after = match (cuts, inserts) {
        (true, _) => &[],
        (_, true) => after,
        _ => after.get(edit.0.len()..).unwrap_or_default(),
    };
    let mut frame = [before, edit.0, after].concat();
    repair(&mut frame, unrepaired);
    frame
}

fn repair(frame: &mut [u8], unrepaired: [bool; 4]) -> Option<()> {
    let [ip_length, udp_length, ip_checksum, udp_checksum] = unrepaired.map(|it| !it);
    let Layout {
        ip, udp, is_ipv4, ..
    } = Layout::of(frame)?;
    let end = frame.len();
    let put =
        |frame: &mut [u8], at, value: u16| frame[at..][..2].copy_from_slice(&value.to_be_bytes());
    match (ip_length, is_ipv4) {
        (true, true) => put(frame, ip + 2, (end - ip) as u16),
        (true, false) => put(frame, ip + 4, (end - ip - 40) as u16),
        _ => {}
    }
    if udp_length {
        put(frame, udp + 4, (end - udp) as u16);
    }
    if ip_checksum && is_ipv4 {
        put(frame, ip + 10, 0);
        put(frame, ip + 10, checksum(&frame[ip..udp]));
    }
    if udp_checksum {
        put(frame, udp + 6, 0);
        let length = word(frame, udp + 4)?;
        let addresses = if is_ipv4 {
            ip + 12..ip + 20
        } else {
            ip + 8..ip + 40
        };
        let datagram = &frame[udp..end.min(udp + usize::from(length))];
        let covered = [
            &frame[addresses],
            &[0, UDP],
            &length.to_be_bytes(),
            datagram,
        ]
        .concat();
        put(frame, udp + 6, checksum(&covered));
    }
    Some(())
}
