//! What labels mean at this router: where they lead, which end here, and which are ours to hold.

mod arrival;
mod endpoint;
mod holders;
mod prefix_sids;
mod resolve;

pub(crate) use arrival::{Arrival, NotForUs, Terminations};
pub(crate) use endpoint::{Endpoint, PopRoute, is_endpoint_of};
pub(crate) use holders::Holders;
pub(crate) use prefix_sids::{PrefixSids, router_address};
pub(crate) use resolve::{Hop, resolve, resolve_as_zebra};
