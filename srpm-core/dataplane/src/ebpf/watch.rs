//! Noticing what other tools do with tc.

use std::collections::BTreeSet;
use std::io::{self, ErrorKind, Read};
use std::task::{Context, Poll};

use libc::{RTM_DELQDISC, RTM_DELTFILTER, RTM_NEWTFILTER};
use rtnetlink::packet_route::tc::TcHeader;
use socket2::Socket;

use super::qdisc::{CLSACT_PARENT, RTM_DELCHAIN};
use crate::IfIndex;
use crate::netlink::wire::{self, Message};
use crate::subscription::{DATAGRAMS_PER_DRAIN, Subscription};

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

    fn add(&mut self, message: Message<'_>) {
        let kinds = [RTM_NEWTFILTER, RTM_DELTFILTER, RTM_DELCHAIN, RTM_DELQDISC];
        match TcHeader::parse(message.body) {
            _ if !kinds.contains(&message.kind) => {}
            Ok(header) if header.index == TCM_IFINDEX_MAGIC_BLOCK => self.everywhere = true,
            Ok(header) if u32::from(header.parent) >> 16 == CLSACT_PARENT >> 16 => {
                self.interfaces.insert(IfIndex(header.index as u32));
            }
            _ => {}
        }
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
        let drained = self.0.drain(|message| changes.add(message));
        changes.everywhere |= drained.is_err();
    }
}

/// The same changes, for a reader who must know all of them up to now, and has no runtime.
pub struct TcJournal {
    socket: Socket,
    buffer: Vec<u8>,
}

impl TcJournal {
    pub fn open() -> io::Result<Self> {
        let socket = wire::open(&[libc::RTNLGRP_TC])?;
        socket.set_nonblocking(true)?;
        let buffer = vec![0; wire::BUFFER_LEN];
        Ok(Self { socket, buffer })
    }

    pub fn add_to(&mut self, changes: &mut TcChanges) {
        for _ in 0..DATAGRAMS_PER_DRAIN {
            match self.socket.read(&mut self.buffer) {
                Ok(len) => wire::messages(&self.buffer[..len]).for_each(|it| changes.add(it)),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return,
                Err(_) => changes.everywhere = true,
            }
        }
        changes.everywhere = true;
    }
}
