//! An echo reply, as the initiator reads it (RFC 8029 §4.6).

use zerocopy::{FromBytes, IntoBytes};

use super::code::{Code, ReplyPathCode};
use super::downstream::{Downstream, Interface};
use super::fec::Fec;
use super::header::{self, Header};
use super::mapping::Mapping;
use super::multipath::Multipath;
use super::tlv::{self, Malformed, Reader, Tlv};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reply {
    pub handle: u32,
    pub sequence: u32,
    /// The header's return code or, if that refers to the mappings, the first mapping's.
    pub code: Code,
    /// For most codes a depth in the stack, whose bottom is 1.
    pub subcode: u8,
    pub downstreams: Vec<Downstream>,
    /// The FECs of the path that the reply claims to have taken, from TLV 16 or 21.
    pub reverse_fecs: Vec<Fec>,
    pub reply_path_code: Option<ReplyPathCode>,
}

/// A reply, with what else a traceroute needs of it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DetailedReply {
    pub reply: Reply,
    /// For each of the reply's `downstreams`, the addresses that take it, if the router has said.
    pub multipaths: Vec<Option<Multipath>>,
    /// Where the request came in (RFC 8029 §3.7).
    pub(super) interface: Option<Interface>,
    /// The header had code 14, so each mapping has a code of its own.
    pub(super) has_code_per_mapping: bool,
    /// The router did not understand the Downstream Detailed Mapping.
    pub(super) rejects_detailed_mapping: bool,
}

impl Reply {
    pub fn parse(payload: &[u8]) -> Result<Self, Malformed> {
        DetailedReply::parse(payload).map(|detailed| detailed.reply)
    }

    /// A reply that says nothing but these two numbers.
    pub fn bare(handle: u32, sequence: u32) -> Vec<u8> {
        let header = Header {
            version: header::VERSION.into(),
            kind: header::REPLY,
            reply_mode: header::ReplyMode::NoReply as u8,
            handle: handle.into(),
            sequence: sequence.into(),
            ..Header::default()
        };
        header.as_bytes().to_vec()
    }

    /// The handle and the sequence number of a reply, even if the rest is malformed.
    pub fn identify(payload: &[u8]) -> Option<(u32, u32)> {
        let (header, _) = Header::ref_from_prefix(payload).ok()?;
        (header.kind == header::REPLY).then(|| (header.handle.get(), header.sequence.get()))
    }
}

impl DetailedReply {
    pub fn parse(payload: &[u8]) -> Result<Self, Malformed> {
        let (header, tlvs) = Header::ref_from_prefix(payload).map_err(|_| Malformed)?;
        if header.version != header::VERSION || header.kind != header::REPLY {
            return Err(Malformed);
        }
        let mut detailed = Self {
            reply: Reply {
                handle: header.handle.get(),
                sequence: header.sequence.get(),
                code: Code(header.code),
                subcode: header.subcode,
                ..Reply::default()
            },
            ..Self::default()
        };
        for tlv in Tlv::split(tlvs)? {
            detailed.take(tlv)?;
        }
        let reply = &mut detailed.reply;
        if let (Code::SEE_DOWNSTREAM, Some(first)) = (reply.code, reply.downstreams.first()) {
            (reply.code, reply.subcode) = (first.code, first.subcode);
            detailed.has_code_per_mapping = true;
        }
        Ok(detailed)
    }

    fn take(&mut self, tlv: Tlv<'_>) -> Result<(), Malformed> {
        let (reply, mut reader) = (&mut self.reply, Reader(tlv.value));
        match tlv.kind {
            tlv::DOWNSTREAM | tlv::DEPRECATED_DOWNSTREAM => {
                let mapping = Mapping::parse(tlv)?;
                reply.downstreams.push(mapping.downstream);
                self.multipaths.push(mapping.multipath);
            }
            tlv::REVERSE_FEC_STACK => reply.reverse_fecs = Fec::parse_stack(tlv.value)?,
            tlv::REPLY_PATH => {
                let (code, _flags) = (reader.u16()?, reader.u16()?);
                reply.reply_path_code = Some(ReplyPathCode(code));
                reply.reverse_fecs.extend(Fec::parse_stack(reader.0)?);
            }
            // These two only help a trace along, so an odd one does not spoil the reply.
            tlv::INTERFACE_AND_LABELS => {
                let kind = reader.array().map(|[kind, _, _, _]| kind);
                self.interface = kind.and_then(|it| Interface::read(it, &mut reader)).ok();
            }
            tlv::ERRORED_TLVS if reply.code == Code::TLV_NOT_UNDERSTOOD => {
                let errored = Tlv::split(tlv.value).unwrap_or_default();
                self.rejects_detailed_mapping = errored.iter().any(|it| it.kind == tlv::DOWNSTREAM);
            }
            _ => {}
        }
        Ok(())
    }
}
