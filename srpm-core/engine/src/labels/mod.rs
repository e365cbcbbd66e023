//! The PSIDs that end at this router, and this router as LSP Ping sees it.

mod endpoint;
mod retiring;
mod router;

pub(crate) use endpoint::{Endpoint, PopRoute};
pub(crate) use router::ThisRouter;
