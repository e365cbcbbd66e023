//! The fixed part of the three messages (RFC 6374 §3.1 to §3.4), and the ACH (RFC 5586 §2.1).

use crate::measure::Width;
use crate::time::{TimestampFormat, WireTime};

pub(super) const ACH_LENGTH: usize = 4;
/// What all three messages start with, up to and including the session identifier.
pub(super) const HEADER_LENGTH: usize = 12;
const FIELD_LENGTH: usize = 8;

const RESPONSE_FLAG: u8 = 0x08;
const TRAFFIC_CLASS_FLAG: u8 = 0x04;
const EXTENDED_FLAG: u8 = 0x8;
const OCTETS_FLAG: u8 = 0x4;

/// The 26 bits that name a session.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SessionId(u32);

impl SessionId {
    pub const MAX: Self = Self((1 << 26) - 1);

    /// Keeps the low 26 bits.
    pub const fn truncating(value: u32) -> Self {
        Self(value & Self::MAX.0)
    }

    pub const fn get(self) -> u32 {
        self.0
    }
}

/// What a message measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Delay,
    Loss,
    Combined,
}

impl Kind {
    pub(super) const fn has_delay(self) -> bool {
        !matches!(self, Self::Loss)
    }

    pub(super) const fn has_loss(self) -> bool {
        !matches!(self, Self::Delay)
    }

    const fn timestamps(self) -> usize {
        if self.has_delay() { 4 } else { 1 }
    }

    const fn counters(self) -> usize {
        if self.has_loss() { 4 } else { 0 }
    }

    pub(super) const fn fixed_length(self) -> usize {
        HEADER_LENGTH + FIELD_LENGTH * (self.timestamps() + self.counters())
    }
}

/// Whether a packet's ACH is that of a message that counts data.
pub fn is_direct(packet: &[u8]) -> bool {
    ChannelType::split(packet).is_some_and(|(channel, _)| channel.is_direct())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum ChannelType {
    DirectLoss = 0x0A,
    InferredLoss = 0x0B,
    Delay = 0x0C,
    DirectCombined = 0x0D,
    InferredCombined = 0x0E,
}

impl ChannelType {
    pub(super) const fn new(kind: Kind, direct: bool) -> Self {
        match (kind, direct) {
            (Kind::Delay, _) => Self::Delay,
            (Kind::Loss, true) => Self::DirectLoss,
            (Kind::Loss, false) => Self::InferredLoss,
            (Kind::Combined, true) => Self::DirectCombined,
            (Kind::Combined, false) => Self::InferredCombined,
        }
    }

    /// Takes the ACH off a packet.
    pub(super) fn split(packet: &[u8]) -> Option<(Self, &[u8])> {
        let [0x10, _reserved, 0, number, body @ ..] = packet else {
            return None;
        };
        let channel = match number {
            0x0A => Self::DirectLoss,
            0x0B => Self::InferredLoss,
            0x0C => Self::Delay,
            0x0D => Self::DirectCombined,
            0x0E => Self::InferredCombined,
            _ => return None,
        };
        Some((channel, body))
    }

    pub(super) const fn ach(self) -> [u8; ACH_LENGTH] {
        [0x10, 0, 0, self as u8]
    }

    pub(super) const fn kind(self) -> Kind {
        match self {
            Self::Delay => Kind::Delay,
            Self::DirectLoss | Self::InferredLoss => Kind::Loss,
            Self::DirectCombined | Self::InferredCombined => Kind::Combined,
        }
    }

    pub(super) const fn is_direct(self) -> bool {
        matches!(self, Self::DirectLoss | Self::DirectCombined)
    }

    pub(super) const fn is_inferred(self) -> bool {
        matches!(self, Self::InferredLoss | Self::InferredCombined)
    }
}

/// A timestamp format field (§3.4).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct FormatCode(u8);

impl FormatCode {
    /// `None` for the null and sequence number formats, and for those not assigned.
    pub(super) const fn format(self) -> Option<TimestampFormat> {
        match self.0 {
            2 => Some(TimestampFormat::Ntp),
            3 => Some(TimestampFormat::Ptp),
            _ => None,
        }
    }
}

impl From<TimestampFormat> for FormatCode {
    fn from(format: TimestampFormat) -> Self {
        match format {
            TimestampFormat::Ntp => Self(2),
            TimestampFormat::Ptp => Self(3),
        }
    }
}

/// The fields of a combined message. The other two kinds have some of them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Message {
    pub version: u8,
    pub is_response: bool,
    pub by_class: bool,
    pub code: u8,
    pub width: Width,
    pub octets: bool,
    /// QTF, or a loss message's OTF.
    pub querier_format: FormatCode,
    pub responder_format: FormatCode,
    pub preferred_format: FormatCode,
    pub session: SessionId,
    pub dscp: u8,
    /// A loss message has only the first, its Origin Timestamp.
    pub timestamps: [WireTime; 4],
    pub counters: [u64; 4],
}

/// A received message, split into its parts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Parsed<'a> {
    /// Fields that were cut off are zero.
    pub message: Message,
    pub tlvs: &'a [u8],
    /// The whole message, without the link's padding. `None` if the Message Length is impossible.
    pub whole: Option<&'a [u8]>,
}

impl Message {
    /// Reads the session and the R flag, which are in the same place in every kind of message.
    pub(super) fn peek(body: &[u8]) -> Option<(SessionId, bool)> {
        let &[flags, .., a, b, c, d] = body.first_chunk::<HEADER_LENGTH>()?;
        let session = SessionId(u32::from_be_bytes([a, b, c, d]) >> 6);
        Some((session, flags & RESPONSE_FLAG != 0))
    }

    pub(super) fn parse(kind: Kind, body: &[u8]) -> Option<Parsed<'_>> {
        let (session, is_response) = Self::peek(body)?;
        let (header, fields) = body.split_first_chunk::<HEADER_LENGTH>()?;
        let &[flags, code, length_high, length_low, a, b, .., last] = header;
        // A delay message has no DFlags, so its formats come one place earlier.
        let nibbles = u16::from_be_bytes([a, b]) >> if kind.has_loss() { 0 } else { 4 };
        let [data_flags, querier, responder, preferred] =
            [12, 8, 4, 0].map(|shift| (nibbles >> shift & 0xF) as u8);
        let mut message = Self {
            version: flags >> 4,
            is_response,
            by_class: flags & TRAFFIC_CLASS_FLAG != 0,
            code,
            width: match data_flags & EXTENDED_FLAG {
                0 => Width::Bits32,
                _ => Width::Bits64,
            },
            octets: data_flags & OCTETS_FLAG != 0,
            querier_format: FormatCode(querier),
            responder_format: FormatCode(responder),
            preferred_format: FormatCode(preferred),
            session,
            dscp: last & 0x3F,
            ..Self::default()
        };
        let mut fields = fields.as_chunks().0.iter().copied().map(u64::from_be_bytes);
        for timestamp in &mut message.timestamps[..kind.timestamps()] {
            *timestamp = WireTime(fields.next().unwrap_or(0));
        }
        for counter in &mut message.counters[..kind.counters()] {
            *counter = message.width.truncate(fields.next().unwrap_or(0));
        }
        let length = usize::from(u16::from_be_bytes([length_high, length_low]));
        let whole = body.get(..length).filter(|_| length >= kind.fixed_length());
        let tlvs = whole.unwrap_or(body).get(kind.fixed_length()..);
        Some(Parsed {
            message,
            tlvs: tlvs.unwrap_or_default(),
            whole,
        })
    }

    /// Appends the message, with the TLVs that `tlvs` appends.
    pub(super) fn write(&self, kind: Kind, out: &mut Vec<u8>, tlvs: impl FnOnce(&mut Vec<u8>)) {
        let flag = |set: bool, bit: u8| if set { bit } else { 0 };
        let flags = flag(self.is_response, RESPONSE_FLAG) | flag(self.by_class, TRAFFIC_CLASS_FLAG);
        let data_flags =
            flag(self.width == Width::Bits64, EXTENDED_FLAG) | flag(self.octets, OCTETS_FLAG);
        let (querier, responder) = (self.querier_format.0, self.responder_format.0);
        let preferred = self.preferred_format.0;
        let formats = match kind {
            Kind::Delay => [querier << 4 | responder, preferred << 4],
            Kind::Loss => [data_flags << 4 | querier, 0],
            Kind::Combined => [data_flags << 4 | querier, responder << 4 | preferred],
        };
        let start = out.len();
        out.extend([self.version << 4 | flags, self.code, 0, 0]);
        out.extend([formats[0], formats[1], 0, 0]);
        out.extend((self.session.0 << 6 | u32::from(self.dscp & 0x3F)).to_be_bytes());
        for timestamp in &self.timestamps[..kind.timestamps()] {
            out.extend(timestamp.0.to_be_bytes());
        }
        for &counter in &self.counters[..kind.counters()] {
            out.extend(self.width.truncate(counter).to_be_bytes());
        }
        tlvs(out);
        let length = u16::try_from(out.len() - start).unwrap_or(u16::MAX);
        out[start + 2..start + 4].copy_from_slice(&length.to_be_bytes());
    }
}

/// Sets Timestamp 1 of an in-band message.
pub(super) fn write_departure(packet: &mut [u8], time: WireTime) {
    let fields = packet.get_mut(ACH_LENGTH + HEADER_LENGTH..);
    if let Some(field) = fields.and_then(<[u8]>::first_chunk_mut) {
        *field = time.0.to_be_bytes();
    }
}
