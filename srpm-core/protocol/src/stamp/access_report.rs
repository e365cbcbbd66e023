//! The Access Report TLV and its retransmission (RFC 8972 §4.6).

use std::time::Duration;

use super::tlv::Verdict;
use crate::time::Monotonic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccessNetwork {
    ThreeGpp = 1,
    NonThreeGpp = 2,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AccessReport {
    pub network: AccessNetwork,
    pub available: bool,
}

impl AccessReport {
    fn to_bytes(self) -> [u8; 4] {
        let return_code = if self.available { 1 } else { 2 };
        [(self.network as u8) << 4, return_code, 0, 0]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccessState {
    Pending,
    Acknowledged,
    /// The last retransmission went unanswered too.
    Abandoned,
}

/// Delivers one report. It goes in the first probe, and again in the first after each timeout.
#[derive(Clone, Copy, Debug)]
pub struct AccessReporter {
    report: AccessReport,
    timer: Duration,
    attempts_left: u16,
    due: Monotonic,
    state: AccessState,
}

impl AccessReporter {
    pub fn new(report: AccessReport, timer: Duration, retransmissions: u8) -> Self {
        Self {
            report,
            timer,
            attempts_left: u16::from(retransmissions) + 1,
            due: Monotonic::default(),
            state: AccessState::Pending,
        }
    }

    pub fn state(&self) -> AccessState {
        self.state
    }

    /// The TLV's value, if the probe that leaves `now` is to carry it.
    pub(super) fn take_due(&mut self, now: Monotonic) -> Option<[u8; 4]> {
        if self.state != AccessState::Pending || now < self.due {
            return None;
        }
        if self.attempts_left == 0 {
            self.state = AccessState::Abandoned;
            return None;
        }
        self.attempts_left -= 1;
        self.due = now + self.timer;
        Some(self.report.to_bytes())
    }

    pub(super) fn reflected(&mut self, value: &[u8]) {
        if matches!(*value, [id, code, _, _] if [id & 0xF0, code, 0, 0] == self.report.to_bytes()) {
            self.state = AccessState::Acknowledged;
        }
    }
}

/// A report on an unknown network is discarded. It keeps its place, so the reply keeps its size.
pub(super) fn reflect(value: &mut [u8]) -> Verdict {
    match *value {
        [id, code, _, _] if matches!(id >> 4, 1 | 2) => {
            value.copy_from_slice(&[id & 0xF0, code, 0, 0]);
            Verdict::Processed
        }
        [_, _, _, _] => Verdict::Unrecognised,
        _ => Verdict::Malformed,
    }
}
