//! A request and its reply, turned into what the kernel needs to answer the next one.

use std::net::{IpAddr, SocketAddr};
use std::ops::Range;

use srpm_protocol::mpls::{self, Encapsulation, Stack};
use srpm_protocol::stamp::{Repetition, SessionKey};
use srpm_protocol::time::{ClockState, TimestampFormat, WallTime, WireTime};
use srpm_protocol::udp::UdpHeaders;

use super::layout::{MAX_LABELS, OffloadKey, Shape, Template};
use super::{Audience, HardwareAddress, IfIndex};

const ETHERNET_LENGTH: usize = 14;
const CHECKSUM_LENGTH: usize = 2;
const FOLLOW_UP_LENGTH: usize = 16;
/// The Z flag of STAMP's Error Estimate.
const Z_FLAG: (usize, u8) = (12, 0x40);
/// Where the session's identifier lies, after the ACH (RFC 6374 §3.2).
const RFC6374_SESSION: Range<usize> = 12..16;

/// The byte ranges that vary between exchanges: numbers, timestamps, and their echoes.
const STAMP_ASKED: Range<usize> = 0..14;
const STAMP_ANSWER: [Range<usize>; 2] = [0..12, 16..38];
const RFC6374_ASKED: Range<usize> = 16..24;
const RFC6374_ANSWER: Range<usize> = 16..48;

#[derive(Clone, Copy, Debug)]
pub struct Exchange<'a> {
    pub interface: IfIndex,
    /// The request's labels.
    pub stack: Option<Stack<'a>>,
    /// The UDP payload, or the message from its ACH on.
    pub request: &'a [u8],
    pub reply: &'a [u8],
    pub protocol: Exchanged,
    /// The format of the reply's timestamps.
    pub format: TimestampFormat,
    pub audience: Audience,
    pub out: IfIndex,
    pub to: HardwareAddress,
    /// The reply's labels.
    pub labels: Encapsulation<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum Exchanged {
    Stamp {
        request: UdpHeaders,
        ecn: u8,
        ttl: u8,
        reply: UdpHeaders,
        repetition: Repetition,
    },
    Rfc6374Delay,
}

impl OffloadKey {
    pub fn stamp(session: &SessionKey) -> Self {
        let ends = [session.source, session.destination];
        Self {
            addresses: addresses(ends),
            ports: ends.map(|end| end.port().to_be_bytes()),
            identifier: u32::from(session.ssid).to_be_bytes(),
        }
    }

    /// `message` begins with its ACH.
    pub fn rfc6374(interface: IfIndex, from: HardwareAddress, message: &[u8]) -> Option<Self> {
        Some(Self {
            addresses: [
                filled(from.as_bytes())?,
                filled(&interface.0.to_ne_bytes())?,
            ],
            ports: Default::default(),
            identifier: filled(message.get(RFC6374_SESSION)?)?,
        })
    }
}

fn addresses(ends: [SocketAddr; 2]) -> [[u8; 16]; 2] {
    ends.map(|end| match end.ip() {
        IpAddr::V4(address) => (u128::from(address.to_bits()) << 96).to_be_bytes(),
        IpAddr::V6(address) => address.octets(),
    })
}

/// `bytes`, padded with zeros. `None` if they do not fit.
fn filled<const N: usize>(bytes: &[u8]) -> Option<[u8; N]> {
    let mut array = [0; N];
    array.get_mut(..bytes.len())?.copy_from_slice(bytes);
    Some(array)
}

impl Exchange<'_> {
    /// `None` for what the program cannot repeat. `frame` is scratch space.
    pub(super) fn template(
        &self,
        from: [u8; 6],
        mtu: u32,
        clock: &ClockState,
        frame: &mut Vec<u8>,
    ) -> Option<Template> {
        let head_length = self.write_frame(from, frame)?;
        let (asked, answer) = match self.protocol {
            Exchanged::Stamp { repetition, .. } if self.request.len() == self.reply.len() => {
                let examined = repetition.examined;
                (self.request.get(..examined)?, self.reply.get(..examined)?)
            }
            Exchanged::Stamp { .. } => return None,
            Exchanged::Rfc6374Delay => (self.request, self.reply),
        };
        let WireTime(epoch) = WireTime::encode(WallTime::default(), self.format, clock);
        let mut template = Template {
            shape: self.shape()?,
            asked: filled(asked)?,
            answer: filled(answer)?,
            reply_addresses: Default::default(),
            head: filled(&frame[..head_length])?,
            slot: 0,
            out: self.out.0,
            epoch_seconds: (epoch >> 32) as u32,
            asked_length: asked.len() as u16,
            answer_length: answer.len() as u16,
            head_length: head_length as u16,
            follow_up: 0,
            is_ntp: (self.format == TimestampFormat::Ntp).into(),
            is_stateful: 0,
            rate: self.audience as u8,
            padding: 0,
        };
        self.blank_what_varies(&mut template)?;
        (frame.len() - ETHERNET_LENGTH <= mtu as usize).then_some(template)
    }

    /// Returns the length of the part that the program copies.
    fn write_frame(&self, from: [u8; 6], frame: &mut Vec<u8>) -> Option<usize> {
        frame.clear();
        frame.extend(<[u8; 6]>::try_from(self.to.as_bytes()).ok()?);
        frame.extend(from);
        frame.extend(mpls::ETHER_TYPE.to_be_bytes());
        let is_labelled = self.labels.write(frame);
        let Exchanged::Stamp { reply, .. } = &self.protocol else {
            frame.extend(self.reply);
            return Some(frame.len() - self.reply.len());
        };
        if !is_labelled {
            frame[ETHERNET_LENGTH - 2..].copy_from_slice(&reply.ether_type().to_be_bytes());
        }
        reply.write(self.reply, frame).ok()?;
        Some(frame.len() - self.reply.len() - CHECKSUM_LENGTH)
    }

    fn shape(&self) -> Option<Shape> {
        let mut shape = Shape {
            interface: self.interface.0,
            length: self.request.len() as u32,
            labels: [[0; 4]; MAX_LABELS],
            class_and_flow: 0,
            ttl: 0,
        };
        for (depth, entry) in self.stack.iter().flat_map(|it| it.entries()).enumerate() {
            *shape.labels.get_mut(depth)? = mpls::Entry { ttl: 0, ..entry }.to_bytes();
        }
        if let Exchanged::Stamp {
            request, ecn, ttl, ..
        } = self.protocol
        {
            let version = if request.source.is_ipv4() { 4 } else { 6 };
            let class = u32::from(request.dscp << 2 | ecn);
            shape.class_and_flow = version << 28 | class << 20 | request.flow_label;
            shape.ttl = ttl.into();
        }
        Some(shape)
    }

    fn blank_what_varies(&self, template: &mut Template) -> Option<()> {
        let Exchanged::Stamp {
            reply,
            repetition:
                Repetition {
                    follow_up,
                    is_stateful,
                    ..
                },
            ..
        } = self.protocol
        else {
            template.asked[RFC6374_ASKED].fill(0);
            template.answer[RFC6374_ANSWER].fill(0);
            return Some(());
        };
        let z_flag = template.asked[Z_FLAG.0] & Z_FLAG.1;
        template.asked[STAMP_ASKED].fill(0);
        template.asked[Z_FLAG.0] = z_flag;
        for range in STAMP_ANSWER {
            template.answer[range].fill(0);
        }
        if let Some(offset) = follow_up.filter(|_| is_stateful) {
            let value = template.answer.get_mut(offset..offset + FOLLOW_UP_LENGTH);
            // At an odd offset its bytes would enter the checksum swapped.
            value.filter(|_| offset % 2 == 0)?.fill(0);
            template.follow_up = offset as u16;
        }
        template.reply_addresses = addresses([reply.source, reply.destination]);
        template.is_stateful = is_stateful.into();
        Some(())
    }
}
