//! For tests that play the far end themselves, with packets built from the RFCs' figures.

use std::net::IpAddr;
use std::time::Duration;

use srpm_protocol::udp::UdpHeaders;
use srpm_simulator::{Network, Packet};

const NTP_EPOCH: i128 = 2_208_988_800;
const SECOND: i128 = 1_000_000_000;

pub fn address(text: &str) -> IpAddr {
    text.parse().unwrap()
}

pub fn octets(text: &str) -> Vec<u8> {
    match address(text) {
        IpAddr::V4(it) => it.octets().into(),
        IpAddr::V6(it) => it.octets().into(),
    }
}

pub fn datagram(from: (&str, u16), to: (&str, u16), payload: &[u8]) -> Packet {
    let headers = UdpHeaders {
        source: (address(from.0), from.1).into(),
        destination: (address(to.0), to.1).into(),
        dscp: 0,
        flow_label: 0,
        zero_checksum: false,
    };
    Packet::udp(&headers, payload)
}

#[track_caller]
pub fn udp_payload(packet: &Packet) -> &[u8] {
    packet.as_udp().expect("a UDP datagram").2
}

/// The 64-bit NTP timestamp of a time in Unix nanoseconds, in whichever era that is.
pub fn ntp(unix_nanos: i64) -> [u8; 8] {
    let ticks = ((i128::from(unix_nanos) + NTP_EPOCH * SECOND) << 32) / SECOND;
    (ticks as u64).to_be_bytes()
}

/// By the router's clock, in Unix nanoseconds.
pub fn now(net: &Network, router: u8) -> i64 {
    net.wall_time(router).as_unix_nanos()
}

/// Runs for `span`, and hands over each packet of that direction at the moment that it is sent.
pub fn on_each_sent(
    net: &mut Network,
    direction: (u8, u8),
    span: Duration,
    mut act: impl FnMut(&mut Network, Packet),
) {
    net.start_capture(direction);
    net.run_checking(span, |net| {
        for sent in net.take_captured(direction) {
            act(net, sent.packet);
        }
    });
}
