//! Reading the order of the TCX programs on our hooks. The kernel announces no change of it.

use std::time::{Duration, Instant};

use super::place::Hook;
use super::tcx;
use crate::IfIndex;
use crate::background::Background;

/// The answer takes microseconds, unless another tool holds the kernel's lock.
const MAX_WAIT: Duration = Duration::from_millis(1);

/// When the kernel was asked about a hook, and the IDs of its programs in the order in which they run.
type Listing = (IfIndex, Hook, Instant, Vec<u32>);

pub struct Inspector(Background<Vec<IfIndex>, Vec<Listing>>);

impl Inspector {
    pub fn new() -> Self {
        Self(Background::new("srpm-hooks", |interfaces, ()| {
            let hooks = (interfaces.into_iter())
                .flat_map(|it: IfIndex| [(it, Hook::Ingress), (it, Hook::Egress)]);
            let list = |(it, hook)| Some((it, hook, Instant::now(), tcx::programs(it, hook).ok()?));
            hooks.filter_map(list).collect()
        }))
    }

    /// What is not ready in time comes with a later call.
    pub fn list(&mut self, interfaces: Vec<IfIndex>) -> Vec<Listing> {
        let mut listings = self.0.answer(Duration::ZERO).unwrap_or_default();
        if !self.0.is_busy() {
            self.0.ask(interfaces);
            listings.extend(self.0.answer(MAX_WAIT).into_iter().flatten());
        }
        listings
    }
}
