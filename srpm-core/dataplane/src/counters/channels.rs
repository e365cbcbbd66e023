//! The packet and byte counters of each channel.

use std::collections::HashSet;
use std::io;

use aya::Ebpf;
use aya::maps::{Array, MapData};

use super::layout::{MARK_PATTERN, MAX_CHANNELS, Markings, Tallies};
use crate::ebpf::{self, explain};

/// One direction of a link or a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Channel(pub(super) u32);

impl Channel {
    /// For code that stands in for the kernel. Real channels come from [`crate::Counters`].
    pub const fn new(number: u32) -> Self {
        Self(number)
    }

    pub const fn number(self) -> u32 {
        self.0
    }
}

/// The count that a [`crate::Frame`] asks for as it leaves.
///
/// An RFC 6374 direct loss message gets it as its Counter 1. For UDP it is kept for
/// [`crate::Counters::take_snapshot`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameCounter {
    pub channel: Channel,
    /// For an unauthenticated STAMP packet: also write the count here. The Direct Measurement TLV
    /// must be among the first 16, and not under an HMAC TLV.
    pub field: Option<TxField>,
}

/// A transmit counter of the Direct Measurement TLV (RFC 8972 §4.5).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TxField {
    /// S_TxC.
    Sender = 1,
    /// R_TxC.
    Reflector = 2,
}

impl From<Channel> for FrameCounter {
    fn from(channel: Channel) -> Self {
        Self {
            channel,
            field: None,
        }
    }
}

impl FrameCounter {
    pub(crate) fn mark(self) -> u32 {
        MARK_PATTERN | self.field.map_or(0, |field| field as u32) << 16 | self.channel.0
    }
}

/// A part of a channel's traffic. The default is all of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Scope {
    /// From 0 to 7.
    pub class: Option<u8>,
    pub colour: Option<bool>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Count {
    pub packets: u64,
    /// What follows the link header, or for a path the PSID (RFC 6374 §3.1).
    pub bytes: u64,
}

pub struct Channels {
    tallies: Array<MapData, Tallies>,
    markings: Array<MapData, Markings>,
    taken: HashSet<Channel>,
    /// Numbers are handed out in rotation, so that a stale rule or frame does not hit a new
    /// channel.
    next: u32,
}

impl Channels {
    pub fn new(object: &mut Ebpf) -> io::Result<Self> {
        Ok(Self {
            tallies: ebpf::take(object, "channels")?,
            markings: ebpf::take(object, "markings")?,
            taken: HashSet::new(),
            next: 0,
        })
    }

    pub fn allocate(&mut self) -> Option<Channel> {
        let channel = (self.next..MAX_CHANNELS)
            .chain(0..self.next)
            .map(Channel)
            .find(|channel| !self.taken.contains(channel))?;
        self.set_colour(channel, None).ok()?;
        let fresh = Tallies {
            is_in_use: 1,
            ..Tallies::default()
        };
        self.tallies.set(channel.0, fresh, 0).ok()?;
        self.taken.insert(channel);
        self.next = channel.0 + 1;
        Some(channel)
    }

    pub fn release(&mut self, channel: Channel) {
        if self.taken.remove(&channel)
            && let Err(error) = self.tallies.set(channel.0, Tallies::default(), 0)
        {
            tracing::warn!("cannot free a data counter: {}", explain(error));
        }
    }

    pub fn read(&self, channel: Channel, scope: Scope) -> io::Result<Count> {
        let tallies = self.tallies(channel)?;
        let mut count = Count::default();
        for (colour, classes) in [false, true].into_iter().zip(tallies.counts) {
            for (class, [packets, bytes]) in (0..).zip(classes) {
                if scope.colour.unwrap_or(colour) == colour && scope.class.unwrap_or(class) == class
                {
                    count.packets = count.packets.wrapping_add(packets);
                    count.bytes = count.bytes.wrapping_add(bytes);
                }
            }
        }
        Ok(count)
    }

    pub fn merged(&self, channel: Channel) -> io::Result<u64> {
        Ok(self.tallies(channel)?.merged)
    }

    fn tallies(&self, channel: Channel) -> io::Result<Tallies> {
        match self.taken.contains(&channel) {
            true => self.tallies.get(&channel.0, 0).map_err(explain),
            false => Err(io::ErrorKind::NotFound.into()),
        }
    }

    pub fn set_colour(&mut self, channel: Channel, colour: Option<bool>) -> io::Result<()> {
        let (row, column) = (channel.0 / 8, channel.0 as usize % 8);
        let mut markings = self.markings.get(&row, 0).map_err(explain)?;
        markings[column] = colour.map_or(0, |colour| u8::MAX - u8::from(colour));
        self.markings.set(row, markings, 0).map_err(explain)
    }
}
