//! Our tc filters. aya would attach by name, and could not tell which filters are ours.

use std::io;
use std::ops::ControlFlow;
use std::os::fd::{AsFd, AsRawFd};

use aya::Ebpf;
use aya::programs::{ProgramFd, SchedClassifier};
use libc::{RTM_DELTFILTER, RTM_GETTFILTER, RTM_NEWQDISC, RTM_NEWTFILTER, TCA_KIND, TCA_OPTIONS};
use rtnetlink::packet_core::{Emitable, NLM_F_CREATE};
use rtnetlink::packet_route::tc::{
    TcAttribute, TcBpfFlags, TcFilterBpfOption, TcHeader, TcMessage, TcOption,
};

use super::{explain, is_gone};
use crate::IfIndex;
use crate::netlink::wire;

// From `linux/pkt_sched.h` and `linux/pkt_cls.h`.
const CLSACT_HANDLE: u32 = 0xFFFF_0000;
const CLSACT_PARENT: u32 = 0xFFFF_FFF1;
const INGRESS: u32 = 0xFFFF_FFF2;
const EGRESS: u32 = 0xFFFF_FFF3;
const TCA_BPF_ID: u16 = 11;

/// One priority holds one kind of filter, so we try this many.
const PRIORITIES: u16 = 32;

/// Where a filter goes.
#[derive(Clone, Copy)]
pub struct Place {
    hook: u32,
    /// By this we know our filter, also that of an earlier process.
    handle: u32,
    first_priority: u16,
}

impl Place {
    /// Early, since another filter may end the search.
    pub const FIRST_ON_INGRESS: Self = Self {
        hook: INGRESS,
        handle: u32::from_be_bytes(*b"srpm"),
        first_priority: 1,
    };
    pub const FIRST_ON_EGRESS: Self = Self {
        hook: EGRESS,
        ..Self::FIRST_ON_INGRESS
    };
    /// For a program that takes packets away, so that all others see them first. `tc` picks
    /// priorities below those in use from 32768 up, so these do not hinder it.
    pub const LAST_ON_INGRESS: Self = Self {
        hook: INGRESS,
        handle: u32::from_be_bytes(*b"srpr"),
        first_priority: 65_000,
    };
}

/// A program, and the hook that it belongs on.
pub struct Filter {
    name: &'static str,
    place: Place,
    program: ProgramFd,
    program_id: u32,
}

struct Installed {
    priority: u16,
    program_id: Option<u32>,
}

impl Filter {
    pub fn load(object: &mut Ebpf, name: &'static str, place: Place) -> io::Result<Self> {
        let missing = || io::Error::other(format!("the eBPF object has no program {name}"));
        let program = object.program_mut(name).ok_or_else(missing)?;
        let program: &mut SchedClassifier = program.try_into().map_err(explain)?;
        program.load().map_err(explain)?;
        Ok(Self {
            name,
            place,
            program: program.fd().map_err(explain)?.try_clone()?,
            program_id: program.info().map_err(explain)?.id(),
        })
    }

    pub fn install(&self, interface: IfIndex) -> io::Result<()> {
        let installed = self.find(interface)?;
        if (installed.as_ref()).is_some_and(|old| old.program_id == Some(self.program_id)) {
            return Ok(());
        }
        add_clsact(interface)?;
        if let Some(stale) = installed {
            return self.put(interface, stale.priority);
        }
        let first = self.place.first_priority;
        let last = first + PRIORITIES - 1;
        for priority in first..=last {
            match self.put(interface, priority) {
                Err(error) if error.raw_os_error() == Some(libc::EINVAL) => {}
                result => return result,
            }
        }

        Err(io::Error::other(format!(
            "other tc filters hold the priorities from {first} to {last}; free one"
        )))
    }

    /// The qdisc stays, since others may have come to use it.
    pub fn detach(&self, interface: IfIndex) {
        match self.remove(interface) {
            Err(error) if !is_gone(&error) => {
                tracing::warn!(
                    "cannot detach {} from interface {interface}: {error}",
                    self.name
                )
            }
            _ => {}
        }
    }

    fn remove(&self, interface: IfIndex) -> io::Result<()> {
        if let Some(installed) = self.find(interface)? {
            let message = self.message(interface, installed.priority);
            wire::request(RTM_DELTFILTER, 0, &wire::encode(&message))?;
        }
        Ok(())
    }

    /// Adds the filter, or replaces it in one step.
    fn put(&self, interface: IfIndex, priority: u16) -> io::Result<()> {
        let options = [
            TcFilterBpfOption::ProgFd(self.program.as_fd().as_raw_fd() as u32),
            TcFilterBpfOption::ProgName(self.name.into()),
            TcFilterBpfOption::Flags(TcBpfFlags::DirectAction),
        ];
        let mut message = self.message(interface, priority);
        let options = TcAttribute::Options(options.map(TcOption::Bpf).into());
        message.attributes.push(options);
        wire::request(RTM_NEWTFILTER, NLM_F_CREATE, &wire::encode(&message)).map(drop)
    }

    fn find(&self, interface: IfIndex) -> io::Result<Option<Installed>> {
        let request = wire::encode(&header(interface, self.place.hook, 0));
        let mut found = None;
        wire::dump(RTM_GETTFILTER, &request, |message| {
            found = ours(message.body, self.place.handle);
            match found {
                Some(_) => ControlFlow::Break(()),
                None => ControlFlow::Continue(()),
            }
        })?;
        Ok(found)
    }

    fn message(&self, interface: IfIndex, priority: u16) -> TcMessage {
        let mut header = header(interface, self.place.hook, self.place.handle);
        header.info = u32::from(priority) << 16 | u32::from((libc::ETH_P_ALL as u16).to_be());
        TcMessage::from_parts(header, vec![TcAttribute::Kind("bpf".into())])
    }
}

fn header(interface: IfIndex, parent: u32, handle: u32) -> TcHeader {
    TcHeader {
        index: interface.0 as i32,
        handle: handle.into(),
        parent: parent.into(),
        ..TcHeader::default()
    }
}

fn ours(body: &[u8], handle: u32) -> Option<Installed> {
    let header = TcHeader::parse(body).ok()?;
    let attributes = body.get(header.buffer_len()..)?;
    let is_bpf = wire::attribute(attributes, TCA_KIND)? == b"bpf\0";
    let options = wire::attribute(attributes, TCA_OPTIONS)?;
    (is_bpf && header.handle == handle.into()).then(|| Installed {
        priority: (header.info >> 16) as u16,
        program_id: wire::attribute(options, TCA_BPF_ID).and_then(wire::number),
    })
}

/// The kernel leaves an existing clsact as it is, and refuses if another kind is in its place.
fn add_clsact(interface: IfIndex) -> io::Result<()> {
    let header = header(interface, CLSACT_PARENT, CLSACT_HANDLE);
    let message = TcMessage::from_parts(header, vec![TcAttribute::Kind("clsact".into())]);
    match wire::request(RTM_NEWQDISC, NLM_F_CREATE, &wire::encode(&message)) {
        Err(error) if error.raw_os_error() == Some(libc::EINVAL) => Err(io::Error::other(
            "the interface has an ingress qdisc, which has no egress hook; replace it with clsact",
        )),
        Err(error) if error.raw_os_error() == Some(libc::ENOENT) => Err(io::Error::other(
            "the kernel has no clsact qdisc; load the module sch_ingress",
        )),
        result => result.map(drop),
    }
}
