//! What it takes to run the engine on another kernel than Linux, as the simulator does, or a step
//! at a time, as the fuzzer does.
//!
//! These follow the engine's insides, and are no part of the released interface.

pub use crate::frr::{CostOrder, LinkOrder, MemberOrder, Orders, PushedPsid, Values};
pub use crate::host::accounting::{Counting, NoEbpf};
pub use crate::host::{Clock, Filtering, Kernel, Renewal, ReplyEnds, Routing, Token, Transmit};
pub use crate::node::{Durable, Node, Output, Programs};
pub use crate::saved_state::SavedState;
pub use crate::task::SteppedEngine;
