//! The sessions that should exist.

use crate::Facts;

mod clues;
mod computed;
mod endpoint;
mod fit;
mod ignored;
mod link;
mod member;
mod peer;
mod peer_choice;
mod plan;
mod policy;
mod session_lines;
#[cfg(test)]
mod tests;
mod typed;

pub use peer::PeerSearch;
pub use peer_choice::PeerState;
pub use plan::{Clues, Ends, LabelDoubt, Path, Plan, Shortfall, Subject};
pub use session_lines::SessionLines;

/// Every session that should exist, with its name, but for those of [`SessionLines`].
/// The iterator plans them lazily.
pub fn sessions(facts: Facts<'_>, peers: &mut PeerSearch) -> impl Iterator<Item = (String, Plan)> {
    peers.begin();
    let config = facts.config;
    let links = facts.links().into_iter().flat_map(move |(name, line)| {
        let link = link::plan(&name, &line, facts, peers);
        let members = member::plans(&link.1, facts);
        let others = link::other_peers(&name, &line, facts, peers);
        members.into_iter().chain([link]).chain(others)
    });
    let services = config.sessions_of_services.iter().filter_map(move |name| {
        Some((
            name.clone(),
            typed::session(config.sessions.get(name.as_str())?, facts),
        ))
    });
    let trees = (config.trees.iter()).map(move |(name, line)| typed::tree(name, line, facts));
    links
        .chain(services)
        .chain(endpoint::plans(facts))
        .chain(trees)
        .chain(std::iter::once(facts).flat_map(policy::plans))
}
