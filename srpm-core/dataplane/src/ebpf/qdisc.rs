//! The qdisc that tc filters are attached to. An interface can have only one, `clsact` or
//! `ingress`. Ours keeps other tools from adding theirs, so it is removed as soon as possible.

use std::io;
use std::ops::ControlFlow;

use libc::{EEXIST, EINVAL, ENOENT, RTM_DELQDISC, RTM_NEWQDISC};
use rtnetlink::packet_core::{Emitable, NLM_F_CREATE, NLM_F_EXCL};
use rtnetlink::packet_route::tc::{TcAttribute, TcHeader, TcMessage};

use super::place::Hook;
use crate::IfIndex;
use crate::netlink::wire;

// From `linux/pkt_sched.h` and `linux/rtnetlink.h`.
const CLSACT_HANDLE: u32 = 0xFFFF_0000;
pub const CLSACT_PARENT: u32 = 0xFFFF_FFF1;
const RTM_NEWCHAIN: u16 = 100;
pub const RTM_DELCHAIN: u16 = 101;
const RTM_GETCHAIN: u16 = 102;
const TCA_CHAIN: u16 = 11;

/// An empty chain with this number marks a qdisc as ours, so that it is recognised even after a
/// crash.
const MARK: u32 = u32::from_be_bytes(*b"\0srp");

/// Uses the qdisc that is there, or else makes one.
pub fn provide(interface: IfIndex, hook: Hook) -> io::Result<()> {
    let clsact = clsact(interface);
    let add = |flags| wire::request(RTM_NEWQDISC, NLM_F_CREATE | flags, &clsact);
    let Err(error) = add(NLM_F_EXCL) else {
        return wire::request(RTM_NEWCHAIN, NLM_F_CREATE, &mark(interface)).map(drop);
    };
    match error.raw_os_error() {
        Some(EEXIST) if hook == Hook::Ingress => Ok(()),
        // This leaves a clsact as it is, and is refused if the other kind is in its place.
        Some(EEXIST) => match add(0) {
            Err(error) if error.raw_os_error() == Some(EINVAL) => Err(io::Error::other(
                "the interface has an ingress qdisc, which has no egress hook; replace it with clsact",
            )),
            result => result.map(drop),
        },
        Some(ENOENT) => Err(io::Error::other(
            "the kernel has no clsact qdisc; load the module sch_ingress",
        )),
        _ => Err(error),
    }
}

/// The kernel would announce a plain query to every listener. So this requests a change that fails
/// either way, and looks at the error.
pub fn exists(interface: IfIndex) -> bool {
    let refusal = wire::request(RTM_NEWQDISC, NLM_F_EXCL, &clsact(interface)).err();
    refusal.and_then(|error| error.raw_os_error()) == Some(EEXIST)
}

pub enum Usage {
    /// It is another tool's, or there is none.
    NotOurs,
    Unused,
    InUse,
}

pub fn usage(interface: IfIndex) -> io::Result<Usage> {
    // A chain exists while it has a filter.
    let ingress = chains(interface, Hook::Ingress)?;
    Ok(if !ingress.contains(&MARK) {
        Usage::NotOurs
    } else if ingress.len() == 1 && chains(interface, Hook::Egress)?.is_empty() {
        Usage::Unused
    } else {
        Usage::InUse
    })
}

pub fn delete(interface: IfIndex) -> io::Result<()> {
    wire::request(RTM_DELQDISC, 0, &clsact(interface)).map(drop)
}

/// Removes our mark from the qdisc, which leaves it to the other tool that now uses it.
pub fn disown(interface: IfIndex) -> io::Result<()> {
    wire::request(RTM_DELCHAIN, 0, &mark(interface)).map(drop)
}

fn chains(interface: IfIndex, hook: Hook) -> io::Result<Vec<u32>> {
    let (header, mut chains) = (hook.header(interface), Vec::new());
    wire::dump(RTM_GETCHAIN, &wire::encode(&header), |message| {
        let attributes = message.body.get(header.buffer_len()..).unwrap_or_default();
        chains.extend(wire::attribute(attributes, TCA_CHAIN).and_then(wire::number));
        ControlFlow::Continue(())
    })?;
    Ok(chains)
}

fn clsact(interface: IfIndex) -> Vec<u8> {
    let header = TcHeader {
        index: interface.0 as i32,
        handle: CLSACT_HANDLE.into(),
        parent: CLSACT_PARENT.into(),
        ..TcHeader::default()
    };
    let kind = TcAttribute::Kind("clsact".into());
    wire::encode(&TcMessage::from_parts(header, vec![kind]))
}

fn mark(interface: IfIndex) -> Vec<u8> {
    let (header, chain) = (Hook::Ingress.header(interface), TcAttribute::Chain(MARK));
    wire::encode(&TcMessage::from_parts(header, vec![chain]))
}
