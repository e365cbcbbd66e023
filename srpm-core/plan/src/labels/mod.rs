//! What labels mean at this router: where they lead, which end here, and who holds them.

mod arrival;
mod fecs;
mod holders;
mod prefix_sids;
mod resolve;

pub(crate) use arrival::vrf_of;
pub use arrival::{
    Arrival, LOOPBACK, NotForUs, Terminations, is_dropped_on_arrival, is_popped_to_lo,
    label_that_hides_psids,
};
pub use fecs::{Fecs, psid_fec};
pub use holders::Holders;
pub use prefix_sids::{PrefixSids, router_address};
pub(crate) use resolve::route_hops;
pub use resolve::{binding_route, ends_here, first_hop, onward, resolve, resolve_as_zebra};
