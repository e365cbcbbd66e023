//! Linux: timestamped sockets, and the kernel's tables over netlink.
//!
//! Ports, timers and [`Netlink`] are opened inside a tokio runtime, and belong to one task.

pub mod clock;
mod conntrack;
mod counters;
mod deprecated;
mod ebpf;
mod ipsec;
mod label_table;
mod netlink;
mod offload;
pub mod privilege;
mod readiness;
pub mod scheduling;
mod socket;
mod subscription;
pub mod sysctl;
mod topology;

pub use clock::Timer;
pub use conntrack::Conntrack;
pub use counters::{
    Action, Channel, Count, Counters, FrameCounter, Oversize, Rules, Scope, SentStack, Service,
    SizeLimit, TrafficDirection, TxField,
};
#[allow(deprecated)]
pub use deprecated::{Passage, Shortcut, ShortcutKey};
pub use ebpf::{TcChanges, TcWatch};
pub use ipsec::{IpsecDirection, IpsecPolicies};
pub use label_table::{LabelHop, LabelRoute, RouteProtocol};
pub use netlink::{Change, Netlink, Route};
pub use offload::{
    Activity, Audience, Exchange, Exchanged, KernelReflector, OffloadEntry, OffloadKey, Outcomes,
};
pub use socket::{
    Batch, Datagram, Family, Frame, FramePort, LabelPort, MemberPort, NicTimestamps, Received,
    ReceivedFrame, ReplyPort, UdpOptions, UdpPort,
};
pub use socket::{MAX_TCP_KEY_LENGTH, routing_socket};
pub use topology::{
    Address, HardwareAddress, IfIndex, Interface, Membership, Neighbour, NeighbourState,
    PSID_DEVICE_ENTRANCE, PSID_DEVICE_EXIT, Topology,
};
