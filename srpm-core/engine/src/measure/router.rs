//! This router, as LSP Ping's validation sees it.

use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;
use srpm_dataplane::{IfIndex, LabelHop};
use srpm_plan::labels::{ends_here, psid_fec, router_address};
use srpm_plan::reports::IgpReport;
use srpm_protocol::lsp_ping::{
    self, IgpNode, Interface, NextHop, Operation, PrefixSid, PsidFec, Router,
};
use srpm_protocol::mpls::Label;

use super::ecmp_hash::EcmpHash;
use crate::host::{Echo, Host};

pub(crate) struct ThisRouter<'a> {
    host: &'a Host,
    packet: &'a Echo<'a>,
}

impl<'a> ThisRouter<'a> {
    pub(crate) fn reached_by(packet: &'a Echo<'a>, host: &'a Host) -> Self {
        Self { host, packet }
    }

    /// `None` if the kernel forwards the packet.
    pub(crate) fn arrival(&self) -> Option<lsp_ping::Arrival> {
        let entries = self
            .packet
            .stack
            .into_iter()
            .flat_map(|stack| stack.entries());
        lsp_ping::Arrival::new(entries, self)
    }

    /// An address of this router that the packet's sender can reach.
    pub(crate) fn address(&self) -> Option<IpAddr> {
        let Self { host, packet } = self;
        let like = Some(packet.headers.source.ip());
        let is_incoming = |index| index == packet.interface;
        router_address(host.topology(), &host.tables.prefix_sids, like, is_incoming)
    }

    fn interface_addresses(&self) -> impl Iterator<Item = IpAddr> {
        let interface = self.host.topology().interface(self.packet.interface);
        let addresses = interface.into_iter().flat_map(|found| &found.addresses);
        addresses.map(|address| address.local.addr())
    }
}

impl Router for ThisRouter<'_> {
    fn operation(&self, label: Label) -> Option<Operation> {
        let topology = self.host.topology();
        if ends_here(label, topology) {
            return Some(Operation::Pop);
        }
        let next_hop = |hop: &LabelHop| {
            let mtu = topology.interface(hop.interface).map_or(0, |link| link.mtu);
            NextHop {
                address: hop.via,
                mtu: mtu.try_into().unwrap_or(u16::MAX),
                labels: hop.labels.to_vec(),
            }
        };
        let next_hops = topology.label_route(label)?.next_hops.iter();
        Some(Operation::Switch(next_hops.map(next_hop).collect()))
    }

    fn psids(&self, label: Label) -> Vec<PsidFec> {
        // Data under a PSID that is refused or has no route is lost, so validation must fail too.
        if !self.host.tables.terminations.psids.contains(&label) {
            return Vec::new();
        }
        let lines = self.host.tables.fecs.psid_lines(label).iter();
        Vec::from_iter(lines.map(|(path, psid)| psid_fec(path, psid, None)))
    }

    fn prefix_sids(&self, prefix: IpNet) -> Vec<PrefixSid> {
        let of_igp = |(igp, report): (_, &IgpReport)| {
            let sids = report.prefix_sids.iter().filter(|sid| sid.prefix == prefix);
            Vec::from_iter(sids.filter_map(|sid| {
                Some(PrefixSid {
                    igp,
                    label: Label::new(sid.label)?,
                    is_own: sid.local,
                    no_php: sid.no_php,
                })
            }))
        };
        self.host.tables.fecs.igps().flat_map(of_igp).collect()
    }

    fn igp_nodes(&self) -> Vec<IgpNode> {
        let node = |(_, report): (_, &IgpReport)| {
            let neighbors = report.interfaces.iter().flat_map(|link| {
                let is_incoming = IfIndex(link.index) == self.packet.interface;
                let ids = link.neighbors.iter().filter_map(|neighbor| neighbor.id);
                ids.map(move |id| (id.into(), is_incoming))
            });
            Some(IgpNode {
                id: report.router_id?.into(),
                neighbors: neighbors.collect(),
            })
        };
        self.host.tables.fecs.igps().filter_map(node).collect()
    }

    fn interface(&self) -> Interface {
        let is_ipv4 = self.packet.headers.source.is_ipv4();
        let mut addresses = self.interface_addresses();
        match addresses.find(|address| address.is_ipv4() == is_ipv4) {
            Some(address) => Interface::at(address),
            None => Interface::Unnumbered {
                router: self.address().unwrap_or(Ipv4Addr::UNSPECIFIED.into()),
                index: self.interface_index(),
            },
        }
    }

    fn is_interface_address(&self, address: IpAddr) -> bool {
        self.interface_addresses().any(|ours| ours == address)
    }

    fn interface_index(&self) -> u32 {
        self.packet.interface.0
    }

    fn choose_next_hops(&self, stack: &[Label], destinations: &[IpAddr]) -> Option<Vec<usize>> {
        let (Self { host, packet }, &top) = (self, stack.first()?);
        // While a next hop is down, Linux's count of the live ones depends on the order of past
        // link events.
        if host.topology().has_unlisted_next_hops(top) {
            return None;
        }
        let next_hops = host.topology().label_route(top)?.next_hops.len();
        if next_hops == 1 {
            return Some(vec![0; destinations.len()]);
        }
        let source = packet.headers.source.ip();
        let hash = EcmpHash::new(stack, source, packet.ip_packet, host.kernel.release())?;
        let choose = |&destination| (hash.to(destination)? as usize).checked_rem(next_hops);
        destinations.iter().map(choose).collect()
    }
}
