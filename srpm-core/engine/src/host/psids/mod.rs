//! The kernel's routes that PSIDs need, at the endpoint and at the headend.

mod bypass;
mod endpoint;
mod retiring;

pub(crate) use bypass::{BindingSidMtu, Bypasses};
pub(crate) use endpoint::{Endpoint, PopRoute};
