//! When the data under a PSID changes colour, for alternate marking (RFC 9341).

use std::time::Duration;

use srpm_plan::Counter;
use srpm_protocol::measure::Marker;
use srpm_protocol::time::Monotonic;

use super::Accounting;

/// Marking stops this long after the query that should have come next.
const MARKING_OUTLIVES_QUERIES: Duration = Duration::from_secs(10);
/// A querier's interval is not known to its responder, and may be this long.
const MAX_INTERVAL: Duration = Duration::from_secs(3600);

/// The block before the one that is being marked now.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Block {
    pub number: u8,
    /// Its data has all arrived.
    pub settled: bool,
}

pub(super) struct Marking {
    marker: Marker,
    /// A session of this router sets the pace, and not the far end's queries.
    is_led_here: bool,
    until: Monotonic,
}

impl Accounting {
    /// Marks the counter's data at the pace of a session that is about to probe.
    pub(crate) fn lead_marking(
        &mut self,
        counter: Counter,
        now: Monotonic,
        interval: Duration,
    ) -> Option<Block> {
        self.mark(counter, now, |marking| {
            marking.is_led_here = true;
            marking.until = now + interval + MARKING_OUTLIVES_QUERIES;
            marking.marker.advance(now, interval)
        })
    }

    /// Marks the data in step with the far end's queries, unless a local session sets the pace.
    pub(crate) fn follow_marking(
        &mut self,
        counter: Counter,
        block_of_query: u8,
        now: Monotonic,
    ) -> Option<Block> {
        self.mark(counter, now, |marking| {
            !marking.is_led_here && {
                marking.until = now + MAX_INTERVAL + MARKING_OUTLIVES_QUERIES;
                marking.marker.follow(block_of_query, now)
            }
        })
    }

    pub(crate) fn expire_markings(&mut self, now: Monotonic) {
        let Ok(programs) = &mut self.programs else {
            return;
        };
        self.markings.retain(|counter, marking| {
            let is_over = marking.until <= now;
            if let Some(&channel) = self.channels.get(counter).filter(|_| is_over) {
                // A failure is harmless: the data merely stays marked.
                let _ = programs.set_colour(channel, None);
            }
            !is_over
        });
    }

    /// `step` says whether the colour changed.
    fn mark(
        &mut self,
        counter: Counter,
        now: Monotonic,
        step: impl FnOnce(&mut Marking) -> bool,
    ) -> Option<Block> {
        let channel = self.channel(counter)?;
        let is_new = !self.markings.contains_key(&counter);
        let marking = self.markings.entry(counter).or_insert(Marking {
            marker: Marker::default(),
            is_led_here: false,
            until: now,
        });
        if step(marking) || is_new {
            let colour = Some(marking.marker.colour() == 1);
            self.programs
                .as_mut()
                .ok()?
                .set_colour(channel, colour)
                .ok()?;
        }
        Some(Block {
            number: marking.marker.previous_block(),
            settled: marking.marker.is_settled(now),
        })
    }
}
