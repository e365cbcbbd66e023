//! An echo request as the responder reads it, and the reply to it (RFC 8029 §4.4 and §4.5).

use zerocopy::{FromBytes, IntoBytes};

use super::arrival::Arrival;
use super::code::{Code, ReplyPathCode};
use super::fec::Fec;
use super::header::{self, Header, ReplyMode};
use super::mapping::Mapping;
use super::router::Router;
use super::tlv::{self, Malformed, Reader, Tlv};
use super::validation::{Validation, Verdict};
use crate::time::WireTime;

/// The type of the Reply TC TLV (RFC 7110 §4.4).
const REPLY_TC: u16 = 22;

/// A message that gets no reply, not even one that calls it malformed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoQuery {
    TooShort,
    NotARequest,
}

/// How the reply is asked to travel. If there is no such path, it goes over IP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReplyPath<'a> {
    NoReply,
    Ip,
    /// Over the path that is tied to the request's.
    Reverse,
    /// Over the path with these FECs (RFC 7110).
    Named(&'a [Fec]),
}

#[derive(Debug)]
pub struct Query<'a> {
    header: Header,
    contents: Result<Contents<'a>, Malformed>,
}

#[derive(Debug, Default)]
struct Contents<'a> {
    fecs: Vec<Fec>,
    mapping: Option<Mapping>,
    /// The FECs of the requested reply path. An empty list means the reverse path.
    reply_path: Option<Result<Vec<Fec>, ReplyPathCode>>,
    reply_tos: Option<u8>,
    reply_traffic_class: Option<u8>,
    copied_pad: Option<Tlv<'a>>,
    not_understood: Vec<Tlv<'a>>,
}

impl<'a> Contents<'a> {
    fn parse(header: &Header, bytes: &'a [u8]) -> Result<Self, Malformed> {
        let mode = ReplyMode::from_wire(header.reply_mode).ok_or(Malformed)?;
        let mut contents = Self::default();
        for tlv in Tlv::split(bytes)? {
            contents.take(tlv)?;
        }
        if mode == ReplyMode::SpecifiedPath {
            // Without the TLV, this mode means the reverse path (RFC 7737 §3.1).
            contents.reply_path.get_or_insert(Ok(Vec::new()));
        }
        let is_whole = header.version == header::VERSION && !contents.fecs.is_empty();
        is_whole.then_some(contents).ok_or(Malformed)
    }

    fn take(&mut self, tlv: Tlv<'a>) -> Result<(), Malformed> {
        match (tlv.kind, tlv.value) {
            (tlv::TARGET_FEC_STACK, value) if self.fecs.is_empty() => {
                self.fecs = Fec::parse_stack(value)?;
                if self.fecs.iter().any(Fec::is_unknown) {
                    self.not_understood.push(tlv);
                }
            }
            (tlv::DOWNSTREAM | tlv::DEPRECATED_DOWNSTREAM, _) if self.mapping.is_none() => {
                self.mapping = Some(Mapping::parse(tlv)?);
            }
            (tlv::REPLY_PATH, value) => self.reply_path = Some(parse_reply_path(value)),
            (tlv::PAD, [tlv::COPY_PAD, ..]) => self.copied_pad = Some(tlv),
            (tlv::REPLY_TOS, &[tos, _, _, _]) => self.reply_tos = Some(tos),
            (REPLY_TC, &[class, _, _, _]) => self.reply_traffic_class = Some(class >> 5),
            (tlv::PAD, [_, ..]) | (tlv::VENDOR, [_, _, _, _]) | (tlv::REVERSE_FEC_STACK, _) => {}
            (tlv::TARGET_FEC_STACK | tlv::DOWNSTREAM | tlv::DEPRECATED_DOWNSTREAM, _)
            | (tlv::PAD | tlv::REPLY_TOS | tlv::VENDOR | REPLY_TC, _) => return Err(Malformed),
            _ if tlv.is_optional() => {}
            _ => self.not_understood.push(tlv),
        }
        Ok(())
    }
}

/// RFC 7110 §4.2. The only path that we know beside the default one is the reverse path.
fn parse_reply_path(value: &[u8]) -> Result<Vec<Fec>, ReplyPathCode> {
    let malformed = |Malformed| ReplyPathCode::MALFORMED;
    let mut reader = Reader(value);
    let flags = reader.u16().and(reader.u16()).map_err(malformed)?;
    match flags & (tlv::ALTERNATIVE | tlv::BIDIRECTIONAL) {
        0 => match Fec::parse_stack(reader.0).map_err(malformed)? {
            fecs if fecs.iter().any(Fec::is_unknown) => Err(ReplyPathCode::NOT_UNDERSTOOD),
            fecs => Ok(fecs),
        },
        tlv::ALTERNATIVE | tlv::BIDIRECTIONAL => Ok(Vec::new()),
        _ => Err(ReplyPathCode::MALFORMED),
    }
}

impl<'a> Query<'a> {
    pub fn parse(payload: &'a [u8]) -> Result<Self, NoQuery> {
        let (header, tlvs) = Header::read_from_prefix(payload).map_err(|_| NoQuery::TooShort)?;
        if header.kind != header::REQUEST {
            return Err(NoQuery::NotARequest);
        }
        let contents = Contents::parse(&header, tlvs);
        Ok(Self { header, contents })
    }

    /// The T flag forbids an answer unless a label's TTL has run out.
    pub fn is_meant_for(&self, arrival: &Arrival) -> bool {
        !self.has_flag(header::ONLY_IF_EXPIRED) || arrival.has_expired || arrival.entries.is_empty()
    }

    pub fn examine(&self, arrival: &Arrival, router: &impl Router) -> Verdict {
        let Ok(contents) = &self.contents else {
            return Verdict::new(Code::MALFORMED, 0);
        };
        if !contents.not_understood.is_empty() {
            return Verdict::new(Code::TLV_NOT_UNDERSTOOD, 0);
        }
        let validation = Validation {
            fecs: &contents.fecs,
            mapping: contents.mapping.as_ref(),
            in_transit: self.has_flag(header::VALIDATE),
            arrival,
            router,
        };
        validation.verdict()
    }

    pub fn reply_path(&self) -> ReplyPath<'_> {
        let mode = ReplyMode::from_wire(self.header.reply_mode);
        let reply_path = (self.contents.as_ref()).map(|contents| &contents.reply_path);
        match (mode, reply_path) {
            (Some(ReplyMode::NoReply), _) => ReplyPath::NoReply,
            (Some(ReplyMode::SpecifiedPath), Ok(Some(Ok(fecs)))) => match fecs[..] {
                [] => ReplyPath::Reverse,
                _ => ReplyPath::Named(fecs),
            },
            (_, Ok(None)) if self.has_flag(header::VALIDATE_REVERSE) => ReplyPath::Reverse,
            _ => ReplyPath::Ip,
        }
    }

    pub fn reply_tos(&self) -> Option<u8> {
        self.contents.as_ref().ok()?.reply_tos
    }

    /// The traffic class for the reply's labels, if it has any.
    pub fn reply_traffic_class(&self) -> Option<u8> {
        self.contents.as_ref().ok()?.reply_traffic_class
    }

    /// Appends the reply's UDP payload. `path` has the FECs of the path that it will take, and is
    /// empty for a reply over IP.
    pub fn write_reply(
        &self,
        verdict: &Verdict,
        (arrival, received): (&Arrival, WireTime),
        path: &[Fec],
        out: &mut Vec<u8>,
    ) {
        let header = Header {
            version: header::VERSION.into(),
            flags: 0.into(),
            kind: header::REPLY,
            code: verdict.code.0,
            subcode: verdict.subcode,
            received: received.0.into(),
            ..self.header
        };
        out.extend(header.as_bytes());
        let Ok(contents) = &self.contents else {
            return;
        };
        if !contents.not_understood.is_empty() {
            tlv::write(tlv::ERRORED_TLVS, out, |out| {
                (contents.not_understood.iter()).for_each(|tlv| tlv.write(out));
            });
        }
        (verdict.mappings.iter()).for_each(|mapping| mapping.write(out));
        let is_asked =
            (contents.mapping.as_ref()).is_some_and(|it| it.downstream.asks_for_interface());
        if is_asked || [Code::DOWNSTREAM_MISMATCH, Code::UPSTREAM_UNKNOWN].contains(&verdict.code) {
            write_interface_and_labels(arrival, out);
        }
        if let Some(asked) = &contents.reply_path {
            let code = match (asked, path) {
                (Err(code), _) => *code,
                (_, []) => ReplyPathCode::SENT_OVER_IP,
                _ => ReplyPathCode::FOLLOWED,
            };
            tlv::write(tlv::REPLY_PATH, out, |out| {
                out.extend(code.0.to_be_bytes());
                out.extend([0, 0]);
                Fec::write_stack(path, out);
            });
        }
        if self.has_flag(header::VALIDATE_REVERSE) && !path.is_empty() {
            tlv::write(tlv::REVERSE_FEC_STACK, out, |out| {
                Fec::write_stack(path, out)
            });
        }
        contents.copied_pad.iter().for_each(|pad| pad.write(out));
    }

    fn has_flag(&self, flag: u16) -> bool {
        self.header.flags.get() & flag != 0
    }
}

/// RFC 8029 §3.7.
fn write_interface_and_labels(arrival: &Arrival, out: &mut Vec<u8>) {
    tlv::write(tlv::INTERFACE_AND_LABELS, out, |out| {
        out.extend([arrival.interface.address_type(), 0, 0, 0]);
        arrival.interface.write(out);
        out.extend(arrival.entries.iter().flat_map(|entry| entry.to_bytes()));
    });
}
