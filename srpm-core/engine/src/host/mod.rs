//! The machine, as sessions and responders use it: tables to read, and a way to send.
//!
//! Nothing above this layer touches a socket or a clock. It all goes through a [`Kernel`].

pub(crate) mod accounting;
mod copies;
mod incoming;
mod kernel;
pub(crate) mod keys;
mod linux;
mod members;
pub(crate) mod psids;
mod replies;
mod send;
mod solicitation;
mod token;

use srpm_dataplane::Topology;
use srpm_plan::labels::{Fecs, PrefixSids, Terminations};
use srpm_protocol::time::ClockState;

use accounting::Accounting;
use copies::Copies;
use keys::KeyChains;
use members::Members;

pub(crate) use incoming::{ChannelMessage, Echo, Incoming, Tapped};
pub use kernel::{Clock, Filtering, Kernel, Renewal, ReplyEnds, Routing, Transmit};
pub(crate) use linux::{Linux, Ready, now};
pub(crate) use members::Member;
pub(crate) use replies::TappedReply;
pub(crate) use send::{Egress, SendError};
pub(crate) use solicitation::Solicitation;
pub use token::Token;

/// What each packet is looked up in. Only a reconciliation or a `key-chain` line changes them.
#[derive(Default)]
pub(crate) struct Tables {
    pub terminations: Terminations,
    pub prefix_sids: PrefixSids,
    pub fecs: Fecs,
    pub keys: KeyChains,
}

/// A driver owns a `Host<K>` with its own type of kernel, and lends it to the later layers as a
/// `Host<dyn Kernel>`.
pub(crate) struct Host<K: ?Sized = dyn Kernel> {
    pub tables: Tables,
    pub members: Members,
    /// Read again every second.
    pub clock: ClockState,
    pub accounting: Accounting,
    copies: Copies,
    /// Reused for each frame that is sent.
    frame: Vec<u8>,
    pub kernel: K,
}

impl<K: Kernel> Host<K> {
    pub(crate) fn new(kernel: K, accounting: Accounting) -> Self {
        Self {
            tables: Tables::default(),
            members: Members::default(),
            clock: kernel.clock_state(),
            accounting,
            copies: Copies::default(),
            frame: Vec::new(),
            kernel,
        }
    }
}

impl<K: Kernel + ?Sized> Host<K> {
    pub(crate) fn topology(&self) -> &Topology {
        self.kernel.topology()
    }
}
