//! Keeping the programs on the wanted interfaces, and on no others.

use std::collections::{BTreeMap, BTreeSet};
use std::task::Poll;
use std::time::Duration;
use std::{io, mem};

use aya::Ebpf;
use libc::{IFLA_INFO_SLAVE_KIND, IFLA_LINKINFO, IFLA_XDP};

use rtnetlink::packet_route::link::LinkLayerType;

use super::TrafficDirection;
use super::layout::Device;
use super::table::{ByNumber, Table};
use crate::IfIndex;
use crate::ebpf::{Classifier, Place, TcChanges, is_gone};
use crate::netlink::{links, psid_device, wire};

/// From `linux/if_link.h`: the program in generic mode.
const IFLA_XDP_SKB_PROG_ID: u16 = 6;

const LOOPBACK: Device = Device {
    ethernet_length: libc::ETH_HLEN as u32,
    counts_psids: 0,
    is_loopback: 1,
};

pub struct Description {
    pub device: Device,
    pub xdp_program: Option<u32>,
}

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

    fn reconcile(&mut self, devices: &mut Table<ByNumber<Device>>) {
        for &interface in self.interfaces().difference(&self.wanted.clone()) {
            self.detach(interface);
        }
        for interface in self.wanted.clone() {
            self.attach(interface, devices);
        }
    }

    fn attach(&mut self, interface: IfIndex, devices: &mut Table<ByNumber<Device>>) {
        let mut attach = || {
            let device = describe(interface)?.map_or(LOOPBACK, |found| found.device);
            devices.set(interface.0, device)?;
            self.program.attach(interface)
        };
        let state = match attach() {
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
    /// The programs do nothing on a device that is not in this table.
    devices: Table<ByNumber<Device>>,
    has_swept: bool,
    is_reconciled: bool,
}

impl Attachments {
    pub fn load(object: &mut Ebpf) -> io::Result<Self> {
        Ok(Self {
            ingress: Side::load(object, "srpm_ingress", Place::FIRST_ON_INGRESS)?,
            egress: Side::load(object, "srpm_egress", Place::FIRST_ON_EGRESS)?,
            devices: Table::new(object, "devices")?,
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
        for side in [&mut self.ingress, &mut self.egress] {
            for interface in side.interfaces() {
                if is_idle && side.program.is_stale(interface, changes) {
                    side.attach(interface, &mut self.devices);
                }
            }
        }
        is_idle
    }

    fn await_links(&mut self, timeout: Duration) -> bool {
        self.ingress.program.advance(timeout) & self.egress.program.advance(timeout)
    }

    fn reconcile(&mut self) {
        self.ingress.reconcile(&mut self.devices);
        self.egress.reconcile(&mut self.devices);
        let sides = [&self.ingress, &self.egress];
        self.has_swept = self.has_swept || sides.iter().all(|side| side.program.sweep().is_ok());
        let is_used = |index| sides.iter().any(|it| it.states.contains_key(&index));
        self.devices.retain(|&index| is_used(IfIndex(index)));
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
        },
        xdp_program: nested(IFLA_XDP, IFLA_XDP_SKB_PROG_ID).and_then(wire::number),
    }))
}
