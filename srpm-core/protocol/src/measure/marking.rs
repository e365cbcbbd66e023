//! Alternate marking (RFC 9341 §3.1): data is sent in blocks of alternating colour, and a
//! colour's counters are compared while the other is being sent. The block number travels in
//! the queries, so the two ends need no common clock (RFC 9779 §5.5).

use std::time::Duration;

use crate::time::Monotonic;

const MIN_BLOCK: Duration = Duration::from_secs(1);
/// How long a follower waits after a change of colour: a quarter of the shortest block.
const FOLLOWER_SETTLES: Duration = Duration::from_millis(250);

/// The block that is being sent. Use either [`Self::advance`] or [`Self::follow`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Marker {
    block: u8,
    /// `None` until the first call that advances or follows.
    started: Option<Monotonic>,
    /// `None` for a follower, which does not know the length of a block.
    length: Option<Duration>,
}

impl Marker {
    /// What data is marked with now: 0 or 1.
    pub fn colour(&self) -> u8 {
        self.block & 1
    }

    /// The block before this one. Its colour is its lowest bit.
    pub fn previous_block(&self) -> u8 {
        self.block.wrapping_sub(1)
    }

    /// Call it at each probe. Returns whether the colour changed.
    pub fn advance(&mut self, now: Monotonic, probe_interval: Duration) -> bool {
        let intervals = (MIN_BLOCK.as_nanos()).div_ceil(probe_interval.as_nanos().max(1));
        let length = probe_interval.saturating_mul(intervals.max(2) as u32);
        self.length = Some(length);
        // Half an interval early, so that jitter does not move the end to another probe.
        let is_over = now.since(*self.started.get_or_insert(now)) >= length - probe_interval / 2;
        is_over && self.start(self.block.wrapping_add(1), now)
    }

    /// Keeps step with a querier whose previous block is `block_of_query`. Returns whether the
    /// colour changed. The querier must name its block in every query, settled or not.
    pub fn follow(&mut self, block_of_query: u8, now: Monotonic) -> bool {
        let ahead = block_of_query.wrapping_sub(self.previous_block()) as i8;
        // Just after a change, an older block means that the query was overtaken. Later, it means
        // that the querier has restarted.
        let is_news = ahead > 0 || (ahead < 0 && self.is_settled(now));
        (is_news || self.started.is_none()) && self.start(block_of_query.wrapping_add(1), now)
    }

    /// Whether the previous block's counters are stable: its data has all arrived, and the next
    /// block of that colour is not about to start.
    pub fn is_settled(&self, now: Monotonic) -> bool {
        self.started.is_some_and(|started| match self.length {
            Some(length) => (length / 4..=length / 4 * 3).contains(&now.since(started)),
            None => now.since(started) >= FOLLOWER_SETTLES,
        })
    }

    fn start(&mut self, block: u8, now: Monotonic) -> bool {
        let colour = self.colour();
        self.block = block;
        self.started = Some(now);
        self.colour() != colour
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use fastrand::Rng;

    use super::*;
    use crate::measure::{DataLoss, DirectLoss, Reading, Width};

    fn at(millis: u64) -> Monotonic {
        Monotonic::default() + Duration::from_millis(millis)
    }

    #[test]
    fn every_block_has_its_length_and_a_settled_probe_despite_jitter() {
        let mut rng = Rng::with_seed(9341);
        for (millis, probes) in [(10, 100), (300, 4), (400, 3), (1000, 2), (60_000, 2)] {
            let mut marker = Marker::default();
            let mut settled = 0;
            for probe in 0..probes * 300 {
                let now = at(probe * millis + rng.u64(..millis * 2 / 5));
                let flipped = marker.advance(now, Duration::from_millis(millis));
                assert_eq!(flipped, probe > 0 && probe % probes == 0);
                assert!(!flipped || (std::mem::take(&mut settled) > 0 && !marker.is_settled(now)));
                settled += u32::from(marker.is_settled(now));
            }
        }
    }

    #[test]
    fn a_follower_ignores_an_overtaken_query_but_not_a_restarted_querier() {
        let mut marker = Marker::default();
        for (millis, block, previous, settled) in [
            (0, 200, 200, false),
            (250, 200, 200, true),
            (1000, 201, 201, false),
            (1010, 200, 201, false),
            (1250, 201, 201, true),
            (1500, 150, 150, false),
        ] {
            marker.follow(block, at(millis));
            assert_eq!(marker.previous_block(), previous);
            assert_eq!(marker.is_settled(at(millis)), settled);
        }
    }

    enum Packet {
        Data {
            direction: usize,
            colour: usize,
        },
        Query {
            order: u32,
            settled: bool,
            reading: Reading,
        },
        Response {
            order: u32,
            readings: [Option<Reading>; 2],
        },
    }

    /// A link that loses a tenth and delays by 5 ms to `jitter` more, with a probe every 20 ms,
    /// 32-bit counters about to wrap, and data both ways for a while. It calls `check` each
    /// millisecond with a direction's totals and the true count of its lost data so far.
    fn run(seed: u64, marked: bool, jitter: u64, mut check: impl FnMut(DataLoss, u64)) {
        let mut rng = Rng::with_seed(seed);
        let mut link = BTreeMap::<u64, Vec<Packet>>::new();
        let [mut querier, mut responder] = [Marker::default(); 2];
        let mut sent = [[u64::from(u32::MAX) - 3000; 2]; 2];
        let mut received = [[u64::from(u32::MAX) - 500; 2]; 2];
        let mut losses = [DirectLoss::default(), DirectLoss::default()];
        let mut truth = [DataLoss::default(); 2];
        let colour = |marker: &Marker| usize::from(marker.colour()) * usize::from(marked);
        let still = |reading: &Reading| usize::from(reading.block.unwrap_or(0) & 1);
        let read = |marker: &Marker, counters: [u64; 2]| Reading {
            sent: counters[colour(marker) ^ usize::from(marked)],
            received: 0,
            width: Width::Bits32,
            block: marked.then(|| marker.previous_block()),
        };
        for now in 0..20_000 {
            let mut leaving = Vec::new();
            for packet in link.remove(&now).unwrap_or_default() {
                match packet {
                    Packet::Data { direction, colour } => received[direction][colour] += 1,
                    Packet::Query {
                        order,
                        settled,
                        mut reading,
                    } => {
                        responder.follow(reading.block.unwrap_or(0), at(now));
                        reading.received = received[0][still(&reading)];
                        let reverse_settled = !marked || responder.is_settled(at(now));
                        let reverse = reverse_settled.then(|| read(&responder, sent[1]));
                        let readings = [Some(reading), reverse].map(|r| r.filter(|_| settled));
                        leaving.push(Packet::Response { order, readings });
                    }
                    Packet::Response {
                        order,
                        readings: [forward, backward],
                    } => {
                        forward.into_iter().for_each(|r| losses[0].add(order, r));
                        if let Some(mut reading) = backward {
                            reading.received = received[1][still(&reading)];
                            losses[1].add(order, reading);
                        }
                    }
                }
            }
            if now % 20 == 0 {
                querier.advance(at(now), Duration::from_millis(20));
                leaving.push(Packet::Query {
                    order: now as u32 / 20,
                    settled: !marked || querier.is_settled(at(now)),
                    reading: read(&querier, sent[0]),
                });
            }
            if (3000..16_000).contains(&now) {
                for (direction, marker) in [querier, responder].iter().enumerate() {
                    let colour = colour(marker);
                    sent[direction][colour] += 1;
                    truth[direction].sent += 1;
                    leaving.push(Packet::Data { direction, colour });
                }
            }
            for packet in leaving {
                let arrives = rng.u8(..10) > 0;
                if let Packet::Data { direction, .. } = packet {
                    truth[direction].lost += u64::from(!arrives);
                    truth[direction].received += u64::from(arrives);
                }
                if arrives {
                    link.entry(now + 5 + rng.u64(..=jitter))
                        .or_default()
                        .push(packet);
                }
            }
            for (loss, truth) in losses.iter().zip(truth) {
                check(loss.totals().unwrap_or_default(), truth.lost);
            }
        }
        assert_eq!(
            losses.map(|loss| loss.totals()),
            truth.map(Some),
            "seed {seed}"
        );
    }

    #[test]
    fn in_order_or_marked_data_is_never_called_lost_while_in_flight() {
        for seed in 0..10 {
            for (marked, jitter) in [(false, 0), (true, 100)] {
                run(seed, marked, jitter, |totals, lost| {
                    assert!(totals.lost <= lost)
                });
            }
        }
    }

    #[test]
    fn reordered_unmarked_data_is_miscounted_only_while_it_flows() {
        let mut miscounted = false;
        for seed in 0..10 {
            run(seed, false, 50, |totals, lost| {
                miscounted |= totals.lost > lost
            });
        }
        assert!(miscounted);
    }
}
