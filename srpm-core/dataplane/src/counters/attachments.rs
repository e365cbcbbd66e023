//! Keeping the programs on the wanted interfaces, and on no others.

use std::collections::{BTreeMap, BTreeSet};

use std::{io, mem};

use aya::Ebpf;
use libc::{IFLA_INFO_SLAVE_KIND, IFLA_LINKINFO, IFLA_XDP};

use rtnetlink::packet_route::link::LinkLayerType;

use super::layout::Device;
use super::table::{ByNumber, Table};
use crate::IfIndex;
use crate::ebpf::filter::{Filter, Place};
use crate::ebpf::is_gone;
use crate::netlink::{links, wire};

/// From `linux/if_link.h`: the program in generic mode.
const IFLA_XDP_SKB_PROG_ID: u16 = 6;

pub struct Description {
    pub device: Device,
    pub xdp_program: Option<u32>,
}

pub struct Attachments {
    filters: [Filter; 2],
    /// The programs do nothing on a device that is not here.
    devices: Table<ByNumber<Device>>,
    states: BTreeMap<IfIndex, Result<(), String>>,
    has_swept: bool,
}

impl Attachments {
    pub fn load(object: &mut Ebpf) -> io::Result<Self> {
        Ok(Self {
            filters: [
                Filter::load(object, "srpm_ingress", Place::FIRST_ON_INGRESS)?,
                Filter::load(object, "srpm_egress", Place::FIRST_ON_EGRESS)?,
            ],
            devices: Table::new(object, "devices")?,
            states: BTreeMap::new(),
            has_swept: false,
        })
    }

    pub fn state(&self, interface: IfIndex) -> Option<&Result<(), String>> {
        self.states.get(&interface)
    }

    pub fn reconcile(&mut self, wanted: &BTreeSet<IfIndex>) {
        let mut unwanted: BTreeSet<_> = mem::take(&mut self.states).into_keys().collect();
        if !self.has_swept {
            // A process that was killed may have left filters anywhere.
            self.has_swept = links::all().map(|all| unwanted.extend(all)).is_ok();
        }
        for &interface in unwanted.difference(wanted) {
            self.detach(interface);
        }
        for &interface in wanted {
            let state = match self.attach(interface) {
                Err(error) if is_gone(&error) => continue,
                result => result.map_err(|error| format!("cannot attach the counters: {error}")),
            };
            self.states.insert(interface, state);
        }
        let states = &self.states;
        (self.devices).retain(|&index| states.contains_key(&IfIndex(index)));
    }

    fn attach(&mut self, interface: IfIndex) -> io::Result<()> {
        let Some(Description { device, .. }) = describe(interface)? else {
            return Ok(());
        };
        self.devices.set(interface.0, device)?;
        (self.filters.iter()).try_for_each(|filter| filter.install(interface))
    }

    fn detach(&self, interface: IfIndex) {
        self.filters
            .iter()
            .for_each(|filter| filter.detach(interface));
    }
}

impl Drop for Attachments {
    fn drop(&mut self) {
        for &interface in self.states.keys() {
            self.detach(interface);
        }
    }
}

/// `None` for the loopback device, which a packet passes again after each label that is popped.
pub fn describe(interface: IfIndex) -> io::Result<Option<Description>> {
    let (kind, attributes) = links::get(interface)?;
    let ethernet_length = match kind {
        LinkLayerType::Loopback => return Ok(None),
        LinkLayerType::Ether => libc::ETH_HLEN as u32,
        _ => 0,
    };

    let nested = |outer, inner| wire::attribute(wire::attribute(&attributes, outer)?, inner);
    let master = nested(IFLA_LINKINFO, IFLA_INFO_SLAVE_KIND);
    // Any master but a VRF sees its ports' labelled packets too.
    let counts_psids = master.is_none_or(|kind| kind == b"vrf\0").into();
    Ok(Some(Description {
        device: Device {
            ethernet_length,
            counts_psids,
        },
        xdp_program: nested(IFLA_XDP, IFLA_XDP_SKB_PROG_ID).and_then(wire::number),
    }))
}
