//! Noticing what other tools do with tc.

use std::collections::BTreeSet;
use std::io;
use std::task::{Context, Poll};

use libc::{RTM_DELQDISC, RTM_DELTFILTER, RTM_NEWTFILTER};
use rtnetlink::packet_route::tc::TcHeader;

use super::qdisc::{CLSACT_PARENT, RTM_DELCHAIN};
use crate::IfIndex;
use crate::netlink::wire;
use crate::subscription::Subscription;

/// Stands for the interfaces that share a block of filters (`linux/rtnetlink.h`).
const TCM_IFINDEX_MAGIC_BLOCK: i32 = -1;

/// The interfaces whose ingress or egress filters may have changed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TcChanges {
    interfaces: BTreeSet<IfIndex>,
    everywhere: bool,
}

impl TcChanges {
    pub fn is_empty(&self) -> bool {
        !self.everywhere && self.interfaces.is_empty()
    }

    pub(crate) fn concern(&self, interface: IfIndex) -> bool {
        self.everywhere || self.interfaces.contains(&interface)
    }
}

/// A non-blocking netlink socket.
pub struct TcWatch(Subscription);

impl TcWatch {
    pub fn open() -> io::Result<Self> {
        Subscription::new(wire::open(&[libc::RTNLGRP_TC])?).map(Self)
    }

    /// Stays ready until [`Self::add_to`] has taken all changes.
    pub fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        self.0.poll_ready(cx)
    }

    pub fn add_to(&mut self, changes: &mut TcChanges) {
        let drained = self.0.drain(|message| {
            let kinds = [RTM_NEWTFILTER, RTM_DELTFILTER, RTM_DELCHAIN, RTM_DELQDISC];
            match TcHeader::parse(message.body) {
                _ if !kinds.contains(&message.kind) => {}
                Ok(header) if header.index == TCM_IFINDEX_MAGIC_BLOCK => changes.everywhere = true,
                Ok(header) if u32::from(header.parent) >> 16 == CLSACT_PARENT >> 16 => {
                    changes.interfaces.insert(IfIndex(header.index as u32));
                }
                _ => {}
            }
        });
        changes.everywhere |= drained.is_err();
    }
}
