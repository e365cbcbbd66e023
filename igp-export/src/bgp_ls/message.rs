//! BGP's framing and OPEN, and the checks on them (RFC 4271 §4 and §6).

use std::net::Ipv4Addr;

use super::notification::{Code, Notification};
use super::tlv::Reader;

pub(super) const OPEN: u8 = 1;
pub(super) const UPDATE: u8 = 2;
pub(super) const NOTIFICATION: u8 = 3;
pub(super) const KEEPALIVE: u8 = 4;
pub(super) const ROUTE_REFRESH: u8 = 5;

pub(super) const HEADER: usize = 19;
pub(super) const MAX_LENGTH: usize = 4096;
const MARKER: [u8; 16] = [0xff; 16];
const VERSION: u8 = 4;

/// AFI 16388 and SAFI 71.
pub(super) const FAMILY: [u8; 3] = [0x40, 0x04, 71];
/// The same family, in the layout of a capability and of a ROUTE-REFRESH.
const PADDED_FAMILY: [u8; 4] = [0x40, 0x04, 0, 71];
const CAPABILITIES: u8 = 2;
const MULTIPROTOCOL: u8 = 1;
const CAN_REFRESH: u8 = 2;
const FOUR_OCTET_AS: u8 = 65;
/// In place of the first parameter's type, it announces two-octet lengths (RFC 9072).
const EXTENDED_PARAMETERS: u8 = 255;
const AS_TRANS: u16 = 23456;

pub(super) const OPTIONAL: u8 = 0x80;
pub(super) const TRANSITIVE: u8 = 0x40;
pub(super) const EXTENDED_LENGTH: u8 = 0x10;
pub(super) const MP_REACH: u8 = 14;
pub(super) const MP_UNREACH: u8 = 15;

#[derive(Debug)]
pub(super) enum Message<'a> {
    Open(Open),
    /// Its body, which only the session can judge.
    Update(&'a [u8]),
    Notification(Code),
    Keepalive,
    RouteRefresh {
        of_link_state: bool,
    },
}

#[derive(Debug)]
pub(super) struct Open {
    pub asn: u32,
    pub hold_seconds: u16,
    pub router_id: Ipv4Addr,
    pub has_link_state: bool,
    pub has_four_octet_as: bool,
}

pub(super) fn put_message(out: &mut Vec<u8>, kind: u8, body: &[u8]) {
    out.extend(MARKER);
    out.extend(((HEADER + body.len()) as u16).to_be_bytes());
    out.push(kind);
    out.extend(body);
}

pub(super) fn two_octet_as(asn: u32) -> [u8; 2] {
    u16::try_from(asn).unwrap_or(AS_TRANS).to_be_bytes()
}

pub(super) fn link_state_capability() -> Vec<u8> {
    [&[MULTIPROTOCOL, 4][..], &PADDED_FAMILY].concat()
}

pub(super) fn open_body(asn: u32, hold_seconds: u16, router_id: Ipv4Addr) -> Vec<u8> {
    let mut capabilities = link_state_capability();
    capabilities.extend([CAN_REFRESH, 0, FOUR_OCTET_AS, 4]);
    capabilities.extend(asn.to_be_bytes());
    let length = capabilities.len() as u8;
    [
        &[VERSION][..],
        &two_octet_as(asn),
        &hold_seconds.to_be_bytes(),
        &router_id.octets(),
        &[length + 2, CAPABILITIES, length],
        &capabilities,
    ]
    .concat()
}

/// The first message of `input` and its length, or `None` until all of it is there.
pub(super) fn parse(input: &[u8]) -> Result<Option<(Message<'_>, usize)>, Notification> {
    let Some(&[ref marker @ .., high, low, kind]) = input.first_chunk::<HEADER>() else {
        return Ok(None);
    };
    if *marker != MARKER {
        return Err(Code::NOT_SYNCHRONIZED.into());
    }
    let length = usize::from(u16::from_be_bytes([high, low]));
    let lengths = match kind {
        OPEN => 29..=MAX_LENGTH,
        UPDATE => 23..=MAX_LENGTH,
        NOTIFICATION => 21..=MAX_LENGTH,
        KEEPALIVE => HEADER..=HEADER,
        ROUTE_REFRESH => 23..=MAX_LENGTH,
        _ => return Err(Code::BAD_TYPE.with(&[kind])),
    };
    if !lengths.contains(&length) {
        return Err(Code::BAD_LENGTH.with(&[high, low]));
    }
    let Some(body) = input.get(HEADER..length) else {
        return Ok(None);
    };
    let message = match kind {
        OPEN => Message::Open(parse_open(body)?),
        UPDATE => Message::Update(body),
        NOTIFICATION => Message::Notification(Code(body[0], body[1])),
        KEEPALIVE => Message::Keepalive,
        _ => Message::RouteRefresh {
            of_link_state: body.starts_with(&PADDED_FAMILY),
        },
    };
    Ok(Some((message, length)))
}

fn parse_open(body: &[u8]) -> Result<Open, Notification> {
    const MALFORMED: Code = Code::MALFORMED_OPEN;
    let mut body = Reader(body);
    if body.u8() != Some(VERSION) {
        return Err(Code::BAD_VERSION.with(&[0, VERSION]));
    }
    let mut open = Open {
        asn: body.u16().ok_or(MALFORMED)?.into(),
        hold_seconds: body.u16().ok_or(MALFORMED)?,
        router_id: body.u32().ok_or(MALFORMED)?.into(),
        has_link_state: false,
        has_four_octet_as: false,
    };
    let is_extended = matches!(body.0, [1..=255, EXTENDED_PARAMETERS, ..]);
    if is_extended {
        body.u16();
    }
    let field = match is_extended {
        true => Reader::long_field,
        false => Reader::short_field,
    };
    let parameters = field(&mut body).filter(|_| body.is_empty());
    let mut parameters = Reader(parameters.ok_or(MALFORMED)?);
    while let Some(kind) = parameters.u8() {
        let mut capabilities = Reader(field(&mut parameters).ok_or(MALFORMED)?);
        if kind != CAPABILITIES {
            return Err(Code::BAD_PARAMETER.into());
        }
        while let Some(code) = capabilities.u8() {
            match (code, capabilities.short_field().ok_or(MALFORMED)?) {
                (MULTIPROTOCOL, &[high, low, _, safi]) => {
                    open.has_link_state |= [high, low, safi] == FAMILY;
                }
                (FOUR_OCTET_AS, &[a, b, c, d]) => {
                    open.asn = u32::from_be_bytes([a, b, c, d]);
                    open.has_four_octet_as = true;
                }
                (MULTIPROTOCOL | FOUR_OCTET_AS, _) => return Err(MALFORMED.into()),
                _ => {}
            }
        }
    }
    Ok(open)
}
