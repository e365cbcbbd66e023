//! An echo request, as the initiator writes it (RFC 8029 §4.3).

use zerocopy::IntoBytes;

use super::downstream::Downstream;
use super::fec::Fec;
use super::header::{self, Header, ReplyMode};
use super::mapping::Mapping;
use super::tlv;
use crate::time::WireTime;

#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub handle: u32,
    pub sequence: u32,
    /// In NTP's format.
    pub sent: WireTime,
    pub reply_mode: ReplyMode,
    /// The V flag.
    pub validate: bool,
    /// The R flag: the reply is to take the reverse path, and name it in TLV 16.
    pub validate_reverse: bool,
    /// With [`ReplyMode::SpecifiedPath`]. If it is empty, the reverse path is asked for.
    pub reply_path: &'a [Fec],
    /// Top first.
    pub fecs: &'a [Fec],
    pub downstream: Option<&'a Downstream>,
    /// A shorter message is padded to this length, rounded up to a whole Pad TLV.
    pub size: usize,
    pub reply_tos: Option<u8>,
}

impl<'a> Request<'a> {
    /// A ping that asks for validation, and for a reply over IP.
    pub fn new(handle: u32, sequence: u32, sent: WireTime, fecs: &'a [Fec]) -> Self {
        Self {
            handle,
            sequence,
            sent,
            reply_mode: ReplyMode::Udp,
            validate: true,
            validate_reverse: false,
            reply_path: &[],
            fecs,
            downstream: None,
            size: 0,
            reply_tos: None,
        }
    }

    /// Appends the UDP payload.
    pub fn write(&self, out: &mut Vec<u8>) {
        self.write_with(self.downstream.cloned().map(Mapping::detailed), out);
    }

    /// With `mapping` in place of `downstream`.
    pub(super) fn write_with(&self, mapping: Option<Mapping>, out: &mut Vec<u8>) {
        let start = out.len();
        let flag = |is_set: bool, flag: u16| flag * u16::from(is_set);
        let flags = flag(self.validate, header::VALIDATE)
            | flag(self.validate_reverse, header::VALIDATE_REVERSE);
        let header = Header {
            version: header::VERSION.into(),
            flags: flags.into(),
            kind: header::REQUEST,
            reply_mode: self.reply_mode as u8,
            handle: self.handle.into(),
            sequence: self.sequence.into(),
            sent: self.sent.0.into(),
            ..Header::default()
        };
        out.extend(header.as_bytes());
        tlv::write(tlv::TARGET_FEC_STACK, out, |out| {
            Fec::write_stack(self.fecs, out)
        });
        if let Some(mapping) = mapping {
            mapping.write(out);
        }
        if self.reply_mode == ReplyMode::SpecifiedPath {
            tlv::write(tlv::REPLY_PATH, out, |out| {
                out.extend([0, 0]);
                out.extend(flag(self.reply_path.is_empty(), tlv::BIDIRECTIONAL).to_be_bytes());
                Fec::write_stack(self.reply_path, out);
            });
        }
        if let Some(tos) = self.reply_tos {
            tlv::write(tlv::REPLY_TOS, out, |out| out.extend([tos, 0, 0, 0]));
        }
        let missing = self.size.saturating_sub(out.len() - start);
        if missing > 0 {
            let length = missing.saturating_sub(tlv::HEADER_LENGTH).max(1);
            tlv::write(tlv::PAD, out, |out| {
                out.push(tlv::DROP_PAD);
                out.resize(out.len() + length.next_multiple_of(4) - 1, 0);
            });
        }
    }
}
