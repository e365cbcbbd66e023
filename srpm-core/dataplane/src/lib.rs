//! Linux: timestamped sockets, and the kernel's tables over netlink.
//!
//! Ports, timers and [`Netlink`] are opened inside a tokio runtime, and belong to one task.

pub mod clock;
mod netlink;
mod readiness;
mod socket;
mod topology;

pub use clock::Timer;
pub use netlink::{Change, Netlink};
pub use socket::{Batch, Datagram, Family, Frame, FramePort, Received, UdpPort};
pub use topology::{
    Address, HardwareAddress, IfIndex, Interface, Neighbour, NeighbourState, Topology,
};
