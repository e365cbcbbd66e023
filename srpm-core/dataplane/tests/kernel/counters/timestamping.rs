use std::collections::BTreeMap;

use srpm_dataplane::{Action, IfIndex, clock};
use srpm_protocol::time::{TimestampFormat, WallTime, WireTime};

use super::attaching::drop_privileges;
use super::packets::*;
use super::*;
use crate::lab::ip;

const OPCODE: u32 = 115;
const MNA: u32 = 4 << 12 | 255;
const BACK: u32 = 16_001 << 12 | 255;

// The fields of RFC 9994 figures 3 to 5.
const TSF: u32 = OPCODE << 25;
const OTHER: u32 = 116 << 25;
const HOP_BY_HOP: u32 = 1 << 9;
const SELECT: u32 = 2 << 9;
const S: u32 = 1 << 8;
const NASL: u32 = 1 << 4;
const U: u32 = 1 << 3;
const NAL: u32 = 1;
const DATA: u32 = 1 << 31;

fn action() -> Action {
    Action {
        opcode: OPCODE as u8,
        offset: 16,
        format: TimestampFormat::Ntp,
        tai_offset: clock::state().tai_offset,
    }
}

fn act(bench: &mut Bench, action: Action) {
    let counters = &mut bench.far.counters;
    let errors = bench
        .lab
        .far(|| counters.set_timestamp_and_forward(Some(action), [FAR]));
    assert_eq!(errors, BTreeMap::new());
}

fn under(entries: &[u32], packet: &[u8]) -> Vec<u8> {
    let stack = entries.iter().flat_map(|entry| entry.to_be_bytes());
    stack.chain(packet.iter().copied()).collect()
}

/// Checks that a probe sent under `sent` goes on under `left`, changed only in its timestamp and
/// checksum. Returns the timestamp, and the times between which it was taken.
#[track_caller]
fn forward(
    bench: &Bench,
    sent: &[u32],
    left: &[u32],
    wrapping: Wrapping,
    offset: usize,
) -> (WireTime, [WallTime; 2]) {
    let ether_type = if left.is_empty() {
        wrapping.ether_type
    } else {
        MPLS
    };
    let tap = bench.lab.far(|| Tap::of(ether_type));
    let mut payload = stamp(1);
    let before = clock::wall();
    bench.send(MPLS, &under(sent, &wrapping.around(&payload)));
    let arrived = tap.next();
    let after = clock::wall();
    let time = *arrived[arrived.len() - payload.len() + offset..]
        .first_chunk()
        .unwrap();
    assert_ne!(payload[offset..offset + 8], time);
    payload[offset..offset + 8].copy_from_slice(&time);
    assert_eq!(arrived, under(left, &wrapping.around(&payload)));
    (WireTime(u64::from_be_bytes(time)), [before, after])
}

/// Waits, since another test's child holds a copy of each link from its fork to its exec.
#[track_caller]
fn xdp_is_only_on(names: &[&str]) {
    let attached = || -> Vec<String> {
        let shown = ip("link show");
        let lines = shown.lines().filter(|line| line.contains("xdpgeneric"));
        lines
            .map(|line| line.split([':', '@']).nth(1).unwrap().trim().into())
            .collect()
    };
    assert!((0..500).any(|_| attached() == names), "{:?}", attached());
}

#[tokio::test]
async fn the_sub_stack_is_removed_in_both_scopes_and_under_labels_that_end_here() {
    let mut bench = Bench::new();
    act(&mut bench, action());
    let [node, psid, null] = [NODE, PSID, 0].map(|label| label << 12 | 0x0A40);
    let longest = [&[MNA, TSF | (15 * NASL)][..], &[OTHER; 14], &[OTHER | S]].concat();
    let cases: [(&[u32], &[u32]); 7] = [
        (&[MNA, TSF | S], &[]),
        (&[MNA, TSF | SELECT, BACK, BACK | S], &[BACK, BACK | S]),
        (&[node, MNA, TSF | S], &[node | S]),
        (
            &[null, node, psid, MNA, TSF | SELECT, BACK | S],
            &[null, node, psid, BACK | S],
        ),
        (&[MNA, TSF | NASL | NAL | U, DATA | S], &[]),
        (&[MNA, OTHER | (2 * NASL) | NAL, DATA | U, TSF | S], &[]),
        (&longest, &[]),
    ];
    for (sent, left) in cases {
        for wrapping in Wrapping::all() {
            forward(&bench, sent, left, wrapping, 16);
        }
    }
    assert_eq!(bench.far.counters.timestamped(), 7 * 4);
}

#[tokio::test]
async fn the_time_of_arrival_is_written_in_either_format_at_any_offset() {
    let mut bench = Bench::new();
    for format in [TimestampFormat::Ntp, TimestampFormat::Ptp] {
        for offset in [0, 17, 36] {
            // The second pretends that the kernel's TAI clock is five seconds further ahead.
            for lead in [0, 5] {
                let mut state = clock::state();
                state.tai_offset += lead;
                let tai_offset = state.tai_offset;
                act(
                    &mut bench,
                    Action {
                        format,
                        offset,
                        tai_offset,
                        ..action()
                    },
                );
                let (time, [before, after]) =
                    forward(&bench, &[MNA, TSF | S], &[], Wrapping::USUAL, offset.into());
                let time = time.decode(format, &state, before).unwrap()
                    + Duration::from_secs(lead as u64).into();
                assert!(
                    before <= time && time <= after,
                    "{before:?} {time:?} {after:?}"
                );
            }
        }
    }
}

#[tokio::test]
async fn other_actions_and_malformed_packets_pass_untouched() {
    let mut bench = Bench::new();
    act(&mut bench, action());
    let probe = Wrapping::USUAL.around(&stamp(1));
    let stacks: [&[u32]; 13] = [
        &[MNA, OTHER | S],
        &[BACK, MNA, TSF | S],
        &[MNA | S, TSF | S],
        &[MNA, TSF | HOP_BY_HOP | S],
        &[MNA, TSF | HOP_BY_HOP | SELECT | S],
        &[MNA, TSF | NASL | S],
        &[MNA, TSF | NAL | S],
        &[MNA, TSF | NASL | NAL, S],
        &[MNA, TSF | NASL, OTHER | NAL | S],
        &[MNA, TSF | NASL, OTHER | U | S],
        &[MNA, TSF | NASL, 127 << 25 | S],
        &[MNA, OTHER | NASL | NAL, TSF | S],
        &[MNA, TSF],
    ];
    let mut later_fragment = probe.clone();
    later_fragment[7] = 1;
    let no_room = [Wrapping::USUAL.around(&[1; 23]), vec![0; 20]].concat();
    let payloads = [
        &later_fragment[..],
        &no_room,
        &probe[..60],
        &ipv4(0, 6, &probe),
        &[],
    ];
    let tap = bench.lab.far(Tap::open);
    let packets = stacks.map(|stack| under(stack, &probe)).into_iter();
    for packet in packets.chain(payloads.map(|payload| under(&[MNA, TSF | S], payload))) {
        bench.send(MPLS, &packet);
        assert_eq!(tap.next(), packet);
    }
    assert_eq!(bench.far.counters.timestamped(), 0);
}

#[tokio::test]
async fn the_kernel_routes_the_probe_back_to_a_socket_of_the_sender() {
    let mut bench = Bench::new();
    act(&mut bench, action());
    bench
        .lab
        .far(|| crate::lab::sysctl("ipv6/conf/all/forwarding", "1"));
    ip("address add 2001:db8::9/64 dev near nodad");
    let socket = std::net::UdpSocket::bind(("2001:db8::9", STAMP_PORT)).unwrap();
    socket
        .set_read_timeout(Some(Duration::from_secs(10)))
        .unwrap();
    let wrapping = Wrapping {
        ether_type: IPV6,
        ..Wrapping::USUAL
    };
    let (WireTime(time), _) = forward(&bench, &[MNA, TSF | S], &[], wrapping, 16);
    let mut returned = [0; 100];
    assert_eq!(socket.recv(&mut returned).unwrap(), 44);
    assert_eq!(returned[16..24], time.to_be_bytes());
}

#[test]
fn the_program_follows_the_action_and_the_interfaces_with_two_capabilities() {
    let lab = Lab::new();
    let other = IfIndex(21);
    lab.add_link("other", other, "peer", IfIndex(22));
    let mut counters = Counters::load().unwrap();
    let mut set = |action, interfaces: &[IfIndex]| {
        let unprivileged = || {
            drop_privileges();
            assert_eq!(counters.timestamped(), 0);
            counters.set_timestamp_and_forward(action, interfaces.iter().copied())
        };
        let errors = thread::scope(|scope| scope.spawn(unprivileged).join().unwrap());
        assert_eq!(errors, BTreeMap::new());
    };
    let all = [IfIndex(1), NEAR, other, IfIndex(99)];
    set(None, &all);
    xdp_is_only_on(&[]);
    set(Some(action()), &all);
    xdp_is_only_on(&["near", "other"]);
    ip("link del other");
    lab.add_link("other", other, "peer", IfIndex(22));
    set(Some(action()), &all);
    xdp_is_only_on(&["near", "other"]);
    set(Some(action()), &[other]);
    xdp_is_only_on(&["other"]);
    set(None, &all);
    xdp_is_only_on(&[]);
}

#[test]
fn another_program_stays_and_ours_goes_with_its_owner() {
    let _lab = Lab::new();
    let [mut first, mut second] = [(); 2].map(|()| Counters::load().unwrap());
    assert!(
        first
            .set_timestamp_and_forward(Some(action()), [NEAR])
            .is_empty()
    );
    let shown = ip("link show near");
    let errors = second.set_timestamp_and_forward(Some(action()), [NEAR]);
    assert!(errors[&NEAR].contains("another XDP program"), "{errors:?}");
    second.set_timestamp_and_forward(None, [NEAR]);
    assert_eq!(ip("link show near"), shown);

    drop(first);
    xdp_is_only_on(&[]);
    assert!(
        second
            .set_timestamp_and_forward(Some(action()), [NEAR])
            .is_empty()
    );
}

#[test]
fn a_reserved_opcode_and_a_link_without_ethernet_are_explained() {
    let _lab = Lab::new();
    ip("tuntap add tunnel mode tun");
    let shown = ip("link show tunnel");
    let tunnel = IfIndex(shown.split(':').next().unwrap().parse().unwrap());
    let mut counters = Counters::load().unwrap();
    let errors = counters.set_timestamp_and_forward(Some(action()), [tunnel]);
    assert!(errors[&tunnel].contains("needs Ethernet"), "{errors:?}");
    let errors = counters.set_timestamp_and_forward(
        Some(Action {
            opcode: 2,
            ..action()
        }),
        [NEAR],
    );
    assert!(errors[&NEAR].contains("use 111 to 126"), "{errors:?}");
    xdp_is_only_on(&[]);
}
