//! Asks the kernel for the gateways and IPv6 neighbours that the search for peers needs.

use std::time::Duration;

use srpm_plan::PeerSearch;
use srpm_protocol::time::Monotonic;

use super::Routing;

const SOLICIT_INTERVAL: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(crate) struct Solicitation {
    next_at: Monotonic,
}

impl Solicitation {
    /// Call it after each search, and every second.
    pub(crate) fn advance(
        &mut self,
        search: &PeerSearch,
        routing: &mut dyn Routing,
        now: Monotonic,
    ) {
        routing.follow_gateways(search.by_gateway());
        if self.next_at <= now && !search.unsolicited().is_empty() {
            self.next_at = now + SOLICIT_INTERVAL;
            for &interface in search.unsolicited() {
                routing.solicit_link_local(interface);
            }
        }
    }
}
