//! A program as a tc filter, among those of other tools. aya would attach by name, and could not
//! tell which filters are ours.

use std::collections::BTreeSet;
use std::io;
use std::ops::ControlFlow;
use std::os::fd::{AsRawFd, BorrowedFd};

use libc::{RTM_DELTFILTER, RTM_GETTFILTER, RTM_NEWTFILTER, TCA_KIND, TCA_OPTIONS};
use rtnetlink::packet_core::{Emitable, NLM_F_CREATE};
use rtnetlink::packet_route::tc::{
    TcAttribute, TcBpfFlags, TcFilterBpfOption, TcHeader, TcMessage, TcOption,
};

use super::place::{Hook, Order, Place};
use super::qdisc::{self, Usage};
use crate::IfIndex;
use crate::netlink::wire;

// From `linux/pkt_cls.h`.
const TCA_BPF_NAME: u16 = 7;
const TCA_BPF_ID: u16 = 11;

/// The packets that our programs look at.
const PROTOCOLS: [libc::c_int; 4] = [
    libc::ETH_P_ALL,
    libc::ETH_P_IP,
    libc::ETH_P_IPV6,
    libc::ETH_P_MPLS_UC,
];

impl Order {
    /// The handle identifies our filter, even one that an earlier process left.
    const fn handle(self) -> u32 {
        u32::from_be_bytes(match self {
            Self::First => *b"srpm",
            Self::Last => *b"srpr",
        })
    }

    /// A priority can hold only one kind of filter. So ours are far from the small ones that people
    /// type, and on either side of those that `tc` picks.
    const fn usual_priority(self) -> u16 {
        match self {
            Self::First => 29_000,
            Self::Last => 65_000,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Installed {
    pub priority: u16,
    pub program_id: Option<u32>,
}

/// The filters of a hook's first chain, at which every packet begins.
#[derive(Debug, Default)]
pub struct Survey {
    pub ours: Option<Installed>,
    /// The priorities of other tools' filters that match the same packets as our programs.
    pub competing: BTreeSet<u16>,
    /// The priorities of all filters but ours.
    taken: BTreeSet<u16>,
}

impl Survey {
    pub fn is_in_order(&self, priority: u16, order: Order) -> bool {
        match order {
            Order::First => self.competing.first().is_none_or(|&it| priority < it),
            Order::Last => self.competing.last().is_none_or(|&it| priority > it),
        }
    }

    /// Our filter's present priority if that is in order, or else the free one nearest to the
    /// default.
    pub fn priority_in_order(&self, order: Order) -> Option<u16> {
        let usual = order.usual_priority();
        let fits = |priority: &u16| self.is_in_order(*priority, order);
        let is_free = |priority: &u16| !self.taken.contains(priority);
        let present = self.ours.map(|ours| ours.priority).filter(fits);
        present.or_else(|| match order {
            Order::First => (1..=usual).rev().filter(fits).find(is_free),
            Order::Last => (usual..=u16::MAX).filter(fits).find(is_free),
        })
    }

    /// Any free priority, for when the filter cannot be first. That is better than not attaching.
    pub fn any_priority(&self) -> Option<u16> {
        let present = self.ours.map(|ours| ours.priority);
        let mut all = Order::First.usual_priority()..=u16::MAX;
        present.or_else(|| all.find(|priority| !self.taken.contains(priority)))
    }
}

/// One of our filters, on one interface.
#[derive(Clone, Copy)]
pub struct Filter {
    pub name: &'static str,
    pub place: Place,
    pub interface: IfIndex,
}

impl Filter {
    pub fn survey(self) -> io::Result<Survey> {
        let (mut survey, order) = (Survey::default(), self.place.order);
        list(self.interface, self.place.hook, |entry| {
            if entry.is_ours() && entry.name == Some(self.name.as_bytes()) {
                survey.ours = Some(Installed {
                    priority: entry.priority,
                    program_id: entry.program_id,
                });
            } else {
                survey.taken.insert(entry.priority);
                if !entry.is_ours() && PROTOCOLS.contains(&entry.protocol.into()) {
                    survey.competing.insert(entry.priority);
                }
            }
            // Filters are listed in order, so stop early: a switch may have many thousands.
            let is_past = survey.ours.is_some_and(|it| entry.priority > it.priority);
            match order == Order::First && is_past {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        })?;
        Ok(survey)
    }

    /// Adds it, or replaces its program in one step.
    pub fn put(self, priority: u16, program: BorrowedFd<'_>) -> io::Result<()> {
        let options = [
            TcFilterBpfOption::ProgFd(program.as_raw_fd() as u32),
            TcFilterBpfOption::ProgName(self.name.into()),
            TcFilterBpfOption::Flags(TcBpfFlags::DirectAction),
        ];
        let mut message = self.message(priority);
        let options = TcAttribute::Options(options.map(TcOption::Bpf).into());
        message.attributes.push(options);
        wire::request(RTM_NEWTFILTER, NLM_F_CREATE, &wire::encode(&message)).map(drop)
    }

    pub fn delete(self, priority: u16) -> io::Result<()> {
        wire::request(RTM_DELTFILTER, 0, &wire::encode(&self.message(priority))).map(drop)
    }

    /// Deletes the filter if it is there. If it was the last one on a qdisc that we made, deletes
    /// that too.
    pub fn remove(self) -> io::Result<()> {
        if let Some(ours) = self.survey()?.ours {
            self.delete(ours.priority)?;
        }
        match qdisc::usage(self.interface)? {
            Usage::Unused => qdisc::delete(self.interface),
            Usage::InUse if !has_ours(self.interface)? => qdisc::disown(self.interface),
            Usage::InUse | Usage::NotOurs => Ok(()),
        }
    }

    fn message(self, priority: u16) -> TcMessage {
        let header = TcHeader {
            handle: self.place.order.handle().into(),
            info: u32::from(priority) << 16 | u32::from((libc::ETH_P_ALL as u16).to_be()),
            ..self.place.hook.header(self.interface)
        };
        TcMessage::from_parts(header, vec![TcAttribute::Kind("bpf".into())])
    }
}

fn has_ours(interface: IfIndex) -> io::Result<bool> {
    let mut found = false;
    for hook in [Hook::Ingress, Hook::Egress] {
        list(interface, hook, |entry| {
            found |= entry.is_ours();
            ControlFlow::Continue(())
        })?;
    }
    Ok(found)
}

struct Entry<'a> {
    priority: u16,
    protocol: u16,
    handle: u32,
    /// This and the next field are set only for an eBPF filter.
    name: Option<&'a [u8]>,
    program_id: Option<u32>,
}

impl<'a> Entry<'a> {
    /// `None` for the heading that comes before each priority's filters.
    fn parse(body: &'a [u8]) -> Option<Self> {
        let header = TcHeader::parse(body).ok()?;
        let attributes = body.get(header.buffer_len()..)?;
        let is_bpf = wire::attribute(attributes, TCA_KIND)? == b"bpf\0";
        let options = wire::attribute(attributes, TCA_OPTIONS).filter(|_| is_bpf);
        let option = |kind| wire::attribute(options?, kind);
        Some(Self {
            priority: (header.info >> 16) as u16,
            protocol: u16::from_be(header.info as u16),
            handle: Some(header.handle.into()).filter(|&handle| handle != 0)?,
            name: option(TCA_BPF_NAME).and_then(|name| name.strip_suffix(b"\0")),
            program_id: option(TCA_BPF_ID).and_then(wire::number),
        })
    }

    fn is_ours(&self) -> bool {
        let handles = [Order::First, Order::Last].map(Order::handle);
        self.name.is_some() && handles.contains(&self.handle)
    }
}

fn list(
    interface: IfIndex,
    hook: Hook,
    mut each: impl FnMut(Entry<'_>) -> ControlFlow<()>,
) -> io::Result<()> {
    let request = TcMessage::from_parts(hook.header(interface), vec![TcAttribute::Chain(0)]);
    let dumped = wire::dump(RTM_GETTFILTER, &wire::encode(&request), |message| {
        Entry::parse(message.body).map_or(ControlFlow::Continue(()), &mut each)
    });
    dumped.map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn survey(ours: Option<u16>, competing: &[u16], others: &[u16]) -> Survey {
        Survey {
            ours: ours.map(|priority| Installed {
                priority,
                program_id: None,
            }),
            competing: competing.iter().copied().collect(),
            taken: competing.iter().chain(others).copied().collect(),
        }
    }

    #[test]
    fn a_counter_moves_ahead_of_other_filters_only_when_it_must() {
        let first = |survey: Survey| survey.priority_in_order(Order::First);
        assert_eq!(first(survey(None, &[], &[1])), Some(29_000));
        assert_eq!(first(survey(None, &[49_152], &[])), Some(29_000));
        assert_eq!(first(survey(Some(29_000), &[50, 70], &[49])), Some(48));
        assert_eq!(first(survey(Some(48), &[70], &[])), Some(48));
        assert_eq!(first(survey(Some(48), &[48], &[])), Some(47));
        assert_eq!(first(survey(Some(48), &[1], &[])), None);
    }

    #[test]
    fn the_reflector_moves_behind_other_filters() {
        let last = |survey: Survey| survey.priority_in_order(Order::Last);
        assert_eq!(last(survey(None, &[1, 49_152], &[])), Some(65_000));
        assert_eq!(last(survey(Some(65_000), &[65_100], &[])), Some(65_101));
        assert_eq!(last(survey(Some(65_000), &[65_535], &[])), None);
    }
}
