//! One direction of a link, and what it does to each packet.

use std::time::Duration;

use fastrand::Rng;

use crate::packet::Packet;

/// The default is a perfect link of 1 ms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Impairment {
    pub delay: Duration,
    /// Each packet takes up to this much longer, evenly spread. That alone reorders nothing.
    pub jitter: Duration,
    pub loss_percent: f64,
    /// The mean number of packets that are lost in a row. With `None`, each is lost by itself.
    pub burst_length: Option<f64>,
    /// This share is held back for `reorder_by`, so that later packets overtake it.
    pub reorder_percent: f64,
    pub reorder_by: Duration,
    pub duplicate_percent: f64,
    pub outages: Option<Outages>,
}

/// The link drops everything during the last part of each period, and its adjacency stays up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outages {
    pub every: Duration,
    pub lasting: Duration,
}

impl Default for Impairment {
    fn default() -> Self {
        Self::delay(Duration::from_millis(1))
    }
}

impl Impairment {
    pub const fn delay(delay: Duration) -> Self {
        Self {
            delay,
            jitter: Duration::ZERO,
            loss_percent: 0.0,
            burst_length: None,
            reorder_percent: 0.0,
            reorder_by: Duration::ZERO,
            duplicate_percent: 0.0,
            outages: None,
        }
    }

    pub const fn with_jitter(self, jitter: Duration) -> Self {
        Self { jitter, ..self }
    }

    pub const fn with_loss(self, loss_percent: f64) -> Self {
        Self {
            loss_percent,
            ..self
        }
    }

    pub const fn with_reordering(self, reorder_percent: f64, reorder_by: Duration) -> Self {
        Self {
            reorder_percent,
            reorder_by,
            ..self
        }
    }

    pub const fn with_duplicates(self, duplicate_percent: f64) -> Self {
        Self {
            duplicate_percent,
            ..self
        }
    }
}

/// What one direction of a link has really done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub sent: u64,
    pub lost: u64,
    pub duplicated: u64,
}

/// A captured packet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sent {
    /// Since the start of the run.
    pub at: Duration,
    pub packet: Packet,
    /// `None` if it was lost.
    pub delay: Option<Duration>,
}

pub(crate) struct Wire {
    pub impairment: Impairment,
    pub is_cut: bool,
    pub tally: Tally,
    pub capture: Option<Vec<Sent>>,
    random: Rng,
    is_in_burst: bool,
    /// Of the last packet that kept its place in the queue.
    last_arrival: Duration,
}

impl Wire {
    pub(crate) fn new(random: Rng) -> Self {
        Self {
            impairment: Impairment::default(),
            is_cut: false,
            tally: Tally::default(),
            capture: None,
            random,
            is_in_burst: false,
            last_arrival: Duration::ZERO,
        }
    }

    /// When the packet arrives, and how many copies of it do. `None` if it is lost.
    pub(crate) fn carry(&mut self, packet: &Packet, now: Duration) -> Option<(Duration, usize)> {
        let arrival = (!self.loses(now)).then(|| self.arrival(now));
        let is_duplicated = arrival.is_some() && self.happens(self.impairment.duplicate_percent);
        self.tally.sent += 1;
        self.tally.lost += u64::from(arrival.is_none());
        self.tally.duplicated += u64::from(is_duplicated);
        if let Some(capture) = &mut self.capture {
            capture.push(Sent {
                at: now,
                packet: packet.clone(),
                delay: arrival.map(|at| at - now),
            });
        }
        Some((arrival?, 1 + usize::from(is_duplicated)))
    }

    fn happens(&mut self, percent: f64) -> bool {
        percent > 0.0 && 100.0 * self.random.f64() < percent
    }

    fn loses(&mut self, now: Duration) -> bool {
        let Impairment {
            loss_percent,
            burst_length,
            outages,
            ..
        } = self.impairment;
        // Gilbert's model: the chances of starting and ending a burst give the mean loss.
        self.is_in_burst = match burst_length.filter(|_| loss_percent > 0.0) {
            None => self.happens(loss_percent),
            Some(length) if self.is_in_burst => !self.happens(100.0 / length),
            Some(length) => self.happens(100.0 / length * loss_percent / (100.0 - loss_percent)),
        };
        let is_out = |it: Outages| {
            now.as_nanos() % it.every.as_nanos() >= (it.every - it.lasting).as_nanos()
        };
        self.is_cut || self.is_in_burst || outages.is_some_and(is_out)
    }

    fn arrival(&mut self, now: Duration) -> Duration {
        let Impairment {
            delay,
            jitter,
            reorder_percent,
            reorder_by,
            ..
        } = self.impairment;
        let arrival = now + delay + jitter.mul_f64(self.random.f64());
        if self.happens(reorder_percent) {
            return arrival + reorder_by;
        }
        self.last_arrival = self.last_arrival.max(arrival);
        self.last_arrival
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PACKETS: u32 = 100_000;

    /// Of packets that are sent 1 ms apart.
    fn arrivals(impairment: Impairment) -> Vec<Option<(Duration, usize)>> {
        let mut wire = Wire::new(Rng::with_seed(1));
        wire.impairment = impairment;
        let packet = Packet::on_channel(&[]);
        let times = (0..PACKETS).map(|nth| Duration::from_millis(nth.into()));
        times.map(|now| wire.carry(&packet, now)).collect()
    }

    fn percent(count: usize) -> f64 {
        100.0 * count as f64 / f64::from(PACKETS)
    }

    #[test]
    fn bursts_have_their_share_and_their_length() {
        let all = arrivals(Impairment {
            burst_length: Some(5.0),
            ..Impairment::default().with_loss(10.0)
        });
        let lost = all.iter().filter(|it| it.is_none()).count();
        let bursts = all
            .windows(2)
            .filter(|it| it[0].is_some() && it[1].is_none());
        assert!((9.0..11.0).contains(&percent(lost)), "{lost}");
        assert!((4.5..5.5).contains(&(lost as f64 / bursts.count() as f64)));
    }

    #[test]
    fn outages_take_their_part_of_the_time() {
        let outages = Some(Outages {
            every: Duration::from_secs(10),
            lasting: Duration::from_secs(2),
        });
        let all = arrivals(Impairment {
            outages,
            ..Impairment::default()
        });
        assert_eq!(all.iter().filter(|it| it.is_none()).count(), 20_000);
    }

    #[test]
    fn only_reordering_reorders() {
        let jitter = Impairment::default().with_jitter(Duration::from_millis(9));
        assert!(arrivals(jitter).iter().flatten().is_sorted());
        let all = arrivals(Impairment::default().with_reordering(5.0, Duration::from_millis(3)));
        let overtaken = all.windows(2).filter(|it| it[0] > it[1]).count();
        assert!((4.0..5.5).contains(&percent(overtaken)), "{overtaken}");
    }
}
