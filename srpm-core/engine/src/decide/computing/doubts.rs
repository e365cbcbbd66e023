//! A candidate's paths that lose their probes. Where no search names the link at fault, the best
//! guess is to share as little with them as possible.

use std::sync::Arc;
use std::time::Duration;

use srpm_protocol::time::Monotonic;
use srpm_topology::compute::{LinkId, Path};

const SPAN: Duration = Duration::from_secs(300);

/// Each with the end of the doubt.
#[derive(Default)]
pub(super) struct Doubts(Vec<(Arc<Path>, Monotonic)>);

impl Doubts {
    /// True if it was not in doubt yet.
    pub(super) fn add(&mut self, path: &Arc<Path>, now: Monotonic) -> bool {
        let is_new = !self.0.iter().any(|it| it.0.has_links_of(path));
        self.0.extend(is_new.then(|| (path.clone(), now + SPAN)));
        is_new
    }

    pub(super) fn forget(&mut self, path: &Path) {
        self.0.retain(|it| !it.0.has_links_of(path));
    }

    /// True if one has ended.
    pub(super) fn expire(&mut self, now: Monotonic) -> bool {
        self.0.extract_if(.., |it| it.1 <= now).count() > 0
    }

    pub(super) fn links(&self) -> Vec<LinkId> {
        self.0.iter().flat_map(|it| it.0.links.clone()).collect()
    }
}
