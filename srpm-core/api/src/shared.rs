//! What gRPC and Prometheus have in common.

use crate::caller::Caller;
use crate::clients::Budget;

#[derive(Clone)]
pub(crate) struct Shared {
    pub caller: Caller,
    pub budget: Budget,
}
