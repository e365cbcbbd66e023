//! Sockets whose packets the kernel timestamps.

mod batch;
mod control;
mod frame;
mod ledger;
mod option;
mod stamped;
mod udp;

pub use batch::{Batch, Received};
pub use frame::{Frame, FramePort};
pub use udp::{Datagram, Family, UdpPort};

pub(crate) use option::enlarge_buffers;
