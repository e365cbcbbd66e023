//! When a probe or its answer passed this host, as it is stored while the probe is in flight.

use crate::time::{NicTime, Timestamp, TimestampSource, WallTime};

/// A [`Timestamp`] without its padding, which would be two fifths of it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Passage {
    pub time: WallTime,
    pub source: TimestampSource,
    has_nic: bool,
    nic_interface: u32,
    nic_nanos: i64,
}

impl Passage {
    pub(super) fn in_user_space(time: WallTime) -> Self {
        Self {
            time,
            source: TimestampSource::UserSpace,
            has_nic: false,
            nic_interface: 0,
            nic_nanos: 0,
        }
    }

    pub(super) fn nic(self) -> Option<NicTime> {
        self.has_nic.then_some(NicTime {
            interface: self.nic_interface,
            nanos: self.nic_nanos,
        })
    }

    pub(super) fn set_nic(&mut self, NicTime { interface, nanos }: NicTime) {
        (self.has_nic, self.nic_interface, self.nic_nanos) = (true, interface, nanos);
    }
}

impl From<Timestamp> for Passage {
    fn from(Timestamp { time, source, nic }: Timestamp) -> Self {
        let mut passage = Self {
            source,
            ..Self::in_user_space(time)
        };
        nic.into_iter().for_each(|nic| passage.set_nic(nic));
        passage
    }
}
