//! What follows from the results: the path that data takes, and the values that links advertise.

pub(crate) mod advertising;
pub(crate) mod computing;
pub(crate) mod costs;
pub(crate) mod failover;
pub(crate) mod restored_links;
pub(crate) mod steering;
