//! An echo reply, as the initiator reads it (RFC 8029 §4.6).

use zerocopy::FromBytes;

use super::code::{Code, ReplyPathCode};
use super::downstream::Downstream;
use super::fec::Fec;
use super::header::{self, Header};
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

impl Reply {
    pub fn parse(payload: &[u8]) -> Result<Self, Malformed> {
        let (header, tlvs) = Header::ref_from_prefix(payload).map_err(|_| Malformed)?;
        if header.version != header::VERSION || header.kind != header::REPLY {
            return Err(Malformed);
        }
        let mut reply = Self {
            handle: header.handle.get(),
            sequence: header.sequence.get(),
            code: Code(header.code),
            subcode: header.subcode,
            ..Self::default()
        };
        for Tlv { kind, value } in Tlv::split(tlvs)? {
            match kind {
                tlv::DOWNSTREAM => reply.downstreams.push(Downstream::parse(value)?),
                tlv::REVERSE_FEC_STACK => reply.reverse_fecs = Fec::parse_stack(value)?,
                tlv::REPLY_PATH => {
                    let mut reader = Reader(value);
                    let (code, _flags) = (reader.u16()?, reader.u16()?);
                    reply.reply_path_code = Some(ReplyPathCode(code));
                    reply.reverse_fecs.extend(Fec::parse_stack(reader.0)?);
                }
                _ => {}
            }
        }
        if let (Code::SEE_DOWNSTREAM, Some(first)) = (reply.code, reply.downstreams.first()) {
            (reply.code, reply.subcode) = (first.code, first.subcode);
        }
        Ok(reply)
    }
}
