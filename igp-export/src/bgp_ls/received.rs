//! The checks on a neighbour's UPDATE (RFC 4271 §6.3, RFC 7606, RFC 9552 §8.2.2).
//!
//! No route is kept, so "treat-as-withdraw" needs no action. What matters is whether the session ends.

use super::message::{EXTENDED_LENGTH, FAMILY, MP_REACH, MP_UNREACH, OPTIONAL, TRANSITIVE};
use super::notification::{Code, Notification};
use super::tlv::Reader;

const ORIGIN: u8 = 1;
const AS_PATH: u8 = 2;
const NEXT_HOP: u8 = 3;
const MULTI_EXIT_DISC: u8 = 4;
const LOCAL_PREF: u8 = 5;
const ATOMIC_AGGREGATE: u8 = 6;
const AGGREGATOR: u8 = 7;
const COMMUNITIES: u8 = 8;
const ORIGINATOR_ID: u8 = 9;
const CLUSTER_LIST: u8 = 10;
const EXTENDED_COMMUNITIES: u8 = 16;
const AS4_PATH: u8 = 17;
const AS4_AGGREGATOR: u8 = 18;
const IPV6_COMMUNITIES: u8 = 25;
const LINK_STATE: u8 = 29;

/// What the meaning of an UPDATE depends on.
#[derive(Clone, Copy)]
pub(super) struct Sender {
    pub is_external: bool,
    pub has_four_octet_as: bool,
}

struct Attribute<'a> {
    /// Only the Optional and Transitive bits.
    flags: u8,
    kind: u8,
    value: &'a [u8],
    /// With its header, as a NOTIFICATION quotes it.
    whole: &'a [u8],
}

/// An error ends the session. `Some` is a fault for which the routes count as withdrawn.
pub(super) fn check_update(body: &[u8], sender: Sender) -> Result<Option<Code>, Notification> {
    const MALFORMED: Code = Code::MALFORMED_ATTRIBUTES;
    let mut body = Reader(body);
    let withdrawn = body.long_field().ok_or(MALFORMED)?;
    let mut attributes = Reader(body.long_field().ok_or(MALFORMED)?);
    let (mut has_routes, mut seen, mut fault) = (!body.is_empty(), [false; 256], None);
    while let [_, rest @ ..] = attributes.0 {
        let Some(attribute) = Attribute::read(&mut attributes) else {
            // RFC 7606 §4, unless the overrun hides routes (§3 j).
            if let [MP_REACH | MP_UNREACH, ..] = rest {
                return Err(MALFORMED.into());
            }
            fault.get_or_insert(MALFORMED.into());
            break;
        };
        let is_repeat = std::mem::replace(&mut seen[usize::from(attribute.kind)], true);
        match (attribute.kind, is_repeat) {
            // RFC 7606 §3 g.
            (MP_REACH | MP_UNREACH, true) => return Err(MALFORMED.into()),
            (_, true) => {}
            (MP_REACH | MP_UNREACH, _) => {
                let incorrect = || Code::BAD_OPTIONAL_ATTRIBUTE.with(attribute.whole);
                let routes = attribute.routes().ok_or_else(incorrect)?;
                has_routes |= attribute.kind == MP_REACH && !routes.is_empty();
            }
            _ => fault = fault.or(attribute.fault(sender)?),
        }
    }
    let prefixes = check_prefixes(withdrawn, 32).and(check_prefixes(body.0, 32));
    prefixes.ok_or(Code::BAD_NETWORK)?;
    // RFC 7606 §3 d. Only routes outside MP_REACH_NLRI need NEXT_HOP (RFC 4760 §3).
    let lacks = |kind| !seen[usize::from(kind)];
    if has_routes && (lacks(ORIGIN) || lacks(AS_PATH) || (lacks(NEXT_HOP) && !body.is_empty())) {
        fault.get_or_insert(Code::MISSING_WELL_KNOWN.into());
    }
    match fault {
        // The fault may have hidden the routes (RFC 7606 §5.2).
        Some(fault) if !has_routes => Err(fault),
        fault => Ok(fault.map(|it| it.code)),
    }
}

impl<'a> Attribute<'a> {
    fn read(attributes: &mut Reader<'a>) -> Option<Self> {
        let start = attributes.0;
        let [flags, kind] = attributes.array()?;
        let value = match flags & EXTENDED_LENGTH {
            0 => attributes.short_field()?,
            _ => attributes.long_field()?,
        };
        Some(Self {
            flags: flags & (OPTIONAL | TRANSITIVE),
            kind,
            value,
            whole: &start[..start.len() - attributes.0.len()],
        })
    }

    /// The NLRI of a multiprotocol attribute. `None` if it is incorrect (RFC 7606 §5.3, §7.11).
    fn routes(&self) -> Option<&'a [u8]> {
        let mut value = Reader(self.value);
        let family = value.array().filter(|_| self.flags == OPTIONAL)?;
        if self.kind == MP_REACH {
            // RFC 9552 §5.5.
            let is_expected = |hop: &&[u8]| family != FAMILY || matches!(hop.len(), 4 | 16 | 32);
            value.short_field().filter(is_expected)?;
            value.u8()?;
        }
        let routes = value.0;
        match family {
            // A fault inside one Link-State NLRI costs only that one (RFC 9552 §8.2.2).
            FAMILY => {
                while !value.is_empty() {
                    value.u16()?;
                    value.long_field()?;
                }
            }
            [0, 1, 1 | 2] => check_prefixes(routes, 32)?,
            [0, 2, 1 | 2] => check_prefixes(routes, 128)?,
            _ => {}
        }
        Some(routes)
    }

    /// What is wrong with it, if that withdraws the routes (RFC 7606 §3 c, §7). A fault for which
    /// only the attribute is discarded gives `None`.
    fn fault(&self, sender: Sender) -> Result<Option<Notification>, Notification> {
        const PASSED_ON: u8 = OPTIONAL | TRANSITIVE;
        let length = self.value.len();
        let is_list_of = |size| length > 0 && length.is_multiple_of(size);
        let (flags, has_right_length) = match self.kind {
            LOCAL_PREF | ORIGINATOR_ID | CLUSTER_LIST if sender.is_external => return Ok(None),
            // RFC 7606 §3 f, and RFC 6793 §6.
            ATOMIC_AGGREGATE | AGGREGATOR | AS4_PATH | AS4_AGGREGATOR => return Ok(None),
            ORIGIN => (TRANSITIVE, length == 1),
            AS_PATH => (TRANSITIVE, true),
            NEXT_HOP | LOCAL_PREF => (TRANSITIVE, length == 4),
            MULTI_EXIT_DISC | ORIGINATOR_ID => (OPTIONAL, length == 4),
            CLUSTER_LIST => (OPTIONAL, is_list_of(4)),
            COMMUNITIES => (PASSED_ON, is_list_of(4)),
            EXTENDED_COMMUNITIES => (PASSED_ON, is_list_of(8)),
            IPV6_COMMUNITIES => (PASSED_ON, is_list_of(20)),
            LINK_STATE => (OPTIONAL, true),
            _ if self.flags & OPTIONAL != 0 => return Ok(None),
            _ => return Err(Code::UNKNOWN_WELL_KNOWN.with(self.whole)),
        };
        let as_size = if sender.has_four_octet_as { 4 } else { 2 };
        Ok(match (self.kind, self.value) {
            _ if self.flags != flags => Some(Code::BAD_ATTRIBUTE_FLAGS.with(self.whole)),
            _ if !has_right_length => Some(Code::BAD_ATTRIBUTE_LENGTH.with(self.whole)),
            (ORIGIN, [3..=255]) => Some(Code::BAD_ORIGIN.with(self.whole)),
            (AS_PATH, path) if check_path(path, as_size).is_none() => {
                Some(Code::MALFORMED_AS_PATH.into())
            }
            _ => None,
        })
    }
}

/// RFC 7606 §7.2. Segments of types 3 and 4 are a confederation's.
fn check_path(path: &[u8], as_size: usize) -> Option<()> {
    let mut path = Reader(path);
    while let Some(kind) = path.u8() {
        let count = path.u8().filter(|&it| it > 0 && (1..=4).contains(&kind))?;
        path.bytes(usize::from(count) * as_size)?;
    }
    Some(())
}

fn check_prefixes(prefixes: &[u8], max_bits: u8) -> Option<()> {
    let mut prefixes = Reader(prefixes);
    while let Some(bits) = prefixes.u8() {
        (prefixes.bytes(bits.div_ceil(8))).filter(|_| bits <= max_bits)?;
    }
    Some(())
}
