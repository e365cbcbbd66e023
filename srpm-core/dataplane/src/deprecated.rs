//! Earlier names, kept so that code which uses them still compiles.

use crate::{LabelPort, OffloadEntry, OffloadKey};

// Not a type alias, through which `use Passage::Sent` would not work.
#[deprecated(note = "renamed to `TrafficDirection`")]
pub use crate::TrafficDirection as Passage;

#[deprecated(note = "renamed to `OffloadEntry`")]
pub type Shortcut = OffloadEntry;

#[deprecated(note = "renamed to `OffloadKey`")]
pub type ShortcutKey = OffloadKey;

impl LabelPort {
    #[deprecated(note = "renamed to `LabelPort::MAX_UDP_PORTS`")]
    pub const MOST_UDP_PORTS: usize = Self::MAX_UDP_PORTS;
}
