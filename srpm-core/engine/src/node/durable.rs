//! What a node starts from, and leaves to the next one after a panic.

use srpm_config::{Config, Controlled};
use srpm_dataplane::KernelReflector;
use srpm_protocol::time::Monotonic;
use srpm_view::EventSender;

use crate::decide::computing::Computing;
use crate::decide::failover::Failover;
use crate::decide::restored_links::RestoredLinks;
use crate::host::accounting::{Counting, NoEbpf};
use crate::policies::Steering;
use crate::saved_state::SavedState;

/// The eBPF programs, or why the kernel refused them.
pub struct Programs {
    pub counters: Result<Box<dyn Counting>, NoEbpf>,
    pub reflector: Result<KernelReflector, NoEbpf>,
}

/// The part of a node's state that cannot be read or worked out again.
pub struct Durable {
    pub(super) config: Config,
    pub(super) controlled: Controlled,
    pub(super) failover: Failover,
    pub(super) computing: Computing,
    pub(super) restored_links: RestoredLinks,
    pub(super) subscribers: EventSender,
    pub(super) programs: Programs,
    pub(super) restarts: u64,
}

impl Durable {
    pub fn new(config: Config, saved: SavedState, programs: Programs, now: Monotonic) -> Self {
        Self {
            config,
            controlled: Controlled::default(),
            failover: Failover::resume(saved.policies, now),
            computing: Computing::default(),
            restored_links: RestoredLinks::new(saved.links, now),
            subscribers: EventSender::new(),
            programs,
            restarts: 0,
        }
    }

    /// The failovers that were saved, which hold until the node has decided again.
    pub fn recalled_detours(&self) -> Vec<Steering> {
        self.failover.restored_detours().collect()
    }
}
