//! TLV objects (RFC 6374 §3.5, RFC 7876 §3.1, RFC 9779 §6).

use std::net::{IpAddr, SocketAddr};

use super::code::Code;
use crate::address;
use crate::mpls::{Encapsulation, Entry, Labels};

pub(super) mod kind {
    pub const COPIED_PADDING: u8 = 0;
    pub const RETURN_ADDRESS: u8 = 1;
    pub const QUERY_INTERVAL: u8 = 2;
    pub const LOOPBACK_REQUEST: u8 = 3;
    pub const RETURN_PATH: u8 = 5;
    pub const BLOCK_NUMBER: u8 = 6;
    /// Types from here on may be ignored.
    pub const FIRST_OPTIONAL: u8 = 128;
    pub const DROPPED_PADDING: u8 = 128;
    pub const DESTINATION_ADDRESS: u8 = 129;
    pub const SOURCE_ADDRESS: u8 = 130;
    pub const UDP_RETURN: u8 = 131;
}

const HEADER_LENGTH: usize = 2;
const MAX_LENGTH: usize = HEADER_LENGTH + u8::MAX as usize;
const LABEL_STACK_SUB_TLV: u8 = 1;
const REVERSE_FLAG: u8 = 1;
const FAMILY_IPV4: u16 = 1;
const FAMILY_IPV6: u16 = 2;

/// The type and value of each object. One that runs past the end yields an error, and ends the
/// list.
pub(super) fn objects(mut block: &[u8]) -> impl Iterator<Item = Result<(u8, &[u8]), Code>> {
    std::iter::from_fn(move || {
        let (&kind, rest) = std::mem::take(&mut block).split_first()?;
        let split = (rest.split_first())
            .and_then(|(&length, rest)| rest.split_at_checked(usize::from(length)));
        let Some((value, rest)) = split else {
            return Some(Err(Code::INVALID_MESSAGE));
        };
        block = rest;
        Some(Ok((kind, value)))
    })
}

/// The values of every object of one type.
pub(super) fn values(block: &[u8], wanted: u8) -> impl Iterator<Item = &[u8]> {
    (objects(block).flatten()).filter_map(move |(kind, value)| (kind == wanted).then_some(value))
}

/// What a TLV block says. If a type is repeated, the first counts.
#[derive(Clone, Debug, Default)]
pub(super) struct Tlvs {
    pub source: Option<IpAddr>,
    pub destination: Option<IpAddr>,
    /// It names no port, so no response can be sent to it (RFC 7876 §4.2).
    pub return_address: Option<IpAddr>,
    pub udp_return: Option<SocketAddr>,
    pub return_path: Option<Labels>,
    pub interval_millis: Option<u32>,
    pub loopback: bool,
    pub forward_block: Option<u8>,
    pub reverse_block: Option<u8>,
    /// The first fault found. The rest is still read, to find where to send the error.
    pub fault: Option<Code>,
}

impl Tlvs {
    pub(super) fn parse(block: &[u8]) -> Self {
        let mut tlvs = Self::default();
        for object in objects(block) {
            let fault = object.and_then(|(kind, value)| tlvs.add(kind, value)).err();
            tlvs.fault = tlvs.fault.or(fault);
        }
        tlvs
    }

    fn add(&mut self, kind: u8, value: &[u8]) -> Result<(), Code> {
        match (kind, value) {
            (kind::COPIED_PADDING, _) => {}
            (kind::SOURCE_ADDRESS, _) => self.source = self.source.or(address(value)?),
            (kind::RETURN_ADDRESS, _) => {
                self.return_address = self.return_address.or(address(value)?);
            }
            (kind::DESTINATION_ADDRESS, _) => {
                // This node has no identifier that is not an IP address.
                let destination = address(value)?.ok_or(Code::INVALID_DESTINATION)?;
                self.destination.get_or_insert(destination);
            }
            (kind::UDP_RETURN, _) => {
                let target = udp_return(value).ok_or(Code::INVALID_MESSAGE)?;
                self.udp_return.get_or_insert(target);
            }
            (kind::RETURN_PATH, _) if self.return_path.is_some() => {}
            (kind::RETURN_PATH, _) => self.return_path = Some(return_path(value)?),
            (kind::QUERY_INTERVAL, &[a, b, c, d]) => {
                let millis = u32::from_be_bytes([a, b, c, d]);
                self.interval_millis.get_or_insert(millis);
            }
            (kind::LOOPBACK_REQUEST, []) => self.loopback = true,
            (kind::BLOCK_NUMBER, &[flags, number]) => {
                match flags & REVERSE_FLAG {
                    0 => self.forward_block.get_or_insert(number),
                    _ => self.reverse_block.get_or_insert(number),
                };
            }
            (kind::QUERY_INTERVAL | kind::LOOPBACK_REQUEST | kind::BLOCK_NUMBER, _) => {
                return Err(Code::INVALID_MESSAGE);
            }
            (kind::FIRST_OPTIONAL.., _) => {}
            _ => return Err(Code::UNSUPPORTED_MANDATORY_TLV),
        }
        Ok(())
    }
}

/// `None` for a family other than IPv4 and IPv6.
fn address(value: &[u8]) -> Result<Option<IpAddr>, Code> {
    let (family, bytes) = value.split_first_chunk().ok_or(Code::INVALID_MESSAGE)?;
    match (u16::from_be_bytes(*family), address::read(bytes)) {
        (FAMILY_IPV4, found @ Some(IpAddr::V4(_))) | (FAMILY_IPV6, found @ Some(IpAddr::V6(_))) => {
            Ok(found)
        }
        (FAMILY_IPV4 | FAMILY_IPV6, _) => Err(Code::INVALID_MESSAGE),
        _ => Ok(None),
    }
}

pub(super) fn udp_return(value: &[u8]) -> Option<SocketAddr> {
    let (port, bytes) = value.split_first_chunk()?;
    let target = SocketAddr::new(address::read(bytes)?, u16::from_be_bytes(*port));
    (target.port() != 0).then_some(target)
}

fn return_path(value: &[u8]) -> Result<Labels, Code> {
    let first = value.get(2..).and_then(|sub_tlvs| objects(sub_tlvs).next());
    let (LABEL_STACK_SUB_TLV, stack) = first.ok_or(Code::INVALID_MESSAGE)?? else {
        return Err(Code::UNSUPPORTED_MANDATORY_TLV);
    };
    let (entries @ [_, ..], []) = stack.get(2..).unwrap_or_default().as_chunks() else {
        return Err(Code::INVALID_MESSAGE);
    };
    let labels = entries.iter().map(|&bytes| Entry::from_bytes(bytes).label);
    Labels::new(labels).map_err(|_| Code::RESOURCE_UNAVAILABLE)
}

/// Every caller's value is shorter than 256 bytes.
fn append_with(out: &mut Vec<u8>, kind: u8, value: impl FnOnce(&mut Vec<u8>)) {
    out.extend([kind, 0]);
    let start = out.len();
    value(out);
    out[start - 1] = (out.len() - start) as u8;
}

pub(super) fn append(out: &mut Vec<u8>, kind: u8, value: &[u8]) {
    append_with(out, kind, |out| out.extend(value));
}

/// An addressing object and a URO both have 16 bits and then the address.
fn append_ip(out: &mut Vec<u8>, kind: u8, before: u16, address: IpAddr) {
    append_with(out, kind, |out| {
        out.extend(before.to_be_bytes());
        address::append(out, address);
    });
}

pub(super) fn append_address(out: &mut Vec<u8>, kind: u8, address: IpAddr) {
    let family = match address {
        IpAddr::V4(_) => FAMILY_IPV4,
        IpAddr::V6(_) => FAMILY_IPV6,
    };
    append_ip(out, kind, family, address);
}

pub(super) fn append_udp_return(out: &mut Vec<u8>, target: SocketAddr) {
    append_ip(out, kind::UDP_RETURN, target.port(), target.ip());
}

pub(super) fn append_block_number(out: &mut Vec<u8>, number: u8, reverse: bool) {
    let flags = if reverse { REVERSE_FLAG } else { 0 };
    append(out, kind::BLOCK_NUMBER, &[flags, number]);
}

pub(super) fn append_return_path(out: &mut Vec<u8>, labels: &Labels, traffic_class: u8) {
    let stack = Encapsulation {
        path: labels,
        traffic_class,
        ..Encapsulation::default()
    };
    append_with(out, kind::RETURN_PATH, |out| {
        out.extend([0, 0]);
        append_with(out, LABEL_STACK_SUB_TLV, |out| {
            out.extend([0, 0]);
            stack.write(out);
        });
    });
}

/// Pads `out` to `size`, unless it lacks a single byte: no object is that short.
pub(super) fn pad(out: &mut Vec<u8>, kind: u8, size: usize) {
    while let missing @ HEADER_LENGTH.. = size.saturating_sub(out.len()) {
        let length = match missing.saturating_sub(MAX_LENGTH) {
            0 => missing,
            1 => MAX_LENGTH - 1,
            _ => MAX_LENGTH,
        };
        append_with(out, kind, |out| {
            out.resize(out.len() + length - HEADER_LENGTH, 0);
        });
    }
}
