//! Keeping the programs on the wanted interfaces, and on no others.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;
use std::task::Poll;
use std::time::Duration;
use std::{io, mem};

use aya::Ebpf;
use libc::{IFLA_INFO_SLAVE_KIND, IFLA_LINKINFO, IFLA_XDP};

use rtnetlink::packet_route::link::LinkLayerType;

use super::indexes::Bits;
use super::layout::{ALL_SHAPES, Device, SHAPES_WITH_INTERFACE};
use super::table::{ByNumber, Table};
use super::{Gap, TrafficDirection};
use crate::IfIndex;
use crate::ebpf::{Classifier, Hook, Inspector, Place, TcChanges, TcJournal, is_gone};
use crate::netlink::stacking::{self, Parent};
use crate::netlink::{links, psid_device, wire};

/// From `linux/if_link.h`: the program in generic mode.
const IFLA_XDP_SKB_PROG_ID: u16 = 6;

/// How many interfaces an inspection covers in turn, beside the one that it is for.
const INSPECTED_IN_TURN: usize = 32;

const LOOPBACK: Device = Device {
    ethernet_length: libc::ETH_HLEN as u32,
    counts_psids: 0,
    is_loopback: 1,
    stack_shapes: 0,
    is_ifb: 0,
    may_repeat: 0,
};

const IFB: Device = Device {
    is_ifb: 1,
    ..LOOPBACK
};

pub struct Description {
    pub device: Device,
    pub xdp_program: Option<u32>,
    parent: Option<Parent>,
}

/// Why a wanted interface is not in the table of devices.
type Undescribed = BTreeMap<IfIndex, io::Error>;

/// The program for one direction, and its state on each wanted interface.
struct Side {
    program: Classifier,
    wanted: BTreeSet<IfIndex>,
    states: BTreeMap<IfIndex, Result<(), String>>,
}

impl Side {
    fn load(object: &mut Ebpf, name: &'static str, place: Place) -> io::Result<Self> {
        Ok(Self {
            program: Classifier::load(object, name, place)?,
            wanted: BTreeSet::new(),
            states: BTreeMap::new(),
        })
    }

    fn reconcile(&mut self, undescribed: &Undescribed) {
        for &interface in self.interfaces().difference(&self.wanted.clone()) {
            self.detach(interface);
        }
        for interface in self.wanted.clone() {
            self.attach(interface, undescribed);
        }
    }

    fn attach(&mut self, interface: IfIndex, undescribed: &Undescribed) {
        match undescribed.get(&interface) {
            Some(error) if is_gone(error) => return self.detach(interface),
            Some(error) => {
                let state = Err(format!("cannot attach the counters: {error}"));
                self.states.insert(interface, state);
                return;
            }
            None => {}
        }
        let state = match self.program.attach(interface) {
            Poll::Pending => Err("the counters are being attached".to_owned()),
            Poll::Ready(Err(error)) if is_gone(&error) => return self.detach(interface),
            Poll::Ready(Err(error)) => Err(format!("cannot attach the counters: {error}")),
            Poll::Ready(Ok(())) => Ok(()),
        };
        self.states.insert(interface, state);
    }

    fn detach(&mut self, interface: IfIndex) {
        self.states.remove(&interface);
        self.program.detach(interface);
    }

    fn interfaces(&self) -> BTreeSet<IfIndex> {
        self.states.keys().copied().collect()
    }
}

pub struct Attachments {
    ingress: Side,
    egress: Side,
    /// The interfaces that either side wanted at the last reconciliation.
    attached: BTreeSet<IfIndex>,
    /// The programs do nothing on a device that is not in this table.
    devices: Table<ByNumber<Device>>,
    plain_devices: Bits,
    undescribed: Undescribed,
    inspector: Inspector,
    last_inspected: IfIndex,
    /// Open while the programs are filters.
    journal: Option<TcJournal>,
    has_swept: bool,
    is_reconciled: bool,
}

impl Attachments {
    pub fn load(object: &mut Ebpf) -> io::Result<Self> {
        Ok(Self {
            ingress: Side::load(object, "srpm_ingress", Place::FIRST_ON_INGRESS)?,
            egress: Side::load(object, "srpm_egress", Place::FIRST_ON_EGRESS)?,
            attached: BTreeSet::new(),
            devices: Table::new(object, "devices")?,
            plain_devices: Bits::new(object, "plain_devices")?,
            undescribed: Undescribed::new(),
            inspector: Inspector::new(),
            last_inspected: IfIndex(0),
            journal: None,
            has_swept: false,
            is_reconciled: true,
        })
    }

    pub fn has_tcx(&self) -> bool {
        self.ingress.program.has_tcx()
    }

    pub fn state(
        &self,
        interface: IfIndex,
        direction: TrafficDirection,
    ) -> Option<&Result<(), String>> {
        match direction {
            TrafficDirection::Received => self.ingress.states.get(&interface),
            TrafficDirection::Sent => self.egress.states.get(&interface),
        }
    }

    pub fn want(&mut self, receiving: BTreeSet<IfIndex>, sending: BTreeSet<IfIndex>) {
        (self.ingress.wanted, self.egress.wanted) = (receiving, sending);
        self.is_reconciled = false;
    }

    /// Attaches and detaches what is due. True if nothing is left for the next call.
    pub fn advance(&mut self, changes: &TcChanges, timeout: Duration) -> bool {
        // The attaching thread holds a kernel lock that every query about an interface needs.
        if !self.await_links(timeout) {
            return false;
        }
        if !mem::replace(&mut self.is_reconciled, true) {
            self.reconcile();
        }
        let is_idle = self.await_links(timeout);
        if is_idle {
            self.restore(changes);
        }
        is_idle
    }

    /// Acts on every change of tc filters up to now.
    pub fn catch_up(&mut self) {
        let mut changes = TcChanges::default();
        if let Some(journal) = &mut self.journal {
            journal.add_to(&mut changes);
        }
        if !changes.is_empty() {
            self.restore(&changes);
        }
    }

    /// Puts back the programs that are out of place, as far as that is known.
    fn restore(&mut self, changes: &TcChanges) {
        let mut changes = changes.clone();
        if let Some(journal) = &mut self.journal {
            journal.add_to(&mut changes);
        }
        for side in [&mut self.ingress, &mut self.egress] {
            let is_stale = |it: &IfIndex| side.program.is_stale(*it, &changes);
            for interface in Vec::from_iter(side.states.keys().copied().filter(is_stale)) {
                // A device takes its filters with it, which is no gap.
                match links::get(interface) {
                    Err(error) if is_gone(&error) => side.detach(interface),
                    _ => side.attach(interface, &self.undescribed),
                }
            }
        }
    }

    /// Finds the TCX programs that are out of place.
    pub fn inspect(&mut self, interface: Option<IfIndex>) {
        if !self.has_tcx() || self.attached.is_empty() {
            return;
        }
        let last = self.last_inspected;
        let later = (self.attached).range((Bound::Excluded(last), Bound::Unbounded));
        let in_turn = later.chain(self.attached.range(..=last)).copied();
        let mut interfaces = Vec::from_iter(in_turn.take(INSPECTED_IN_TURN));
        self.last_inspected = interfaces.last().copied().unwrap_or(last);
        interfaces.extend(interface.filter(|it| !interfaces.contains(it)));
        for (interface, hook, asked_at, programs) in self.inspector.list(interfaces) {
            let side = match hook {
                Hook::Ingress => &mut self.ingress,
                Hook::Egress => &mut self.egress,
            };
            side.program.inspected(interface, asked_at, &programs);
        }
    }

    pub fn take_gaps(&mut self) -> Vec<Gap> {
        let sides = [
            (TrafficDirection::Received, &mut self.ingress),
            (TrafficDirection::Sent, &mut self.egress),
        ];
        let gaps = sides.into_iter().flat_map(|(direction, side)| {
            let gaps = side.program.take_gaps().into_iter();
            gaps.map(move |(interface, cause)| Gap {
                interface,
                direction,
                cause,
            })
        });
        gaps.collect()
    }

    fn await_links(&mut self, timeout: Duration) -> bool {
        self.ingress.program.advance(timeout) & self.egress.program.advance(timeout)
    }

    fn reconcile(&mut self) {
        self.attached = &self.ingress.wanted | &self.egress.wanted;
        self.journal = match self.has_tcx() || self.attached.is_empty() {
            true => None,
            false => self.journal.take().or_else(|| TcJournal::open().ok()),
        };
        let described = self.describe_devices();
        self.ingress.reconcile(&self.undescribed);
        self.egress.reconcile(&self.undescribed);
        let sides = [&self.ingress, &self.egress];
        self.has_swept = self.has_swept || sides.iter().all(|side| side.program.sweep().is_ok());
        self.devices.retain(|&it| described.contains(&IfIndex(it)));
    }

    /// Fills the table of devices, so that a packet that passes several counts on one.
    fn describe_devices(&mut self) -> BTreeSet<IfIndex> {
        self.undescribed.clear();
        if self.attached.is_empty() {
            self.plain_devices.replace(std::iter::empty());
            return BTreeSet::new();
        }
        let ifbs = stacking::ifbs().unwrap_or_default();
        let mut devices = BTreeMap::from_iter(ifbs.iter().map(|&it| (it, IFB)));
        let mut parents = Vec::new();
        for &interface in self.attached.difference(&ifbs) {
            match describe(interface) {
                Ok(found) => {
                    parents.extend(found.as_ref().and_then(|it| it.parent));
                    devices.insert(interface, found.map_or(LOOPBACK, |it| it.device));
                }
                Err(error) => drop(self.undescribed.insert(interface, error)),
            }
        }
        for parent in parents {
            if let Some(device) = devices.get_mut(&parent.interface) {
                device.stack_shapes &= SHAPES_WITH_INTERFACE;
                device.counts_psids &= u32::from(!parent.is_taken_over);
            }
        }
        for (&interface, device) in &mut devices {
            device.may_repeat = (!ifbs.is_empty()).into();
            if let Err(error) = self.devices.set(interface.0, *device) {
                self.undescribed.insert(interface, error);
            }
        }
        let is_plain = |it: &Device| it.ethernet_length > 0 && it.is_loopback + it.may_repeat == 0;
        let plain = devices.iter().filter(|(_, device)| is_plain(device));
        self.plain_devices.replace(plain.map(|(index, _)| index.0));
        devices.into_keys().collect()
    }
}

/// `None` for `lo` and the PSID device, which a packet passes again after each label that is popped.
pub fn describe(interface: IfIndex) -> io::Result<Option<Description>> {
    let (kind, attributes) = links::get(interface)?;
    let ethernet_length = match kind {
        LinkLayerType::Loopback => return Ok(None),
        LinkLayerType::Ether if psid_device::is_an_end(&attributes) => return Ok(None),
        LinkLayerType::Ether => libc::ETH_HLEN as u32,
        _ => 0,
    };

    let nested = |outer, inner| wire::attribute(wire::attribute(&attributes, outer)?, inner);
    let master = nested(IFLA_LINKINFO, IFLA_INFO_SLAVE_KIND);
    // Any master except a VRF sees its ports' labelled packets too, and counts the PSIDs itself.
    let counts_psids = master.is_none_or(|kind| kind == b"vrf\0").into();
    Ok(Some(Description {
        device: Device {
            ethernet_length,
            counts_psids,
            is_loopback: 0,
            stack_shapes: ALL_SHAPES,
            is_ifb: 0,
            may_repeat: 0,
        },
        parent: stacking::parent(&attributes),
        xdp_program: nested(IFLA_XDP, IFLA_XDP_SKB_PROG_ID).and_then(wire::number),
    }))
}
