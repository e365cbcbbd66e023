//! A packet on a virtual link. No part of the simulator checks or mends a checksum.

use srpm_protocol::mpls::{self, Entry, Label, Stack};
use srpm_protocol::udp::UdpHeaders;

const IPV4_TTL: usize = 8;
const IPV6_HOP_LIMIT: usize = 7;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packet {
    /// Top first.
    pub stack: Vec<Entry>,
    /// An IP packet or, under the GAL, a message of the associated channel.
    pub payload: Vec<u8>,
}

impl Packet {
    pub fn udp(headers: &UdpHeaders, payload: &[u8]) -> Self {
        let mut packet = Vec::new();
        headers
            .write(payload, &mut packet)
            .expect("a datagram that IP can carry");
        Self {
            stack: Vec::new(),
            payload: packet,
        }
    }

    /// The message starts with its ACH.
    pub fn on_channel(message: &[u8]) -> Self {
        Self {
            stack: Vec::new(),
            payload: message.to_vec(),
        }
        .under(&[Label::GAL.get()])
    }

    /// With these labels on top, each with a TTL of 255.
    pub fn under(mut self, labels: &[u32]) -> Self {
        let labels = crate::addresses::labels(labels);
        self.push(&labels, 0, u8::MAX);
        self
    }

    pub fn labels(&self) -> Vec<u32> {
        self.stack.iter().map(|entry| entry.label.get()).collect()
    }

    /// Its headers, its TTL and its payload, if it is a UDP datagram.
    pub fn as_udp(&self) -> Option<(UdpHeaders, u8, &[u8])> {
        UdpHeaders::parse(&self.payload).filter(|_| !self.has_gal())
    }

    pub fn has_gal(&self) -> bool {
        self.stack
            .last()
            .is_some_and(|entry| entry.label == Label::GAL)
    }

    /// What follows the link's header.
    pub fn to_bytes(&self) -> Vec<u8> {
        let stack = self.stack.iter().flat_map(|entry| entry.to_bytes());
        let mut bytes = Vec::from_iter(stack);
        bytes.extend_from_slice(&self.payload);
        bytes
    }

    pub(crate) fn from_frame(ether_type: u16, bytes: &[u8]) -> Self {
        match Stack::split(bytes).filter(|_| ether_type == mpls::ETHER_TYPE) {
            Some((stack, payload)) => Self {
                stack: stack.entries().collect(),
                payload: payload.to_vec(),
            },
            None => Self {
                stack: Vec::new(),
                payload: bytes.to_vec(),
            },
        }
    }

    pub(crate) fn length(&self) -> usize {
        mpls::ENTRY_LENGTH * self.stack.len() + self.payload.len()
    }

    pub(crate) fn push(&mut self, labels: &[Label], traffic_class: u8, ttl: u8) {
        for &label in labels.iter().rev() {
            let bottom = self.stack.is_empty();
            self.stack.insert(
                0,
                Entry {
                    label,
                    traffic_class,
                    bottom,
                    ttl,
                },
            );
        }
    }

    pub fn set_ip_ttl(&mut self, ttl: u8) {
        let at = match self.payload.first().map(|byte| byte >> 4) {
            Some(4) => IPV4_TTL,
            _ => IPV6_HOP_LIMIT,
        };
        if let Some(byte) = self.payload.get_mut(at) {
            *byte = ttl;
        }
    }
}
