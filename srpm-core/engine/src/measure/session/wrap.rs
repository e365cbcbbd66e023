//! Tells when MaxLMInterval has passed (RFC 6374 §2.2). This router's own counters have 64 bits, so
//! they show how far the 32 bits on the wire have really moved, whatever the link's speed.

use srpm_protocol::measure::{Reading, Width};

/// A gain of half the range looks like a step back. The rest is a margin, since the own counter is
/// read a little after the probe has passed it.
const MAX_GAIN: u64 = 3 << 29;

#[derive(Default)]
pub(super) struct WrapCheck {
    /// The own counter of each colour, at its last reading.
    counts: [Option<u64>; 2],
    has_wrapped: [bool; 2],
}

impl WrapCheck {
    /// Whether the reading can be compared with the one before it. `own_count` gives the whole
    /// count at this router's end.
    pub(super) fn admits(
        &mut self,
        reading: &Reading,
        own_count: impl FnOnce() -> Option<u64>,
    ) -> bool {
        if reading.width == Width::Bits64 || reading.block.is_none() {
            self.has_wrapped = [false; 2];
        }
        let colour = usize::from(reading.block.unwrap_or(0) & 1);
        let count = (reading.width == Width::Bits32).then(own_count).flatten();
        let before = std::mem::replace(&mut self.counts[colour], count);
        let gain = count
            .zip(before)
            .map(|(now, then)| now.saturating_sub(then));
        self.has_wrapped[colour] = gain.is_some_and(|gain| gain > MAX_GAIN);
        !self.has_wrapped[colour]
    }

    /// Whether the last reading of either colour was refused.
    pub(super) fn has_wrapped(&self) -> bool {
        self.has_wrapped.contains(&true)
    }
}
