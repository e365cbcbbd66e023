//! Watches for changes by other programs that affect our sockets and eBPF programs.

use std::net::SocketAddr;
use std::task::{Context, Poll};
use std::time::Duration;
use std::{io, mem};

use srpm_dataplane::{IpsecDirection, IpsecPolicies, TcChanges, TcWatch};
use srpm_protocol::rate_limit::RateLimit;
use srpm_protocol::time::Monotonic;
use tokio::time::{self, Interval, MissedTickBehavior};

/// How often to look for the changes that the kernel does not announce.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);
/// Further changes of tc wait for the next check, since a switch may make thousands a second.
const TC_REACTIONS_PER_SECOND: u32 = 40;

pub(crate) struct Watches {
    /// Opened once frames are to be sent, since that loads a module of the kernel.
    ipsec: Option<io::Result<IpsecPolicies>>,
    tc: Option<TcWatch>,
    tc_changes: TcChanges,
    tc_reactions: RateLimit,
    checks: Interval,
    is_check_due: bool,
}

impl Watches {
    pub(super) fn open() -> Self {
        let tc = TcWatch::open().inspect_err(|error| {
            tracing::warn!("other tools' changes to tc filters will go unnoticed: {error}");
        });
        let mut checks = time::interval(CHECK_INTERVAL);
        checks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Self {
            ipsec: None,
            tc: tc.ok(),
            tc_changes: TcChanges::default(),
            tc_reactions: RateLimit::per_second(TC_REACTIONS_PER_SECOND),
            checks,
            is_check_due: false,
        }
    }

    pub(super) fn is_ready(&mut self, cx: &mut Context<'_>) -> bool {
        self.is_check_due |= self.checks.poll_tick(cx).is_ready();
        let tc = self.tc.as_mut().map(|tc| tc.poll_ready(cx));
        let ipsec = self.ipsec().map(|ipsec| ipsec.poll_ready(cx));
        self.is_check_due || [tc, ipsec].contains(&Some(Poll::Ready(())))
    }

    pub(super) fn watch_ipsec(&mut self) {
        self.ipsec.get_or_insert_with(|| {
            IpsecPolicies::open()
                .inspect_err(|error| tracing::info!("IPsec policies are not heeded: {error}"))
        });
    }

    /// True if a policy may have changed.
    pub(crate) fn update_ipsec(&mut self) -> bool {
        let updated = self.ipsec().map_or(Ok(false), IpsecPolicies::update);
        updated.unwrap_or_else(|_| {
            self.ipsec = None;
            self.watch_ipsec();
            true
        })
    }

    /// Whether an IPsec policy applies to such a datagram.
    pub(crate) fn has_policy(
        &self,
        direction: IpsecDirection,
        from: SocketAddr,
        to: SocketAddr,
    ) -> bool {
        matches!(&self.ipsec, Some(Ok(ipsec)) if ipsec.cover(direction, from, to))
    }

    fn ipsec(&mut self) -> Option<&mut IpsecPolicies> {
        self.ipsec.as_mut()?.as_mut().ok()
    }

    /// True once a second.
    pub(crate) fn take_check(&mut self) -> bool {
        mem::take(&mut self.is_check_due)
    }

    /// `None` if it is not yet time to act on any.
    pub(crate) fn take_tc_changes(&mut self, is_check: bool, now: Monotonic) -> Option<TcChanges> {
        if let Some(tc) = &mut self.tc {
            tc.add_to(&mut self.tc_changes);
        }
        let is_due = is_check || (!self.tc_changes.is_empty() && self.tc_reactions.admits(now));
        is_due.then(|| mem::take(&mut self.tc_changes))
    }
}
