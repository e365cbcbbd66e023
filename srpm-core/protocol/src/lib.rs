//! The measurement protocols of SR-MPLS: wire formats, state machines and statistics.
//!
//! This crate has no sockets and reads no clock. The caller passes in packets and the time, and
//! gets back packets to send, deadlines and results, so the same code runs in virtual time.
//!
//! - [`stamp`] and [`rfc6374`] write probes, answer them, and read the replies.
//! - [`measure`] turns the probes and answers of either protocol into delay, loss and liveness.
//! - [`lsp_ping`] validates and traces a path.
//! - [`mpls`] and [`udp`] put label stacks and headers around a message, and take them off.
//!
//! A session is a [`stamp::Sender`] or an [`rfc6374::Querier`], and a [`measure::Meter`]. Tell the
//! meter of each probe and each answer, and call [`advance`](measure::Meter::advance) by its
//! [`deadline`](measure::Meter::deadline). Here a STAMP probe is looped back after 250 µs:
//!
//! ```
//! # use std::{num::NonZeroU16, time::Duration};
//! use srpm_protocol::measure::{Meter, MeterSettings};
//! use srpm_protocol::stamp::{Mode, Security, Sender};
//! use srpm_protocol::time::*;
//!
//! let (clock, second) = (ClockState::default(), Duration::from_secs(1));
//! let start = WallTime::from_unix_nanos(1_800_000_000_000_000_000);
//! let at = |t: Duration| Now { monotonic: Monotonic::default() + t, wall: start + t.into() };
//! let (t1, t4) = (at(Duration::ZERO), at(Duration::from_micros(250)));
//! let settings = MeterSettings { interval: second, window: second, timeout: second, multiplier: 3 };
//! let mut meter = Meter::new(settings, t1.monotonic);
//! let mut sender = Sender::new(NonZeroU16::MIN);
//! sender.mode = Mode::Loopback(None);
//!
//! let mut packet = Vec::new();
//! let echo = sender.probe(meter.next_sequence(), t1, &clock, Security::Open, None, &mut packet);
//! meter.sent(t1, echo);
//!
//! let arrived = Timestamp { time: t4.wall, source: TimestampSource::Kernel, nic: None };
//! let reply = sender.read(&packet, arrived, &clock, Security::Open).unwrap();
//! meter.answered(t4, reply.answer).unwrap();
//! meter.advance(at(second).monotonic, |_window| {});
//! let delay = meter.last_window().unwrap().two_way.unwrap();
//! assert_eq!(delay.average, Nanos::from_micros(250));
//! ```

#![forbid(unsafe_code)]

mod address;
mod deprecated;
pub mod icmp;
pub mod idle;
pub mod lsp_ping;
pub mod measure;
pub mod mpls;
pub mod rate_limit;
pub mod rfc6374;
pub mod stamp;
#[cfg(test)]
mod testing;
pub mod time;
pub mod udp;
