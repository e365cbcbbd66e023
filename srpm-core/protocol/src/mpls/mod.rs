//! Labels and label stacks (RFC 3032).

mod encapsulation;

use std::fmt;
use std::ops::Deref;
use std::str::FromStr;

use arrayvec::ArrayVec;

pub use encapsulation::{Encapsulation, Service};

pub const ETHER_TYPE: u16 = 0x8847;
pub const ENTRY_LENGTH: usize = 4;
/// The most labels in a path. It is FRR's limit too.
pub const MAX_LABELS: usize = 16;
/// The most entries read from a packet: a path each way, and the special labels.
pub const MAX_ENTRIES: usize = 2 * MAX_LABELS + 8;

#[deprecated(note = "renamed to `MAX_LABELS`")]
pub const MOST_LABELS: usize = MAX_LABELS;
#[deprecated(note = "renamed to `MAX_ENTRIES`")]
pub const MOST_ENTRIES: usize = MAX_ENTRIES;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label(u32);

impl Label {
    pub const IPV4_EXPLICIT_NULL: Self = Self(0);
    pub const ROUTER_ALERT: Self = Self(1);
    pub const IPV6_EXPLICIT_NULL: Self = Self(2);
    pub const IMPLICIT_NULL: Self = Self(3);
    /// RFC 9994 §4.1.
    pub const NETWORK_ACTIONS: Self = Self(4);
    /// RFC 6790 §3.
    pub const ENTROPY_INDICATOR: Self = Self(7);
    /// RFC 5586 §4.
    pub const GAL: Self = Self(13);
    pub const FIRST_UNRESERVED: Self = Self(16);
    pub const MAX: Self = Self((1 << 20) - 1);

    pub const fn new(value: u32) -> Option<Self> {
        if value <= Self::MAX.0 {
            Some(Self(value))
        } else {
            None
        }
    }

    pub const fn get(self) -> u32 {
        self.0
    }

    pub const fn is_explicit_null(self) -> bool {
        matches!(self, Self::IPV4_EXPLICIT_NULL | Self::IPV6_EXPLICIT_NULL)
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadLabels {
    #[error("a label is a number from 0 to {}", Label::MAX)]
    NotALabel,
    #[error("a stack has at most {MAX_LABELS} labels")]
    TooMany,
}

/// Labels, top first, without allocation. Written `16002/16003`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Labels(ArrayVec<Label, MAX_LABELS>);

impl Labels {
    pub fn new(labels: impl IntoIterator<Item = Label>) -> Result<Self, BadLabels> {
        let mut stack = ArrayVec::new();
        for label in labels {
            stack.try_push(label).map_err(|_| BadLabels::TooMany)?;
        }
        Ok(Self(stack))
    }
}

impl From<Label> for Labels {
    fn from(label: Label) -> Self {
        Self(ArrayVec::from_iter([label]))
    }
}

impl Deref for Labels {
    type Target = [Label];

    fn deref(&self) -> &[Label] {
        &self.0
    }
}

impl FromStr for Labels {
    type Err = BadLabels;

    fn from_str(text: &str) -> Result<Self, BadLabels> {
        let label = |word: &str| {
            let is_plain = word.bytes().all(|byte| byte.is_ascii_digit());
            word.parse().ok().filter(|_| is_plain).and_then(Label::new)
        };
        let labels: Option<Vec<_>> = text.split('/').map(label).collect();
        Self::new(labels.ok_or(BadLabels::NotALabel)?)
    }
}

impl fmt::Display for Labels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (depth, label) in self.iter().enumerate() {
            write!(f, "{}{label}", if depth == 0 { "" } else { "/" })?;
        }
        Ok(())
    }
}

/// A label stack entry (RFC 3032 §2.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    pub label: Label,
    pub traffic_class: u8,
    pub bottom: bool,
    pub ttl: u8,
}

impl Entry {
    pub fn from_bytes(bytes: [u8; ENTRY_LENGTH]) -> Self {
        Self {
            label: Label(u32::from_be_bytes(bytes) >> 12),
            traffic_class: bytes[2] >> 1 & 7,
            bottom: bytes[2] & 1 == 1,
            ttl: bytes[3],
        }
    }

    pub fn to_bytes(self) -> [u8; ENTRY_LENGTH] {
        let low = [
            0,
            0,
            (self.traffic_class & 7) << 1 | u8::from(self.bottom),
            self.ttl,
        ];
        (self.label.0 << 12 | u32::from_be_bytes(low)).to_be_bytes()
    }
}

/// The stack of a received packet: at least one entry, the last with its S bit.
#[derive(Clone, Copy, Debug)]
pub struct Stack<'a>(&'a [[u8; ENTRY_LENGTH]]);

impl<'a> Stack<'a> {
    /// The stack, and what it carries.
    pub fn split(packet: &'a [u8]) -> Option<(Self, &'a [u8])> {
        let (entries, _) = packet.as_chunks();
        let is_bottom = |bytes: &_| Entry::from_bytes(*bytes).bottom;
        let depth = entries.iter().take(MAX_ENTRIES).position(is_bottom)? + 1;
        Some((Self(&entries[..depth]), &packet[depth * ENTRY_LENGTH..]))
    }

    pub fn entries(self) -> impl Iterator<Item = Entry> + 'a {
        self.0.iter().copied().map(Entry::from_bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stack_without_a_bottom_is_refused() {
        assert!(Stack::split(&[0; 4 * MAX_ENTRIES + 3]).is_none());
    }

    #[test]
    fn labels_are_read_as_they_are_written() {
        assert_eq!("16002/0".parse::<Labels>().unwrap().to_string(), "16002/0");
        for text in ["", "1/", "+1", "1048576"] {
            assert_eq!(text.parse::<Labels>(), Err(BadLabels::NotALabel));
        }
        assert_eq!(
            ["16"; 17].join("/").parse::<Labels>(),
            Err(BadLabels::TooMany)
        );
    }
}
