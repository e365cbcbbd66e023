//! The Location TLV (RFC 8972 §4.2).

use std::net::IpAddr;
use std::num::NonZeroU16;

use super::request::Request;
use super::tlv::{self, Verdict};
use crate::address;

const SOURCE_MAC: u8 = 1;
const SOURCE_EUI_48: u8 = 2;
const SOURCE_EUI_64: u8 = 3;
const DESTINATION_IP: u8 = 4;
const DESTINATION_IPV4: u8 = 5;
const DESTINATION_IPV6: u8 = 6;
const SOURCE_IP: u8 = 7;
const SOURCE_IPV4: u8 = 8;
const SOURCE_IPV6: u8 = 9;

const PORTS_LENGTH: usize = 4;
const MAC_LENGTH: usize = 8;
const IP_LENGTH: usize = 16;

/// A probe as it reached the reflector. What the reflector left zero is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Location {
    pub source: Option<IpAddr>,
    pub source_port: Option<NonZeroU16>,
    pub destination: Option<IpAddr>,
    pub destination_port: Option<NonZeroU16>,
    pub source_mac: Option<[u8; 6]>,
    /// In place of `source_mac`, on a link with longer addresses.
    pub source_eui_64: Option<[u8; 8]>,
}

impl Location {
    pub(super) fn read(value: &[u8]) -> Option<Self> {
        let (&[a, b, c, d], subs) = value.split_first_chunk()?;
        let mut location = Self {
            destination_port: NonZeroU16::new(u16::from_be_bytes([a, b])),
            source_port: NonZeroU16::new(u16::from_be_bytes([c, d])),
            ..Self::default()
        };
        let is_told = |(_, value): &(u8, &[u8])| value.iter().any(|&byte| byte != 0);
        for (kind, value) in tlv::understood(subs).filter(is_told) {
            match (kind, value.len()) {
                (SOURCE_EUI_48, MAC_LENGTH) => location.source_mac = value.first_chunk().copied(),
                (SOURCE_EUI_64, MAC_LENGTH) => location.source_eui_64 = value.try_into().ok(),
                (DESTINATION_IPV4, IP_LENGTH) => location.destination = address::read(&value[..4]),
                (DESTINATION_IPV6, IP_LENGTH) => location.destination = address::read(value),
                (SOURCE_IPV4, IP_LENGTH) => location.source = address::read(&value[..4]),
                (SOURCE_IPV6, IP_LENGTH) => location.source = address::read(value),
                _ => {}
            }
        }
        Some(location)
    }
}

pub(super) fn append_query(out: &mut Vec<u8>) {
    tlv::append(out, tlv::kind::LOCATION, |out| {
        out.extend([0; PORTS_LENGTH]);
        tlv::append_zeros(out, SOURCE_MAC, MAC_LENGTH);
        tlv::append_zeros(out, DESTINATION_IP, IP_LENGTH);
        tlv::append_zeros(out, SOURCE_IP, IP_LENGTH);
    });
}

pub(super) fn reflect(value: &mut [u8], request: &Request<'_>, hide: bool) -> Verdict {
    let Some((ports, subs)) = value.split_at_mut_checked(PORTS_LENGTH) else {
        return Verdict::Malformed;
    };
    let tell = |field: &mut [u8], bytes: &[u8]| {
        field.fill(0);
        if !hide {
            field[..bytes.len()].copy_from_slice(bytes);
        }
    };
    let tell_address = |field: &mut [u8], address, v4, v6| match address {
        IpAddr::V4(address) => {
            tell(field, &address.octets());
            v4
        }
        IpAddr::V6(address) => {
            tell(field, &address.octets());
            v6
        }
    };
    let (source, destination) = (request.source, request.destination);
    tell(
        ports,
        [destination.port(), source.port()]
            .map(u16::to_be_bytes)
            .as_flattened(),
    );
    tlv::reflect_each(subs, |kind, field, _| {
        *kind = match (*kind, field.len(), request.source_mac) {
            (SOURCE_MAC, MAC_LENGTH, Some(mac)) => {
                tell(field, &mac);
                SOURCE_EUI_48
            }
            (SOURCE_MAC, MAC_LENGTH, None) => {
                field.fill(0);
                SOURCE_EUI_64
            }
            (DESTINATION_IP, IP_LENGTH, _) => {
                tell_address(field, destination.ip(), DESTINATION_IPV4, DESTINATION_IPV6)
            }
            (SOURCE_IP, IP_LENGTH, _) => tell_address(field, source.ip(), SOURCE_IPV4, SOURCE_IPV6),
            (SOURCE_MAC | DESTINATION_IP | SOURCE_IP, ..) => return Verdict::Malformed,
            _ => return Verdict::Unrecognised,
        };
        Verdict::Processed
    })
}
