//! A sender's packet, as a reflector or a one-way receiver checks and reads it.

use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroU16;

use super::micro_session::MicroSession;
use super::packet::{BASE_LENGTH, Layout, MIN_REQUEST_LENGTH, Packet};
use super::reflector_state::SessionKey;
use super::security::{Security, Verified};
use super::telemetry::DirectCounters;
use super::tlv::{self, kind};
use crate::address;
use crate::measure::Arrival;
use crate::time::{ClockState, Nanos, Timestamp, TimestampSource, WallTime, WireTime};

/// A UDP datagram for the port of a reflector or receiver.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub payload: &'a [u8],
    pub source: SocketAddr,
    pub destination: SocketAddr,
    pub ttl: u8,
    /// The DSCP and the ECN bits.
    pub tos: u8,
    pub source_mac: Option<[u8; 6]>,
    /// The sender is on the link that the request came in on.
    pub adjacent: bool,
    /// For a micro-session: our ID of the bundle's member that it came in on.
    pub member: Option<NonZeroU16>,
    /// T2.
    pub arrived: WallTime,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    TooShort,
    /// Answering a reply would keep two reflectors talking for ever.
    IsReply,
    /// The mode is authenticated, and no key verifies the base packet.
    Unauthenticated,
    /// Its Reflector Micro-session ID is not that of the member that it came in on.
    WrongMember,
}

/// A verified probe that gets no reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Probe {
    /// Addresses, ports and SSID.
    pub key: SessionKey,
    pub sequence: u32,
    /// T1, unless it is zero or impossible.
    pub sent: Option<WallTime>,
    /// The sender says that its clock is synchronised.
    pub synchronised: bool,
    /// The Direct Measurement TLV as it arrived: `sender_sent` is S_TxC.
    pub counters: Option<DirectCounters>,
    /// The node that the sender means, if it names one.
    pub destination_node: Option<IpAddr>,
    /// The TLVs failed their HMAC, so none was used.
    pub integrity_failed: bool,
}

impl Probe {
    /// Reads a request to a receiver's own port.
    pub fn read(
        request: &Request<'_>,
        clock: &ClockState,
        security: Security<'_>,
    ) -> Result<Self, Refusal> {
        let (packet, verified) = request.check(clock, security)?;
        let key = request.key(&packet, security.layout());
        Ok(Self::new(request, key, &packet, &verified, clock))
    }

    /// What a [`Receiver`](crate::measure::Receiver) needs of a probe that came at T2.
    pub fn arrival(&self, time: WallTime, source: TimestampSource) -> Arrival {
        Arrival {
            sequence: self.sequence,
            sent: self.sent,
            arrived: Timestamp {
                time,
                source,
                nic: None,
            },
            synchronised: self.synchronised,
        }
    }

    pub(super) fn new(
        request: &Request<'_>,
        key: SessionKey,
        packet: &Packet,
        verified: &Verified<'_>,
        clock: &ClockState,
    ) -> Self {
        let find = |kind| {
            let tlv = tlv::walk(verified.tlvs).find(|tlv| tlv.kind == kind)?;
            verified.tlvs.get(tlv.value?)
        };
        let t1 = WireTime(packet.timestamp.get());
        let format = t1.apparent_format(packet.error_estimate.format(), clock, request.arrived);
        Self {
            key,
            sequence: packet.sequence.get(),
            sent: t1.decode(format, clock, request.arrived),
            synchronised: packet.error_estimate.synchronised(),
            counters: find(kind::DIRECT_MEASUREMENT).and_then(DirectCounters::read),
            destination_node: find(kind::DESTINATION_NODE_ADDRESS).and_then(address::read),
            integrity_failed: verified.tlvs_failed,
        }
    }
}

impl<'a> Request<'a> {
    /// The key of its session. It is valid only for an unauthenticated request.
    pub fn session(&self) -> SessionKey {
        self.key(&Packet::read(self.payload, Layout::Open), Layout::Open)
    }

    /// TWAMP Light has padding, which should be random, where STAMP has its SSID, its zeros and its
    /// TLVs (RFC 5357 §4.1.2). A reflector must not insist on those zeros (RFC 8762 §4.2.1), so sound
    /// TLVs show a STAMP sender too.
    pub(super) fn is_stamp(&self, layout: Layout) -> bool {
        let Some((base, tlvs)) = self.payload.split_at_checked(layout.length()) else {
            return false;
        };
        let is_zeroed = || base[layout.unused_by_sender()].iter().all(|&it| it == 0);
        layout == Layout::Authenticated || is_zeroed() || tlv::are_sound(tlvs)
    }

    /// What the reply has as its SSID. A bare base packet could be of either protocol, and a TWAMP
    /// Light sender ignores the field.
    pub(super) fn ssid_to_copy(&self, probe: &Packet, layout: Layout) -> u16 {
        match self.payload.len() == BASE_LENGTH || self.is_stamp(layout) {
            true => probe.ssid.get(),
            false => 0,
        }
    }

    pub(super) fn key(&self, probe: &Packet, layout: Layout) -> SessionKey {
        let is_stamp = self.is_stamp(layout);
        SessionKey {
            source: self.source,
            destination: self.destination,
            ssid: if is_stamp { probe.ssid.get() } else { 0 },
            member: self.member,
        }
    }

    pub(super) fn check(
        &self,
        clock: &ClockState,
        security: Security<'_>,
    ) -> Result<(Packet, Verified<'a>), Refusal> {
        if self.payload.len() < MIN_REQUEST_LENGTH {
            return Err(Refusal::TooShort);
        }
        let verified = match security.layout() {
            Layout::Open if !self.is_stamp(Layout::Open) => Verified::default(),
            _ => (security.verify(self.payload)).ok_or(Refusal::Unauthenticated)?,
        };
        let packet = Packet::read(self.payload, security.layout());
        if is_reply(&packet, self.arrived, clock) {
            return Err(Refusal::IsReply);
        }
        let named = MicroSession::find(verified.tlvs).and_then(|ids| ids.reflector);
        if named.is_some() && named != self.member {
            return Err(Refusal::WrongMember);
        }
        Ok((packet, verified))
    }
}

/// Tells a reply from a request. A reply has a T2 just before its T3, and echoes a time that this
/// host wrote a moment ago. A request has zeros or arbitrary padding there.
fn is_reply(packet: &Packet, now: WallTime, clock: &ClockState) -> bool {
    const MAX_AGE_SECONDS: u32 = 10;
    let seconds = |field: u64| (field >> 32) as u32;
    let (t2, t3) = (packet.receive_timestamp.get(), packet.timestamp.get());
    let has_own_times = seconds(t2) != 0 && seconds(t3).wrapping_sub(seconds(t2)) < MAX_AGE_SECONDS;
    let echo = WireTime(packet.sender_timestamp.get());
    let echoes_us = (echo.decode(packet.sender_error_estimate.format(), clock, now))
        .is_some_and(|then| (now - then).abs() < Nanos::from_seconds(MAX_AGE_SECONDS.into()));
    has_own_times || echoes_us
}
