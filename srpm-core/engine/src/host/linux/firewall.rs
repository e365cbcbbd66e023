//! Getting replies past this host's own firewall, which never sees a probe that leaves as a frame.

use std::collections::{BTreeSet, HashMap};
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use srpm_dataplane::{Conntrack, Family};
use srpm_protocol::time::{Monotonic, WallTime};

use crate::host::{Renewal, ReplyEnds};

/// The kernel's own timeout for UDP that is not yet answered.
const ENTRY_LIFETIME: Duration = Duration::from_secs(30);
const RENEWAL_INTERVAL: Duration = Duration::from_secs(10);
/// Silence may mean that the table was flushed, so the first silent probes each renew the entry.
const EAGER_PROBES: u32 = 2;
const RENEWAL_INTERVAL_IN_SILENCE: Duration = Duration::from_secs(1);
/// A kernel that lacks the conntrack module tries to load it at each request.
const PAUSE_AFTER_REFUSAL: Duration = Duration::from_secs(60);
/// The witness socket, which sees replies ahead of the firewall, also gets those of healthy
/// sessions. This limits how many it reads in a second.
const MAX_SEEN_PER_CHECK: usize = 256;

impl Renewal {
    fn is_due(self, silent_probes: u32, now: Monotonic) -> bool {
        let interval = match silent_probes {
            0 => RENEWAL_INTERVAL,
            1..=EAGER_PROBES => Duration::ZERO,
            _ => RENEWAL_INTERVAL_IN_SILENCE,
        };
        self.0.is_none_or(|last| now.since(last) >= interval)
    }
}

/// When a flow's last reply reached the firewall, and when the last one passed it.
#[derive(Default)]
struct LastSeen {
    ahead_of_firewall: Option<WallTime>,
    at_socket: Option<WallTime>,
    wanted_until: Monotonic,
}

#[derive(Default)]
pub(crate) struct Firewall {
    conntrack: Option<Conntrack>,
    paused_until: Monotonic,
    /// The flows that get no reply, by our socket's address and the far end's.
    silent: HashMap<(SocketAddr, Option<IpAddr>), LastSeen>,
    seen: usize,
}

impl Firewall {
    pub(crate) fn expect(
        &mut self,
        ends: ReplyEnds,
        timeout: Duration,
        (renewal, silent_probes): (&mut Renewal, u32),
        now: Monotonic,
    ) {
        let Some(remote) = ends.remote else { return };
        if now < self.paused_until || !renewal.is_due(silent_probes, now) {
            return;
        }
        match self.track(ends.local, remote, ENTRY_LIFETIME + timeout) {
            Ok(true) => *renewal = Renewal(Some(now)),
            Ok(false) => self.paused_until = now + RENEWAL_INTERVAL_IN_SILENCE,
            // The table is full.
            Err(error) if error.kind() == io::ErrorKind::OutOfMemory => {}
            Err(error) => {
                tracing::warn!(
                    "a stateful firewall may drop replies, since connection tracking refuses us: {error}"
                );
                self.paused_until = now + PAUSE_AFTER_REFUSAL;
            }
        }
    }

    /// False if the kernel tracks no connections.
    fn track(&mut self, local: SocketAddr, remote: SocketAddr, life: Duration) -> io::Result<bool> {
        if self.conntrack.is_none() {
            self.conntrack = Conntrack::open()?;
        }
        let tracked = (self.conntrack.as_mut()).map(|it| it.track(local, remote, life));
        Ok(tracked.transpose()?.is_some())
    }

    pub(crate) fn drops(&mut self, ends: ReplyEnds, until: Monotonic) -> bool {
        let key = (unscoped(ends.local), ends.remote.map(|it| it.ip()));
        let seen = self.silent.entry(key).or_default();
        seen.wanted_until = seen.wanted_until.max(until);
        seen.ahead_of_firewall > seen.at_socket
    }

    /// Records a reply that the witness socket saw. False once it has read its limit for this
    /// second.
    pub(super) fn seen_before_firewall(
        &mut self,
        source: SocketAddr,
        destination: SocketAddr,
        arrived: WallTime,
    ) -> bool {
        self.record(source, destination, |it| {
            it.ahead_of_firewall = Some(arrived)
        });
        self.seen += 1;
        self.seen < MAX_SEEN_PER_CHECK
    }

    pub(super) fn delivered(
        &mut self,
        source: SocketAddr,
        destination: SocketAddr,
        arrived: WallTime,
    ) {
        self.record(source, destination, |it| it.at_socket = Some(arrived));
    }

    fn record(
        &mut self,
        source: SocketAddr,
        destination: SocketAddr,
        change: impl Fn(&mut LastSeen),
    ) {
        for remote in [Some(source.ip()), None] {
            let key = (unscoped(destination), remote);
            self.silent.get_mut(&key).map(&change);
        }
    }

    /// Call it every second. Returns the ports that the witness socket should watch.
    pub(super) fn check(&mut self, now: Monotonic) -> BTreeSet<(Family, u16)> {
        self.seen = 0;
        self.silent.retain(|_, it| now < it.wanted_until);
        let locals = self.silent.keys().map(|(local, _)| local);
        locals.map(|it| (Family::of(it.ip()), it.port())).collect()
    }
}

fn unscoped(address: SocketAddr) -> SocketAddr {
    SocketAddr::new(address.ip(), address.port())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(millis: u64) -> Monotonic {
        Monotonic::from_nanos(millis * 1_000_000)
    }

    #[test]
    fn an_entry_is_renewed_at_once_when_replies_stop_and_seldom_otherwise() {
        let renewal = Renewal(Some(at(0)));
        assert!(Renewal::default().is_due(0, at(0)));
        assert!(!renewal.is_due(0, at(9_999)) && renewal.is_due(0, at(10_000)));
        assert!(renewal.is_due(1, at(10)) && renewal.is_due(2, at(10)));
        assert!(!renewal.is_due(3, at(999)) && renewal.is_due(3, at(1000)));
    }

    #[test]
    fn only_a_reply_that_arrived_and_was_not_delivered_is_blamed_on_this_host() {
        let (local, remote) = ("10.0.0.1:4000", "10.0.0.2:862");
        let ends = ReplyEnds {
            local: local.parse().unwrap(),
            remote: remote.parse().ok(),
        };
        let from = |source: &str| source.parse().unwrap();
        let (mut firewall, time) = (Firewall::default(), WallTime::from_unix_nanos);
        assert!(!firewall.drops(ends, at(1000)));
        assert_eq!(firewall.check(at(0)), [(Family::V4, 4000)].into());

        firewall.seen_before_firewall(from("10.0.0.3:862"), ends.local, time(1));
        assert!(!firewall.drops(ends, at(1000)));
        firewall.delivered(from(remote), ends.local, time(2));
        firewall.seen_before_firewall(from(remote), ends.local, time(2));
        assert!(!firewall.drops(ends, at(1000)));
        firewall.seen_before_firewall(from(remote), ends.local, time(3));
        assert!(firewall.drops(ends, at(1000)));
        assert!(firewall.check(at(1000)).is_empty());
    }
}
