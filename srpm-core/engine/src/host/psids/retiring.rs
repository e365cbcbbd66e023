//! PSIDs that are no longer configured, while data may still arrive under them. Their routes stay
//! until it stops, so the line can be removed from the two routers in either order without loss.

use std::collections::BTreeMap;
use std::time::Duration;

use srpm_protocol::mpls::Label;
use srpm_protocol::time::Monotonic;

/// So long without a packet shows that the headend has stopped.
const QUIET_TIME: Duration = Duration::from_secs(2);
/// How long a route stays if its packets cannot be counted. It is twice what a headend with the
/// default profile needs to notice.
const TIME_WITHOUT_COUNTER: Duration = Duration::from_secs(10);
/// A headend that gets no answers, or sends no probes, never notices that the PSID has gone. After
/// this long, a warning is logged.
const WARNING_TIME: Duration = Duration::from_secs(60);

struct Watch {
    warn_at: Option<Monotonic>,
    packets: Option<u64>,
    last_packet: Monotonic,
}

#[derive(Default)]
pub(crate) struct Retiring(BTreeMap<Label, Watch>);

impl Retiring {
    /// `packets` is the PSID's count so far. A PSID that has never carried any is removed at once.
    pub(super) fn begin(&mut self, label: Label, packets: Option<u64>, now: Monotonic) {
        let watch = Watch {
            warn_at: Some(now + WARNING_TIME),
            packets,
            last_packet: now,
        };
        self.0
            .extend((packets != Some(0)).then_some((label, watch)));
    }

    /// Call it every second. True if a route may now go.
    pub(crate) fn advance(
        &mut self,
        received: impl Fn(Label) -> Option<u64>,
        now: Monotonic,
    ) -> bool {
        let before = self.0.len();
        self.0.retain(|&label, watch| {
            let packets = received(label);
            if std::mem::replace(&mut watch.packets, packets) != packets {
                watch.last_packet = now;
            }
            if watch.warn_at.take_if(|at| *at <= now).is_some() {
                tracing::warn!(
                    "data still comes under PSID {label}, so its route stays; \
                     remove its `psid` line at the headend too"
                );
            }
            now.since(watch.last_packet) < packets.map_or(TIME_WITHOUT_COUNTER, |_| QUIET_TIME)
        });
        self.0.len() < before
    }

    pub(super) fn retain(&mut self, keep: impl Fn(Label) -> bool) {
        self.0.retain(|&label, _| keep(label));
    }

    pub(super) fn labels(&self) -> impl Iterator<Item = Label> {
        self.0.keys().copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The second at which the route goes, given the count at each.
    fn goes_at(received: impl Fn(u64) -> Option<u64>) -> u64 {
        let at = |second| Monotonic::default() + Duration::from_secs(second);
        let mut retiring = Retiring::default();
        retiring.begin(Label::FIRST_UNRESERVED, received(0), at(0));
        let has_gone = |&second: &u64| {
            retiring.advance(|_| received(second), at(second));
            retiring.labels().next().is_none()
        };
        (0..).find(has_gone).unwrap()
    }

    #[test]
    fn a_route_stays_while_data_comes() {
        assert_eq!(goes_at(|_| Some(0)), 0);
        assert_eq!(goes_at(|second| Some(100 + second.min(5))), 7);
        assert_eq!(goes_at(|second| Some(100 + second.min(500))), 502);
        assert_eq!(goes_at(|_| None), 10);
    }
}
