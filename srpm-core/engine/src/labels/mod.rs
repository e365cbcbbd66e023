//! What labels mean at this router: where they lead, which end here, and which are ours to hold.

mod arrival;
mod endpoint;
mod fecs;
mod holders;
mod prefix_sids;
mod resolve;
mod retiring;
mod router;

pub(crate) use arrival::{Arrival, NotForUs, Terminations, is_dropped_on_arrival, vrf_of};
pub(crate) use endpoint::{Endpoint, PopRoute, is_endpoint_of};
pub(crate) use fecs::{Fecs, psid_fec};
pub(crate) use holders::Holders;
pub(crate) use prefix_sids::{PrefixSids, is_source_like, router_address};
pub(crate) use resolve::{
    Hop, binding_route, first_hop, onward, resolve, resolve_as_zebra, ways_out,
};
pub(crate) use router::ThisRouter;
