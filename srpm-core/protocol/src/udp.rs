//! IP and UDP headers, for packets that bypass the kernel's routing.

use std::net::{IpAddr, SocketAddr};

use etherparse::{
    IpDscp, IpHeaders, IpNumber, Ipv4Header, Ipv6Extensions, Ipv6FlowLabel, Ipv6Header,
    Ipv6RawExtHeader, NetSlice, PacketBuilder, SlicedPacket, TransportSlice,
};

/// RFC 5082, as draft-ietf-spring-stamp-srpm-mpls §12.1 asks.
const TTL: u8 = 255;
/// With the value 0 (RFC 8029 §4.3).
const IPV4_ROUTER_ALERT: [u8; 4] = [148, 4, 0, 0];
/// With the value 69, "MPLS OAM", and then two bytes of padding.
const IPV6_ROUTER_ALERT: [u8; 6] = [5, 2, 0, 69, 1, 0];

pub mod ether_type {
    pub const IPV4: u16 = 0x0800;
    pub const IPV6: u16 = 0x86DD;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UdpHeaders {
    pub source: SocketAddr,
    pub destination: SocketAddr,
    pub dscp: u8,
    /// 20 bits. IPv4 has none.
    pub flow_label: u32,
    /// The UDP checksum is left out (draft-ietf-spring-stamp-srpm-mpls §12.5).
    pub zero_checksum: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unsendable {
    #[error("source and destination are of different address families")]
    MixedFamilies,
    #[error("the packet is too long for IP")]
    TooLong,
}

impl UdpHeaders {
    pub fn ether_type(&self) -> u16 {
        match self.destination {
            SocketAddr::V4(_) => ether_type::IPV4,
            SocketAddr::V6(_) => ether_type::IPV6,
        }
    }

    /// The headers, the TTL and the payload of a whole UDP packet. Checksums are not checked:
    /// a packet socket sees packets whose checksum was left to a virtual device.
    pub fn parse(packet: &[u8]) -> Option<(Self, u8, &[u8])> {
        let sliced = SlicedPacket::from_ip(packet).ok()?;
        let (source, destination, dscp, ttl, flow_label): (IpAddr, IpAddr, _, _, _) =
            match sliced.net? {
                NetSlice::Ipv4(ip) => {
                    let ip = ip.header();
                    (
                        ip.source_addr().into(),
                        ip.destination_addr().into(),
                        ip.dcp().value(),
                        ip.ttl(),
                        0,
                    )
                }
                NetSlice::Ipv6(ip) => {
                    let ip = ip.header();
                    (
                        ip.source_addr().into(),
                        ip.destination_addr().into(),
                        ip.traffic_class() >> 2,
                        ip.hop_limit(),
                        ip.flow_label().value(),
                    )
                }
                NetSlice::Arp(_) => return None,
            };
        let TransportSlice::Udp(udp) = sliced.transport? else {
            return None;
        };
        let headers = Self {
            source: SocketAddr::new(source, udp.source_port()),
            destination: SocketAddr::new(destination, udp.destination_port()),
            dscp,
            flow_label,
            zero_checksum: udp.checksum() == 0,
        };
        Some((headers, ttl, udp.payload()))
    }

    /// The ECN bits of an IP packet.
    pub fn ecn(packet: &[u8]) -> u8 {
        match *packet {
            [first, second, ..] if first >> 4 == 6 => second >> 4 & 3,
            [_, second, ..] => second & 3,
            _ => 0,
        }
    }

    /// Appends the headers and `payload` to `out`.
    pub fn write(&self, payload: &[u8], out: &mut Vec<u8>) -> Result<(), Unsendable> {
        self.write_with_ttl(TTL, payload, out)
    }

    pub fn write_with_ttl(
        &self,
        ttl: u8,
        payload: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), Unsendable> {
        self.write_packet(ttl, false, payload, out)
    }

    /// With LSP Ping's Router Alert option, which adds 4 bytes to IPv4 and 8 to IPv6.
    pub fn write_with_router_alert(
        &self,
        ttl: u8,
        payload: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), Unsendable> {
        self.write_packet(ttl, true, payload, out)
    }

    fn write_packet(
        &self,
        ttl: u8,
        router_alert: bool,
        payload: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), Unsendable> {
        let ip = match (self.source.ip(), self.destination.ip()) {
            (IpAddr::V4(source), IpAddr::V4(destination)) => {
                let header = Ipv4Header {
                    dscp: IpDscp::try_new(self.dscp).unwrap_or_default(),
                    dont_fragment: true,
                    time_to_live: ttl,
                    source: source.octets(),
                    destination: destination.octets(),
                    options: match router_alert {
                        true => IPV4_ROUTER_ALERT.into(),
                        false => Default::default(),
                    },
                    ..Ipv4Header::default()
                };
                IpHeaders::Ipv4(header, Default::default())
            }
            (IpAddr::V6(source), IpAddr::V6(destination)) => {
                let header = Ipv6Header {
                    traffic_class: self.dscp << 2,
                    flow_label: Ipv6FlowLabel::try_new(self.flow_label).unwrap_or_default(),
                    next_header: IpNumber::UDP,
                    hop_limit: ttl,
                    source: source.octets(),
                    destination: destination.octets(),
                    ..Ipv6Header::default()
                };
                let alert = || Ipv6RawExtHeader::new_raw(IpNumber::UDP, &IPV6_ROUTER_ALERT).ok();
                let extensions = Ipv6Extensions {
                    hop_by_hop_options: router_alert.then(alert).flatten(),
                    ..Ipv6Extensions::default()
                };
                IpHeaders::Ipv6(header, extensions)
            }
            _ => return Err(Unsendable::MixedFamilies),
        };
        PacketBuilder::ip(ip)
            .udp(self.source.port(), self.destination.port())
            .write(out, payload)
            .map_err(|_| Unsendable::TooLong)?;
        if self.zero_checksum {
            // The checksum is the last field before the payload.
            let end = out.len() - payload.len();
            out[end - 2..end].fill(0);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ipv4_packet_has_the_dscp_the_ttl_and_both_checksums() {
        let headers = UdpHeaders {
            source: "192.0.2.1:1000".parse().unwrap(),
            destination: "192.0.2.2:862".parse().unwrap(),
            dscp: 48,
            flow_label: 0,
            zero_checksum: false,
        };
        let mut packet = Vec::new();
        headers.write(&[1, 2], &mut packet).unwrap();
        #[rustfmt::skip]
        assert_eq!(packet, [
            0x45, 0xC0, 0, 30, 0, 0, 0x40, 0, 255, 17, 0xF7, 0x0A, 192, 0, 2, 1, 192, 0, 2, 2,
            0x03, 0xE8, 0x03, 0x5E, 0, 10, 0x73, 0x8E, 1, 2,
        ]);
        assert_eq!(
            UdpHeaders::parse(&packet),
            Some((headers, 255, &[1, 2][..]))
        );
    }

    #[test]
    fn router_alert_is_an_option_in_ipv4_and_a_hop_by_hop_header_in_ipv6() {
        let alerted = |source: &str, destination: &str| {
            let headers = UdpHeaders {
                source: source.parse().unwrap(),
                destination: destination.parse().unwrap(),
                dscp: 0,
                flow_label: 0,
                zero_checksum: false,
            };
            let (mut packet, mut plain) = (Vec::new(), Vec::new());
            (headers.write_with_router_alert(1, &[1, 2], &mut packet)).unwrap();
            headers.write(&[1, 2], &mut plain).unwrap();
            assert!(packet.ends_with(&plain[plain.len() - 10..]));
            assert_eq!(UdpHeaders::parse(&packet), Some((headers, 1, &[1, 2][..])));
            packet
        };
        let ipv4 = alerted("192.0.2.1:1000", "127.0.0.1:3503");
        let header = "46000022 00004000 0111A3C4 C0000201 7F000001 94040000";
        assert_eq!(ipv4[..24], crate::testing::hex(header));
        let ipv6 = alerted("[2001:db8::1]:1000", "[::1]:3503");
        assert_eq!(ipv6[4..8], [0, 18, 0, 1]);
        assert_eq!(ipv6[40..48], [17, 0, 5, 2, 0, 69, 1, 0]);
    }

    #[test]
    fn an_ipv6_packet_has_its_flow_label_and_may_go_without_a_checksum() {
        let headers = UdpHeaders {
            source: "[2001:db8::1]:1000".parse().unwrap(),
            destination: "[2001:db8::2]:862".parse().unwrap(),
            dscp: 48,
            flow_label: 0xABCDE,
            zero_checksum: true,
        };
        let mut packet = vec![0xEE];
        headers.write(&[1, 2], &mut packet).unwrap();
        assert_eq!(packet[..9], [0xEE, 0x6C, 0x0A, 0xBC, 0xDE, 0, 10, 17, 255]);
        assert_eq!(packet[41..], [0x03, 0xE8, 0x03, 0x5E, 0, 10, 0, 0, 1, 2]);
        assert_eq!(
            UdpHeaders::parse(&packet[1..]),
            Some((headers, 255, &[1, 2][..]))
        );
    }
}
