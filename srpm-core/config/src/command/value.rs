//! The kinds of value in a command: how each is checked, and its one canonical spelling.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};
use std::time::Duration;

use ipnet::IpNet;
use srpm_protocol::mpls::{Label, Labels};

use super::secret::TypedSecret;
use crate::error::ValueFault;
use crate::settings::Secret;

const MAX_NAME_LENGTH: usize = 64;
/// IFNAMSIZ, less its terminator.
const MAX_INTERFACE_NAME_LENGTH: usize = 15;
/// Generated names hold addresses, so they can be longer than typed ones.
pub const MAX_GENERATED_NAME_LENGTH: usize = 128;
const MAX_STARS: usize = 3;
const MAX_PATH_LENGTH: usize = 255;
const GENERATED_PREFIXES: [&str; 6] = [
    "link-",
    "policy-",
    "endpoint-",
    "member-",
    "tree-",
    "receiver-",
];

const DECIMAL_PLACES: usize = 6;
const MILLION: u64 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unit {
    Count,
    Percent,
    Seconds,
    Milliseconds,
    Microseconds,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Type {
    Integer(u32, u32, Unit),
    Decimal(u32, u32, Unit),
    /// Of up to 64 bits.
    LongInteger,
    Name,
    /// A name that no generated session can have.
    NewSessionName,
    /// The name of a configured or a generated session.
    SessionName,
    InterfaceName,
    /// For the names of interfaces, as in a shell.
    Pattern,
    /// A unicast address, which may be link-local.
    NeighborAddress,
    /// A unicast address that means something without an interface.
    RoutedAddress,
    /// A routed address, or the unspecified one of a colour-only policy (RFC 9256 §8.8.1).
    PolicyEndpoint,
    RouterId,
    Prefix,
    Labels,
    File,
    TextSecret,
    HexSecret,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Value {
    /// Fixed point, so that what was typed is what is printed.
    Number {
        millionths: u64,
        unit: Unit,
    },
    Long(u64),
    Text(String),
    Address(IpAddr),
    Prefix(IpNet),
    Labels(Labels),
    Secret(TypedSecret),
}

impl Type {
    pub(super) fn parse(self, word: &str) -> Result<Value, ValueFault> {
        let text = |()| Value::Text(word.to_owned());
        match self {
            Self::Integer(min, max, _) if word.contains('.') => Err(ValueFault::NotWholeNumber {
                min: min.into(),
                max: max.into(),
            }),
            Self::Integer(min, max, unit) | Self::Decimal(min, max, unit) => {
                number(word, min, max).map(|millionths| Value::Number { millionths, unit })
            }
            Self::LongInteger => match word.parse() {
                Ok(number) => Ok(Value::Long(number)),
                Err(_) => Err(ValueFault::NotWholeNumber {
                    min: 0,
                    max: u64::MAX,
                }),
            },
            Self::RouterId => match word.parse::<Ipv4Addr>() {
                Ok(id) if !id.is_unspecified() => Ok(Value::Address(id.into())),
                _ => Err(ValueFault::NotRouterId),
            },
            Self::Name => name(word).map(text),
            Self::NewSessionName => name(word).and_then(|()| not_generated(word)).map(text),
            Self::SessionName => session_name(word).map(text),
            Self::InterfaceName => interface_name(word).map(text),
            Self::Pattern => pattern(word).map(text),
            Self::File => file(word).map(text),
            Self::NeighborAddress => unicast(word).map(Value::Address),
            Self::RoutedAddress => unicast(word).and_then(routed).map(Value::Address),
            Self::PolicyEndpoint => match word.parse::<IpAddr>() {
                Ok(address) if address.is_unspecified() => Ok(Value::Address(address)),
                _ => Self::RoutedAddress.parse(word),
            },
            Self::Labels => labels(word).map(Value::Labels),
            Self::TextSecret => TypedSecret::from_text(word).map(Value::Secret),
            Self::HexSecret => TypedSecret::from_hex(word).map(Value::Secret),
            Self::Prefix => match word.parse::<IpNet>() {
                Ok(prefix) => Ok(Value::Prefix(prefix.trunc())),
                Err(_) => Err(ValueFault::NotPrefix),
            },
        }
    }

    /// Whether the errors of `parse` never repeat any part of the word, which may be a secret.
    pub(super) fn hides_word(self) -> bool {
        matches!(
            self,
            Self::Integer(..) | Self::Decimal(..) | Self::TextSecret | Self::HexSecret
        )
    }

    /// Whether FRR has only its catch-all token for this type, which yields to any keyword.
    pub(super) fn is_free_text(self) -> bool {
        !matches!(
            self,
            Self::Integer(..)
                | Self::NeighborAddress
                | Self::RoutedAddress
                | Self::PolicyEndpoint
                | Self::RouterId
                | Self::Prefix
        )
    }
}

fn number(word: &str, min: u32, max: u32) -> Result<u64, ValueFault> {
    let (whole, fraction) = word.split_once('.').unwrap_or((word, "0"));
    let digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    if !digits(whole) || !digits(fraction) {
        return Err(ValueFault::NotNumber { min, max });
    }
    let fraction = fraction.trim_end_matches('0');
    if fraction.len() > DECIMAL_PLACES {
        return Err(ValueFault::TooManyDecimals(DECIMAL_PLACES));
    }
    let range = u64::from(min) * MILLION..=u64::from(max) * MILLION;
    format!("{whole}{fraction:0<DECIMAL_PLACES$}")
        .parse()
        .ok()
        .filter(|millionths| range.contains(millionths))
        .ok_or(ValueFault::OutOfRange { min, max })
}

fn at_most(word: &str, limit: usize) -> Result<(), ValueFault> {
    if word.len() > limit {
        let length = word.len();
        return Err(ValueFault::TooLong { length, limit });
    }
    Ok(())
}

fn only(
    word: &str,
    allowed: impl Fn(char) -> bool,
    advice: &'static str,
) -> Result<(), ValueFault> {
    match word.chars().find(|&character| !allowed(character)) {
        Some(character) => Err(ValueFault::BadCharacter { character, advice }),
        None => Ok(()),
    }
}

fn name(word: &str) -> Result<(), ValueFault> {
    let allowed = |character: char| character.is_ascii_alphanumeric() || "-_.:".contains(character);
    only(word, allowed, "use ASCII letters, digits and - _ . :")?;
    at_most(word, MAX_NAME_LENGTH)
}

fn not_generated(word: &str) -> Result<(), ValueFault> {
    if GENERATED_PREFIXES
        .iter()
        .any(|start| word.starts_with(start))
    {
        return Err(ValueFault::ReservedName(&GENERATED_PREFIXES));
    }
    Ok(())
}

fn is_visible(character: char) -> bool {
    character.is_ascii_graphic() || character.is_alphanumeric()
}

fn session_name(word: &str) -> Result<(), ValueFault> {
    only(word, is_visible, "no session has such a name")?;
    at_most(word, MAX_GENERATED_NAME_LENGTH)
}

/// Linux refuses `/`, `:`, `.` and `..`; vtysh takes `?` for help and `|` for a filter.
fn interface_name(word: &str) -> Result<(), ValueFault> {
    if word == "." || word == ".." {
        return Err(ValueFault::NotInterfaceName);
    }
    let allowed = |character| is_visible(character) && !"/:?|".contains(character);
    only(
        word,
        allowed,
        "use letters, digits and punctuation but / : ? |",
    )?;
    at_most(word, MAX_INTERFACE_NAME_LENGTH)
}

fn pattern(word: &str) -> Result<(), ValueFault> {
    let allowed = |character| is_visible(character) && !"/:?|".contains(character);
    only(
        word,
        allowed,
        "use letters, digits and punctuation but / : ? |",
    )?;
    at_most(word, MAX_NAME_LENGTH)?;
    // Matching tries every way to share a name among the stars.
    let is_simple = word.matches('*').count() <= MAX_STARS;
    (is_simple && glob::Pattern::new(word).is_ok())
        .then_some(())
        .ok_or(ValueFault::NotPattern(MAX_STARS))
}

fn file(word: &str) -> Result<(), ValueFault> {
    if !word.starts_with('/') {
        return Err(ValueFault::RelativePath);
    }
    let allowed = |character| is_visible(character) && !"?|".contains(character);
    only(word, allowed, "use letters, digits and punctuation but ? |")?;
    at_most(word, MAX_PATH_LENGTH)
}

fn unicast(word: &str) -> Result<IpAddr, ValueFault> {
    let address: IpAddr = word.parse().map_err(|_| ValueFault::NotAddress)?;
    let plain = address.to_canonical();
    if plain != address {
        return Err(ValueFault::MappedAddress(plain));
    }
    let broadcast = matches!(address, IpAddr::V4(v4) if v4.is_broadcast());
    if address.is_unspecified() || address.is_multicast() || broadcast {
        return Err(ValueFault::NotUnicast);
    }
    Ok(address)
}

fn routed(address: IpAddr) -> Result<IpAddr, ValueFault> {
    let link_local = match address {
        IpAddr::V4(v4) => v4.is_link_local(),
        IpAddr::V6(v6) => v6.is_unicast_link_local(),
    };
    if link_local {
        return Err(ValueFault::LinkLocal);
    }
    Ok(address)
}

fn labels(word: &str) -> Result<Labels, ValueFault> {
    let labels: Labels = word.parse().map_err(ValueFault::NotStack)?;
    let is_reserved =
        |label: &&Label| **label < Label::FIRST_UNRESERVED && !label.is_explicit_null();
    match labels.iter().find(is_reserved) {
        Some(&label) => Err(ValueFault::ReservedLabel(label)),
        None => Ok(labels),
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number { millionths, .. } => {
                let (whole, fraction) = (millionths / MILLION, millionths % MILLION);
                let padded = format!("{whole}.{fraction:0DECIMAL_PLACES$}");
                f.write_str(padded.trim_end_matches('0').trim_end_matches('.'))
            }
            Self::Long(number) => number.fmt(f),
            Self::Text(text) => f.write_str(text),
            Self::Address(address) => address.fmt(f),
            Self::Prefix(prefix) => prefix.fmt(f),
            Self::Labels(labels) => labels.fmt(f),
            Self::Secret(secret) => secret.fmt(f),
        }
    }
}

/// A type that a row of the table can ask its arguments for.
pub(super) trait FromValue: Sized {
    fn from_value(value: &Value) -> Option<Self>;
}

macro_rules! from_value {
    ($($target:ty),+: $pattern:pat => $conversion:expr) => {$(
        impl FromValue for $target {
            fn from_value(value: &Value) -> Option<Self> {
                match value {
                    $pattern => $conversion,
                    _ => None,
                }
            }
        }
    )+};
}

from_value!(String: Value::Text(text) => Some(text.clone()));
from_value!(glob::Pattern: Value::Text(text) => glob::Pattern::new(text).ok());
from_value!(IpAddr: Value::Address(address) => Some(*address));
from_value!(Ipv4Addr: Value::Address(IpAddr::V4(address)) => Some(*address));
from_value!(u64: Value::Long(number) => Some(*number));
from_value!(IpNet: Value::Prefix(prefix) => Some(*prefix));
from_value!(Labels: Value::Labels(labels) => Some(labels.clone()));
from_value!(Secret: Value::Secret(typed) => Some(typed.secret.clone()));
from_value!(Label: number @ Value::Number { .. } => u32::from_value(number).and_then(Label::new));
from_value!(u8, u16, u32: Value::Number { millionths, unit: Unit::Count } => {
    (millionths / MILLION).try_into().ok()
});
from_value!(f64: Value::Number { millionths, unit: Unit::Percent } => {
    Some(*millionths as f64 / MILLION as f64)
});
from_value!(Duration: Value::Number { millionths, unit } => match unit {
    Unit::Seconds => Some(Duration::from_micros(*millionths)),
    Unit::Milliseconds => Some(Duration::from_nanos(*millionths)),
    Unit::Microseconds => Some(Duration::from_nanos(millionths / 1000)),
    Unit::Count | Unit::Percent => None,
});
