//! Label stacks, on the wire and as text, and the IP and UDP headers under them.
//!
//! The input is two bytes of settings, and then a packet.

use srpm_protocol::mpls::*;
use srpm_protocol::udp::UdpHeaders;

use crate::input::Input;

pub fn check(bytes: &[u8]) -> bool {
    let mut input = Input(bytes);
    let (parts, opcode) = (input.flags(), input.byte());
    let packet = input.0;
    let stack = Stack::split(packet);
    if let Some((stack, payload)) = stack {
        let entries = Vec::from_iter(stack.entries());
        let written = Vec::from_iter(entries.iter().flat_map(|entry| entry.to_bytes()));
        assert_eq!([&written, payload].concat(), packet);
        assert!(entries.len() <= MAX_ENTRIES);
        assert_eq!(
            entries.iter().position(|it| it.bottom),
            Some(entries.len() - 1)
        );
        if let Ok(labels) = Labels::new(entries.iter().map(|entry| entry.label)) {
            assert_eq!(labels.to_string().parse().as_ref(), Ok(&labels));
            check_encapsulation(&labels, parts, opcode);
        }
    }
    let is_udp = check_udp(stack.map_or(packet, |(_, payload)| payload));
    let text = str::from_utf8(packet).unwrap_or_default();
    let typed = text.parse::<Labels>().inspect(|labels| {
        let numbers = text.split('/').map(|word| word.parse::<u32>().unwrap());
        assert!(numbers.eq(labels.iter().map(|label| label.get())));
    });
    stack.is_some() || is_udp || typed.is_ok()
}

/// A stack that is written reads back whole, with its parts in order.
fn check_encapsulation(path: &[Label], parts: [bool; 6], opcode: u8) {
    let [has_action, loops, has_entropy, has_psid, has_service, gal] = parts;
    let other = path[0];
    let encapsulation = Encapsulation {
        path,
        network_action: has_action.then_some(opcode),
        return_path: if loops { path } else { &[] },
        entropy: has_entropy.then_some(other),
        psid: has_psid.then_some(other),
        service: has_service.then_some(Service {
            label: other,
            expires_at_far_end: gal,
        }),
        gal,
        traffic_class: opcode,
        ttls: &[],
    };
    let mut packet = Vec::new();
    assert!(encapsulation.write(&mut packet));

    // RFC 9994 §4.2: the opcode is the first seven bits of its entry.
    let action = Label::new(u32::from(opcode & 0x7F) << 13).unwrap();
    let sub_stack = [Label::NETWORK_ACTIONS, action];
    let expected = [
        (true, path),
        (has_action && loops, &sub_stack),
        (loops, path),
        (has_entropy, &[Label::ENTROPY_INDICATOR, other]),
        (has_psid, &[other]),
        (has_service, &[other]),
        (has_action && !loops, &sub_stack),
        (gal, &[Label::GAL]),
    ];
    let expected = expected.iter().filter(|it| it.0).flat_map(|it| it.1);
    let (stack, payload) = Stack::split(&packet).unwrap();
    assert!(payload.is_empty());
    assert!(stack.entries().map(|it| it.label).eq(expected.copied()));
}

fn check_udp(packet: &[u8]) -> bool {
    assert!(UdpHeaders::ecn(packet) < 4);
    let Some((headers, ttl, payload)) = UdpHeaders::parse(packet) else {
        return false;
    };
    let mut written = Vec::new();
    headers.write_with_ttl(ttl, payload, &mut written).unwrap();
    assert!(written.len() <= packet.len());
    assert_eq!(UdpHeaders::parse(&written), Some((headers, ttl, payload)));
    true
}
