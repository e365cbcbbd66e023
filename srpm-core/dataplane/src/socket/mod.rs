//! Sockets whose packets the kernel timestamps.

mod batch;
mod binding;
mod control;
mod echo_filter;
mod frame;
mod groups;
mod label;
mod label_filter;
mod member;
mod nic;
mod outbox;
mod reply;
mod stamped;
mod tcp;
mod tx_matcher;
mod udp;

pub use batch::{Batch, Received, ReceivedFrame};
pub use frame::{Frame, FramePort};
pub use groups::{Group, JoinError};
pub use label::LabelPort;
pub use member::MemberPort;
pub use nic::NicTimestamps;
pub use reply::ReplyPort;
pub use tcp::{MAX_TCP_KEY_LENGTH, routing_socket};
pub use udp::{Datagram, Family, UdpOptions, UdpPort};
