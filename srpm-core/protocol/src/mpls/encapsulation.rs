//! The one place where the stack of a probe or a reply is put together.

use super::{Entry, Label};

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
    /// The entropy label. It goes under every label that a transit router acts on, since Linux pops
    /// no ELI, and above the PSID (RFC 9545 §2.1).
    pub entropy: Option<Label>,
    pub psid: Option<Label>,
    pub service: Option<Service>,
    pub gal: bool,
    pub traffic_class: u8,
    /// For traceroute: the TTLs of the first entries, in place of the usual ones.
    pub ttls: &'a [u8],
}

impl Encapsulation<'_> {
    /// Appends the stack. False if it is empty, and the packet therefore not MPLS.
    pub fn write(&self, out: &mut Vec<u8>) -> bool {
        // TTLs follow RFC 9779 §4.1, except that of the entropy label itself (RFC 6790 §4.2).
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
        let mut ttls = self.ttls.iter().copied();
        while let Some(mut entry) = entries.next() {
            entry.ttl = ttls.next().unwrap_or(entry.ttl);
            entry.bottom = entries.peek().is_none();
            out.extend(entry.to_bytes());
        }
        is_labelled
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mpls::Stack;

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
    fn each_entry_may_have_its_own_ttl() {
        let stack = Encapsulation {
            path: &[Label(0x100), Label(0x200)],
            psid: Some(Label(0x300)),
            ttls: &[3, 1],
            ..Encapsulation::default()
        };
        assert_stack(stack, &[0x0010_0003, 0x0020_0001, 0x0030_01FF]);
    }
}
