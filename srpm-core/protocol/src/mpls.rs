//! Labels and label stacks (RFC 3032), and the one place where a probe's stack is put together.

use std::fmt;
use std::ops::Deref;
use std::str::FromStr;

use arrayvec::ArrayVec;

pub const ETHER_TYPE: u16 = 0x8847;
pub const ENTRY_LENGTH: usize = 4;
/// The most labels in a path. It is FRR's limit too.
pub const MOST_LABELS: usize = 16;
/// The most entries read from a packet: a path each way, and the special labels.
pub const MOST_ENTRIES: usize = 2 * MOST_LABELS + 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label(u32);

impl Label {
    pub const IPV4_EXPLICIT_NULL: Self = Self(0);
    pub const IPV6_EXPLICIT_NULL: Self = Self(2);
    pub const IMPLICIT_NULL: Self = Self(3);
    /// RFC 9994 §4.1.
    pub const NETWORK_ACTIONS: Self = Self(4);
    /// RFC 6790 §3.
    pub const ENTROPY_INDICATOR: Self = Self(7);
    /// RFC 5586 §4.
    pub const GAL: Self = Self(13);
    pub const FIRST_UNRESERVED: Self = Self(16);
    pub const LARGEST: Self = Self((1 << 20) - 1);

    pub const fn new(value: u32) -> Option<Self> {
        if value <= Self::LARGEST.0 {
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
    #[error("a label is a number from 0 to {}", Label::LARGEST)]
    NotALabel,
    #[error("a stack has at most {MOST_LABELS} labels")]
    TooMany,
}

/// Labels, top first, without allocation. Written `16002/16003`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Labels(ArrayVec<Label, MOST_LABELS>);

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
        let depth = entries.iter().take(MOST_ENTRIES).position(is_bottom)? + 1;
        Some((Self(&entries[..depth]), &packet[depth * ENTRY_LENGTH..]))
    }

    pub fn entries(self) -> impl Iterator<Item = Entry> + 'a {
        self.0.iter().copied().map(Entry::from_bytes)
    }
}

/// The label of a VPN.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Service {
    pub label: Label,
    /// A TTL of 1 keeps the probe of a layer-2 service out of the customer's network.
    pub expires_at_far_end: bool,
}

/// Who performs a network action (RFC 9994 §5.3).
#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    IngressToEgress = 0b00,
    Select = 0b10,
}

impl Scope {
    /// A Format B entry without data, to be skipped where it is unknown (RFC 9994 §4.2).
    fn action(self, opcode: u8) -> Entry {
        Entry {
            label: Label(u32::from(opcode & 0x7F) << 13),
            traffic_class: self as u8,
            bottom: false,
            ttl: 0,
        }
    }
}

/// All that a probe or a reply has on its stack, top first.
#[derive(Clone, Copy, Debug, Default)]
pub struct Encapsulation<'a> {
    pub path: &'a [Label],
    /// The 7-bit opcode of MNA.TSF. Its sub-stack goes here with scope Select if a return path
    /// follows, and otherwise with scope I2E under the PSID and the service (RFC 9994 §7).
    pub network_action: Option<u8>,
    /// The way back, in loopback mode.
    pub return_path: &'a [Label],
    /// It goes under every label that a transit router acts on, since Linux pops no ELI, and
    /// above the PSID (RFC 9545 §2.1).
    pub entropy: Option<Label>,
    pub psid: Option<Label>,
    pub service: Option<Service>,
    pub gal: bool,
    pub traffic_class: u8,
}

impl Encapsulation<'_> {
    /// Appends the stack. False if it is empty, and the packet therefore not MPLS.
    pub fn write(&self, out: &mut Vec<u8>) -> bool {
        // RFC 9779 §4.1, but for the entropy label itself (RFC 6790 §4.2).
        let with_ttl = |label, ttl| Entry {
            label,
            traffic_class: self.traffic_class,
            bottom: false,
            ttl,
        };
        let alive = |label| with_ttl(label, u8::MAX);
        let entropy =
            (self.entropy).map(|label| [alive(Label::ENTROPY_INDICATOR), with_ttl(label, 0)]);
        let service = self.service.map(|service| {
            with_ttl(
                service.label,
                if service.expires_at_far_end {
                    1
                } else {
                    u8::MAX
                },
            )
        });
        let scope = match self.return_path {
            [] => Scope::IngressToEgress,
            _ => Scope::Select,
        };
        let sub_stack = |here| {
            let opcode = self.network_action.filter(|_| scope == here);
            let entries =
                opcode.map(|opcode| [alive(Label::NETWORK_ACTIONS), scope.action(opcode)]);
            entries.into_iter().flatten()
        };
        let mut entries = (self.path.iter().copied().map(alive))
            .chain(sub_stack(Scope::Select))
            .chain(self.return_path.iter().copied().map(alive))
            .chain(entropy.into_iter().flatten())
            .chain(self.psid.map(alive))
            .chain(service)
            .chain(sub_stack(Scope::IngressToEgress))
            .chain(self.gal.then(|| alive(Label::GAL)))
            .peekable();
        let is_labelled = entries.peek().is_some();
        while let Some(mut entry) = entries.next() {
            entry.bottom = entries.peek().is_none();
            out.extend(entry.to_bytes());
        }
        is_labelled
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_stack_has_its_parts_in_order_and_one_bottom() {
        let mut packet = Vec::new();
        let stack = Encapsulation {
            path: &[Label(16003)],
            entropy: Some(Label(0x12345)),
            psid: Some(Label(14001)),
            gal: true,
            traffic_class: 6,
            ..Encapsulation::default()
        };
        assert!(stack.write(&mut packet));
        let expected = [
            0x03E8_3CFF_u32,
            0x0000_7CFF,
            0x1234_5C00,
            0x036B_1CFF,
            0x0000_DDFF,
        ];
        assert_eq!(packet, expected.map(u32::to_be_bytes).concat());

        packet.push(0x10);
        let (stack, payload) = Stack::split(&packet).unwrap();
        let labels: Vec<_> = stack.entries().map(|entry| entry.label.get()).collect();
        assert_eq!(
            (&labels[..], payload),
            (&[16003, 7, 0x12345, 14001, 13][..], &[0x10][..])
        );
    }

    #[track_caller]
    fn assert_stack(stack: Encapsulation<'_>, expected: &[u32]) {
        let mut packet = Vec::new();
        stack.write(&mut packet);
        let words = packet
            .as_chunks()
            .0
            .iter()
            .map(|word| u32::from_be_bytes(*word));
        assert_eq!(words.collect::<Vec<_>>(), expected);
    }

    #[test]
    fn a_network_action_is_selected_before_a_return_path_and_else_at_the_bottom() {
        let mut stack = Encapsulation {
            path: &[Label(0x100)],
            network_action: Some(111),
            psid: Some(Label(0x300)),
            traffic_class: 7,
            ..Encapsulation::default()
        };
        assert_stack(stack, &[0x0010_0EFF, 0x0030_0EFF, 0x0000_4EFF, 0xDE00_0100]);
        stack.return_path = &[Label(0x200)];
        assert_stack(
            stack,
            &[
                0x0010_0EFF,
                0x0000_4EFF,
                0xDE00_0400,
                0x0020_0EFF,
                0x0030_0FFF,
            ],
        );
    }

    #[test]
    fn a_service_label_is_at_the_bottom_and_expires_for_layer_2() {
        for (expires_at_far_end, bottom) in [(false, 0x0040_01FF), (true, 0x0040_0101)] {
            let stack = Encapsulation {
                psid: Some(Label(0x300)),
                service: Some(Service {
                    label: Label(0x400),
                    expires_at_far_end,
                }),
                ..Encapsulation::default()
            };
            assert_stack(stack, &[0x0030_00FF, bottom]);
        }
    }

    #[test]
    fn a_stack_without_a_bottom_is_refused() {
        assert!(Stack::split(&[0; 4 * MOST_ENTRIES + 3]).is_none());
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
