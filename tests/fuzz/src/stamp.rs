//! STAMP's reflector and sender, open and authenticated.
//!
//! The input is four bytes of settings, and then packets. Both ends read each.

use std::net::IpAddr;
use std::num::NonZeroU16;

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use srpm_protocol::measure::{Answer, FarEnd};
use srpm_protocol::mpls::Labels;
use srpm_protocol::stamp::*;
use srpm_protocol::time::TimestampFormat;

use crate::input::Input;
use crate::measuring::{ARRIVED, CLOCK, T2, T3, check_answers};

const SECRET: &[u8] = b"secret";
const OPEN_LENGTH: usize = 44;
const SIGNED_LENGTH: usize = 96;
const AUTHENTICATED_LENGTH: usize = 112;

pub fn check(bytes: &[u8]) -> bool {
    let mut input = Input(bytes);
    let keys = [&b"another"[..], SECRET].map(|secret| Key::new(secret).unwrap());
    let keys = Keys::new(&keys, 0).unwrap();
    let security = input.pick(&[
        Security::Open,
        Security::Tlvs(keys),
        Security::Authenticated(keys),
    ]);
    let [
        signs,
        stateless,
        hide_location,
        refuse_dscp,
        is_ipv6,
        is_member,
        refuses,
    ] = input.flags();
    let stamping = Stamping {
        offset: input.byte().into(),
        format: TimestampFormat::Ptp,
    };
    let mut sender = Sender::new(NonZeroU16::MIN);
    sender.return_path = ReplyPath::SameLink;
    sender.mode = input.pick(&[
        Mode::Stamp,
        Mode::TwampLight,
        Mode::Loopback(Some(stamping)),
    ]);
    let far_end = Setting {
        security,
        policy: Policy {
            stateless,
            hide_location,
            refuse_dscp,
        },
        address: if is_ipv6 {
            [1; 16].into()
        } else {
            [1; 4].into()
        },
        member: NonZeroU16::new(is_member.into()),
        obliges: !refuses,
    };

    let (mut reflector, mut answers, mut reflected) = (far_end.reflector(), Vec::new(), false);
    for packet in input.packets() {
        let mut packet = packet.to_vec();
        if signs {
            sign(&mut packet, far_end.base_length());
        }
        reflected |= far_end.check_request(&mut reflector, &packet);
        Ssids::of(&packet);
        MicroSession::is_in(&packet);
        if let Ok(reply) = sender.read(&packet, ARRIVED, &CLOCK, security) {
            assert!(Reply::echoed_probe(&packet).is_some());
            Reply::clock_error(&packet, security);
            // In loopback mode T2 is outside the HMAC.
            assert!(far_end.may_accept(&packet) || matches!(sender.mode, Mode::Loopback(_)));
            answers.push(reply.answer);
        }
    }
    check_answers(&answers);
    reflected || !answers.is_empty()
}

#[derive(Clone, Copy)]
struct Setting<'a> {
    security: Security<'a>,
    policy: Policy,
    address: IpAddr,
    member: Option<NonZeroU16>,
    obliges: bool,
}

impl Host for Setting<'_> {
    fn owns(&mut self, _: IpAddr) -> bool {
        self.obliges
    }

    fn may_return(&mut self, _: Option<IpAddr>, _: &Labels) -> bool {
        self.obliges
    }

    fn counters(&mut self, _: DirectCounters) -> Option<(u32, u32)> {
        self.obliges.then_some((2, 3))
    }
}

impl Setting<'_> {
    fn check_request(self, reflector: &mut Reflector, packet: &[u8]) -> bool {
        let served = self.serve(reflector, packet);
        let probe = Probe::read(&self.request(packet), &CLOCK, self.security);
        assert_eq!(served.as_ref().err(), probe.as_ref().err());
        let (Ok((reflected, reply)), Ok(probe)) = (served, probe) else {
            return false;
        };
        assert!(self.may_accept(packet));
        let Reflected::Reply(reflection) = reflected else {
            assert!(reply.is_empty() && !probe.integrity_failed);
            return true;
        };
        assert_eq!(reply.len(), packet.len().max(OPEN_LENGTH));
        assert_eq!(self.serve(reflector, &reply).err(), Some(Refusal::IsReply));
        if reflection.integrity_failed || !self.obliges {
            assert!(!matches!(reflection.path, ReplyPath::Via { .. }));
            assert!(reflection.source.is_none() && reflection.direct_measurement.is_none());
        }

        let read = Sender::new(NonZeroU16::MIN).read(&reply, ARRIVED, &CLOCK, self.security);
        let Answer {
            sequence, far_end, ..
        } = read.unwrap().answer;
        let (received, sent) = (T2.wall, T3.wall);
        assert_eq!(sequence, probe.sequence);
        assert_eq!(far_end, FarEnd::Reflected { received, sent });
        if let Some(repetition) = reflection.repetition(packet) {
            // The kernel finds the session by these two bytes alone.
            assert_eq!(probe.key.ssid.to_be_bytes(), packet[14..16]);
            self.check_repetition(packet, repetition.examined);
        }
        true
    }

    /// Checks what the kernel's reflector relies on: a request's number, its timestamp and all from
    /// `examined` on do not affect the rest of its reply.
    fn check_repetition(self, packet: &[u8], examined: usize) {
        let mut next = packet.to_vec();
        ((0..12).chain(examined..packet.len())).for_each(|at| next[at] ^= 0x55);
        let [first, second] = [packet, &next].map(|request| {
            let (_, reply) = self.serve(&mut self.reflector(), request).unwrap();
            assert_eq!(reply[examined..], request[examined..]);
            [&reply[4..24], &reply[36..examined]].concat()
        });
        assert_eq!(first, second);
    }

    fn serve(
        mut self,
        reflector: &mut Reflector,
        packet: &[u8],
    ) -> Result<(Reflected, Vec<u8>), Refusal> {
        let (request, security, mut reply) = (self.request(packet), self.security, Vec::new());
        let now = T2.monotonic;
        let reflected =
            reflector.reflect(&request, now, &CLOCK, security, &mut self, &mut reply)?;
        if let Reflected::Reply(reflection) = &reflected {
            reflector.finish(reflection, T3.wall, &CLOCK, security, &mut reply);
        }
        Ok((reflected, reply))
    }

    fn reflector(self) -> Reflector {
        let mut reflector = Reflector::default();
        reflector.policy = self.policy;
        reflector
    }

    fn request(self, payload: &[u8]) -> Request<'_> {
        Request {
            payload,
            source: (self.address, 50_000).into(),
            destination: (self.address, PORT).into(),
            ttl: 255,
            tos: 0xB9,
            source_mac: self.obliges.then_some([2; 6]),
            adjacent: self.obliges,
            member: self.member,
            arrived: T2.wall,
        }
    }

    fn base_length(self) -> usize {
        match self.security {
            Security::Authenticated(_) => AUTHENTICATED_LENGTH,
            _ => OPEN_LENGTH,
        }
    }

    fn may_accept(self, packet: &[u8]) -> bool {
        self.base_length() == OPEN_LENGTH
            || (packet.get(SIGNED_LENGTH..AUTHENTICATED_LENGTH))
                .is_some_and(|found| found == tag(&packet[..SIGNED_LENGTH]))
    }
}

fn tag(text: &[u8]) -> [u8; 16] {
    let hmac = Hmac::<Sha256>::new_from_slice(SECRET).unwrap();
    *(hmac
        .chain_update(text)
        .finalize()
        .into_bytes()
        .first_chunk())
    .unwrap()
}

/// Fills in the HMACs, which no fuzzer would guess (RFC 8762 §4.4, RFC 8972 §4.8).
fn sign(packet: &mut [u8], base_length: usize) {
    if base_length == AUTHENTICATED_LENGTH && packet.len() >= base_length {
        let tag = tag(&packet[..SIGNED_LENGTH]);
        packet[SIGNED_LENGTH..base_length].copy_from_slice(&tag);
    }
    let mut at = base_length;
    while let Some(&[_, kind, high, low]) = packet.get(at..at + 4) {
        if [kind, high, low] == [8, 0, 16] && packet.len() >= at + 20 {
            let tag = tag(&[&packet[..4], &packet[base_length..at]].concat());
            packet[at + 4..at + 20].copy_from_slice(&tag);
        }
        at += 4 + usize::from(u16::from_be_bytes([high, low]));
    }
}
