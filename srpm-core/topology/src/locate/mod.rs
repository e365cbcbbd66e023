//! Finds the links of a path that lose packets, with probes that their own labels bring back
//! (RFC 8403).
//!
//! A link is tested by two loops from this router. One goes to the link's near end and back, and the
//! other goes the same way but across the link too. What the second loses or takes more than the
//! first is the link's, in both directions together. Other routers only forward.
//!
//! The search runs in rounds. The first tests every link along the path itself. Later ones take up
//! the links that are still in doubt, and reach them around those that have lost probes.

mod evidence;
mod loops;
mod round;
mod search;
mod trial;

pub use evidence::Loss;
pub use search::{Action, MAX_LINKS, MAX_PROBES, Progress, Search};
pub use trial::{Doubt, Finding, Verdict};
