//! What outlasts a restart: the paths that failover avoids, and the values that links advertise.

mod file;
mod format;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use file::{MAX_AGE, load};
pub use format::SavedState;
pub(crate) use format::{
    SavedFigure, SavedLink, SavedMove, SavedPath, SavedPolicy, SavedSuspension,
};
pub(crate) use writer::Writer;
