//! What srpm needs from Linux: timestamped sockets, the kernel's tables and eBPF programs.
//!
//! - A *port* is a non-blocking socket whose packets the kernel timestamps. [`UdpPort`] goes by
//!   the kernel's routes, [`FramePort`] sends on a chosen link, and [`LabelPort`] receives
//!   labelled probes.
//! - [`Netlink`] keeps a [`Topology`] equal to the kernel's interfaces, neighbours and label
//!   routes. A `Topology` is plain data, so a test can fill one itself.
//! - [`Counters`] counts and marks data with eBPF, and [`KernelReflector`] answers repeated probes
//!   in the kernel. Loading either needs root privileges.
//! - [`clock`] reads the clocks, and [`Timer`] wakes a task at a deadline.
//!
//! Ports, timers and [`Netlink`] are opened inside a tokio runtime, and belong to one task. Wait
//! until a port is ready, and then take both what has arrived and the transmit timestamps. Each
//! of those comes with the token that its packet was sent with.
//!
//! ```
//! use std::future::poll_fn;
//! use std::net::Ipv4Addr;
//! use srpm_dataplane::{Batch, Datagram, Family, UdpOptions, UdpPort};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> std::io::Result<()> {
//! let port = UdpPort::open(Family::V4, 0, &UdpOptions::default())?;
//! let (payload, to) = (b"probe", (Ipv4Addr::LOCALHOST, port.local_port()).into());
//! let probe = Datagram { payload, from: None, to, interface: None, dscp: 0, flow_label: None };
//! port.send(&probe, Some(7))?;
//!
//! let mut batch = Batch::new();
//! while port.receive(&mut batch) == 0 {
//!     poll_fn(|cx| port.poll_ready(cx)).await;
//!     port.drain_departures(|token, left| println!("probe {token} left at {left:?}"));
//! }
//! for received in batch.iter_mut() {
//!     println!("{:?} arrived at {:?}", received.payload, received.timestamp);
//! }
//! # Ok(())
//! # }
//! ```

mod background;
pub mod cache;
pub mod clock;
mod conntrack;
mod counters;
mod deprecated;
mod ebpf;
mod if_index;
mod ipsec;
mod label_table;
mod netlink;
mod offload;
mod plain;
pub mod privilege;
mod readiness;
pub mod scheduling;
mod socket;
mod socket_option;
mod subscription;
pub mod sysctl;
mod topology;

pub use clock::Timer;
pub use conntrack::Conntrack;
pub use counters::{
    Action, Channel, Count, Counters, FrameCounter, Gap, Oversize, Queue, QueueSample, Rules,
    Scope, SentStack, Service, SizeLimit, TrafficDirection, TxField,
};
#[allow(deprecated)]
pub use deprecated::{Passage, Shortcut, ShortcutKey};
pub use ebpf::{GapCause, TcChanges, TcWatch};
pub use if_index::IfIndex;
pub use ipsec::{IpsecDirection, IpsecPolicies};
pub use label_table::{LabelHop, LabelRoute, RouteProtocol};
pub use netlink::{Change, Netlink, Route};
pub use offload::{
    Activity, Audience, Exchange, Exchanged, KernelReflector, OffloadEntry, OffloadKey, Outcomes,
};
pub use socket::{
    Batch, Datagram, Family, Frame, FramePort, Group, JoinError, LabelPort, MemberPort,
    NicTimestamps, Received, ReceivedFrame, ReplyPort, UdpOptions, UdpPort,
};
pub use socket::{MAX_TCP_KEY_LENGTH, routing_socket};
pub use topology::{
    Address, HardwareAddress, Interface, Membership, Neighbour, NeighbourState,
    PSID_DEVICE_ENTRANCE, PSID_DEVICE_EXIT, Topology,
};
