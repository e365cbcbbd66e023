//! Which UDP the kernel's IPsec policies (`ip xfrm policy`) apply to. A frame bypasses them.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::ops::ControlFlow;
use std::task::{Context, Poll};

use ipnet::IpNet;
use libc::NETLINK_XFRM;

use crate::netlink::wire::{self, Message};
use crate::subscription::Subscription;

// From `linux/xfrm.h`.
const GROUPS: [u32; 2] = [XFRMNLGRP_EXPIRE, XFRMNLGRP_POLICY];
const XFRMNLGRP_EXPIRE: u32 = 2;
const XFRMNLGRP_POLICY: u32 = 4;
const XFRM_MSG_NEWPOLICY: u16 = 0x13;
const XFRM_MSG_DELPOLICY: u16 = 0x14;
const XFRM_MSG_GETPOLICY: u16 = 0x15;
const XFRM_MSG_UPDPOLICY: u16 = 0x19;
const XFRM_MSG_POLEXPIRE: u16 = 0x1B;
const XFRM_MSG_FLUSHPOLICY: u16 = 0x1D;
const XFRMA_TMPL: u16 = 5;
const XFRMA_POLICY: u16 = 7;
const XFRMA_MARK: u16 = 21;
const XFRMA_IF_ID: u16 = 31;

/// `struct xfrm_userpolicy_id`.
const ID_LEN: usize = 64;
/// `struct xfrm_userpolicy_info`, and the offsets of its fields.
const INFO_LEN: usize = 164_usize.next_multiple_of(align_of::<u64>());
const DESTINATION: Fields = Fields {
    address: 0,
    port: 32,
    prefix_len: 42,
};
const SOURCE: Fields = Fields {
    address: 16,
    port: 36,
    prefix_len: 43,
};
const FAMILY: usize = 40;
const PROTOCOL: usize = 44;
const INTERFACE: usize = 48;
const PRIORITY: usize = 152;
const INDEX: usize = 156;
const DIRECTION: usize = 160;
const ACTION: usize = 161;

/// Bounds the cache of answers. Beyond it, they are worked out anew.
const MAX_REMEMBERED: usize = 65_536;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IpsecDirection {
    In = 0,
    Out = 1,
}

/// A mirror of the policies. Opening it needs `CAP_NET_ADMIN`, and blocks while it reads them.
pub struct IpsecPolicies {
    subscription: Subscription,
    /// By index.
    policies: BTreeMap<u32, Policy>,
    answers: RefCell<HashMap<(IpsecDirection, SocketAddr, SocketAddr), bool>>,
}

impl IpsecPolicies {
    pub fn open() -> io::Result<Self> {
        Ok(Self {
            subscription: Subscription::new(wire::open_on(NETLINK_XFRM, &GROUPS)?)?,
            policies: read_all()?,
            answers: RefCell::default(),
        })
    }

    /// Ready until [`Self::update`] has taken all changes.
    pub fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        self.subscription.poll_ready(cx)
    }

    /// True if a policy may have changed.
    pub fn update(&mut self) -> io::Result<bool> {
        let (mut has_changed, mut is_lost) = (false, false);
        let drained = self.subscription.drain(|message| {
            has_changed |= apply(&mut self.policies, message).is_some();
            // A flush names only one of two types of policy, so all are read again.
            is_lost |= message.kind == XFRM_MSG_FLUSHPOLICY;
        });
        if is_lost || drained.is_err() {
            // A new subscription drops the queued events, which must not undo what is read now.
            self.subscription = Subscription::new(wire::open_on(NETLINK_XFRM, &GROUPS)?)?;
            self.policies = read_all()?;
            has_changed = true;
        }
        if has_changed {
            self.answers.get_mut().clear();
        }
        Ok(has_changed)
    }

    /// Whether the kernel would transform or block such a datagram.
    pub fn cover(&self, direction: IpsecDirection, from: SocketAddr, to: SocketAddr) -> bool {
        if self.policies.is_empty() {
            return false;
        }
        let mut answers = self.answers.borrow_mut();
        if answers.len() >= MAX_REMEMBERED {
            answers.clear();
        }
        let answer = answers.entry((direction, from, to));
        *answer.or_insert_with(|| cover(&self.policies, direction, from, to))
    }
}

fn cover(
    policies: &BTreeMap<u32, Policy>,
    direction: IpsecDirection,
    from: SocketAddr,
    to: SocketAddr,
) -> bool {
    let applies = |policy: &&Policy| {
        policy.direction == direction as u8 && policy.from.has(from) && policy.to.has(to)
    };
    let matching = policies.values().filter(applies);
    let best = matching.min_by_key(|policy| (policy.priority, policy.is_bypass));
    best.is_some_and(|policy| !policy.is_bypass)
}

fn read_all() -> io::Result<BTreeMap<u32, Policy>> {
    let mut policies = BTreeMap::new();
    wire::dump_on(NETLINK_XFRM, XFRM_MSG_GETPOLICY, &[], |message| {
        apply(&mut policies, message);
        ControlFlow::Continue(())
    })?;
    Ok(policies)
}

/// `None` if nothing changes.
fn apply(policies: &mut BTreeMap<u32, Policy>, message: Message<'_>) -> Option<()> {
    let body = message.body;
    let gone = match message.kind {
        XFRM_MSG_NEWPOLICY | XFRM_MSG_UPDPOLICY => {
            policies.insert(number(body, INDEX)?, Policy::parse(body)?);
            return Some(());
        }
        XFRM_MSG_DELPOLICY => wire::attribute(body.get(ID_LEN..)?, XFRMA_POLICY)?,
        // The byte after the policy tells a hard limit from a warning.
        XFRM_MSG_POLEXPIRE if *body.get(INFO_LEN)? != 0 => body,
        _ => return None,
    };
    policies.remove(&number(gone, INDEX)?).map(drop)
}

struct Policy {
    direction: u8,
    priority: u32,
    from: Selector,
    to: Selector,
    /// It lets packets pass as they are.
    is_bypass: bool,
}

impl Policy {
    /// `None` for one that applies to no UDP of ours.
    fn parse(body: &[u8]) -> Option<Self> {
        let (info, attributes) = body.split_at_checked(INFO_LEN)?;
        let is_set =
            |kind| wire::attribute(attributes, kind).and_then(|it| number(it, 0)) > Some(0);
        let is_bypass = info[ACTION] == 0 && wire::attribute(attributes, XFRMA_TMPL).is_none();
        let is_for_udp = [0, libc::IPPROTO_UDP as u8].contains(&info[PROTOCOL]);
        // A policy for one interface is simplified: if it protects, it is taken to apply
        // everywhere, and if it exempts, nowhere.
        let is_local_bypass = is_bypass && number(info, INTERFACE)? != 0;
        let is_for_others = is_set(XFRMA_MARK) || is_set(XFRMA_IF_ID) || is_local_bypass;
        let applies = is_for_udp && !is_for_others;
        applies.then_some(Self {
            direction: info[DIRECTION],
            priority: number(info, PRIORITY)?,
            from: Selector::parse(info, SOURCE)?,
            to: Selector::parse(info, DESTINATION)?,
            is_bypass,
        })
    }
}

/// Offsets. The port's mask follows the port.
struct Fields {
    address: usize,
    port: usize,
    prefix_len: usize,
}

struct Selector {
    network: IpNet,
    port: u16,
    port_mask: u16,
}

impl Selector {
    fn parse(info: &[u8], fields: Fields) -> Option<Self> {
        let address = match u16::from_ne_bytes(bytes(info, FAMILY)?).into() {
            libc::AF_INET => IpAddr::from(bytes::<4>(info, fields.address)?),
            libc::AF_INET6 => IpAddr::from(bytes::<16>(info, fields.address)?),
            _ => return None,
        };
        Some(Self {
            network: IpNet::new(address, info[fields.prefix_len]).ok()?,
            port: u16::from_be_bytes(bytes(info, fields.port)?),
            port_mask: u16::from_be_bytes(bytes(info, fields.port + 2)?),
        })
    }

    fn has(&self, end: SocketAddr) -> bool {
        self.network.contains(&end.ip()) && (end.port() ^ self.port) & self.port_mask == 0
    }
}

fn bytes<const N: usize>(all: &[u8], offset: usize) -> Option<[u8; N]> {
    all.get(offset..)?.first_chunk().copied()
}

fn number(all: &[u8], offset: usize) -> Option<u32> {
    bytes(all, offset).map(u32::from_ne_bytes)
}
