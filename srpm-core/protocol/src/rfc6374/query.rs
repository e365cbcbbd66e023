//! A query as the responder sees it, before deciding whether and how to answer.

use std::net::{IpAddr, SocketAddr};

use super::code::{Code, request};
use super::message::{ChannelType, Message, Parsed, SessionId};
use super::tlv::{self, Tlvs, kind};
use crate::measure::Width;
use crate::mpls::Labels;

/// Why a packet gets no response at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It has no ACH, or that of another protocol.
    OtherChannel,
    /// It ends before the session identifier, so no querier could match an error to a session.
    TooShort,
    /// Answering a response would keep two responders talking for ever.
    IsResponse,
    /// It is a Loopback Request that this responder has just returned.
    AlreadyReturned,
}

/// How the querier wants its response.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReplyPath<'a> {
    /// On the query's link, or the reverse of its path.
    InBand,
    /// In-band, on the Return Path TLV's stack.
    Labels(&'a Labels),
    /// To the first UDP Return Object. [`Query::udp_returns`] has them all.
    Udp(SocketAddr),
    NoReply,
}

/// Which data a direct query counts, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scope {
    pub width: Width,
    pub octets: bool,
    /// Only the traffic class of this DSCP.
    pub dscp: Option<u8>,
}

#[derive(Clone, Debug)]
pub struct Query<'a> {
    pub(super) channel: ChannelType,
    pub(super) parsed: Parsed<'a>,
    pub(super) tlvs: Tlvs,
}

impl<'a> Query<'a> {
    /// Parses what follows the GAL. A faulty query parses too, because it must get an error
    /// response.
    pub fn parse(packet: &'a [u8]) -> Result<Self, Refusal> {
        let (channel, body) = ChannelType::split(packet).ok_or(Refusal::OtherChannel)?;
        let parsed = Message::parse(channel.kind(), body).ok_or(Refusal::TooShort)?;
        if parsed.message.is_response {
            return Err(Refusal::IsResponse);
        }
        Ok(Self {
            channel,
            parsed,
            tlvs: Tlvs::parse(parsed.tlvs),
        })
    }

    pub fn session(&self) -> SessionId {
        self.parsed.message.session
    }

    /// The Source Address TLV, or else the address of the first UDP Return Object.
    pub fn source(&self) -> Option<IpAddr> {
        let udp_return = self.tlvs.udp_return.map(|target| target.ip());
        self.tlvs.source.or(udp_return)
    }

    pub fn destination(&self) -> Option<IpAddr> {
        self.tlvs.destination
    }

    pub fn reply_path(&self) -> ReplyPath<'_> {
        let tlvs = &self.tlvs;
        match (self.parsed.message.code, tlvs.udp_return, &tlvs.return_path) {
            (request::NO_RESPONSE, ..) => ReplyPath::NoReply,
            (request::OUT_OF_BAND, Some(target), _) => ReplyPath::Udp(target),
            (.., Some(labels)) => ReplyPath::Labels(labels),
            _ => ReplyPath::InBand,
        }
    }

    /// Every UDP Return Object. One response, to the first that is usable, is enough.
    pub fn udp_returns(&self) -> impl Iterator<Item = SocketAddr> + use<'a> {
        tlv::values(self.parsed.tlvs, kind::UDP_RETURN).filter_map(tlv::udp_return)
    }

    /// `None` unless the query is for direct loss.
    pub fn direct(&self) -> Option<Scope> {
        let message = &self.parsed.message;
        self.channel.is_direct().then_some(Scope {
            width: message.width,
            octets: message.octets,
            dscp: message.by_class.then_some(message.dscp),
        })
    }

    /// The block whose counters it asks for.
    pub fn block(&self) -> Option<u8> {
        self.tlvs.forward_block
    }

    /// The error code for a fault in the query itself, if it has one.
    pub fn fault(&self) -> Option<Code> {
        let (message, tlvs) = (&self.parsed.message, &self.tlvs);
        let no_way_back =
            message.code == request::OUT_OF_BAND && self.reply_path() == ReplyPath::InBand;
        // RFC 7876 §3.1.
        let two_ways_back = tlvs.udp_return.is_some() && tlvs.return_address.is_some();
        if message.version != 0 {
            Some(Code::UNSUPPORTED_VERSION)
        } else if self.parsed.whole.is_none() {
            Some(Code::INVALID_MESSAGE)
        } else if message.code > request::NO_RESPONSE {
            Some(Code::UNSUPPORTED_CONTROL_CODE)
        } else if tlvs.fault.is_some() {
            tlvs.fault
        } else if no_way_back || two_ways_back {
            Some(Code::INVALID_MESSAGE)
        } else if tlvs.reverse_block.is_some() {
            // RFC 9779 §6.2.
            Some(Code::PROTOCOL_ERROR)
        } else if tlvs.forward_block.is_some() && !self.channel.is_direct() {
            // Only data is counted by block.
            Some(Code::UNSUPPORTED_DATA_FORMAT)
        } else {
            None
        }
    }
}
