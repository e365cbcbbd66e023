//! Gives the BGP-LS speaker its neighbours and this router's values.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use srpm_config as config;
use srpm_dataplane::Topology;
use srpm_igp_export::bgp_ls::{Neighbor, OwnLink, Speaker};
use srpm_plan::Reports;
use tokio::runtime::Handle;

use crate::decide::advertising::{self, AdvertisedLink};

const _: () = assert!(config::MAX_BGP_PASSWORD_LENGTH == srpm_dataplane::MAX_TCP_KEY_LENGTH);

/// The speaker, with the runtime of the thread that its tasks run on.
pub(crate) struct RemoteSpeaker {
    pub speaker: Speaker,
    pub(super) runtime: Handle,
}

#[derive(Default)]
pub(crate) struct BgpLs {
    /// `None` in a simulation.
    pub remote: Option<RemoteSpeaker>,
    pub router_id: Option<Ipv4Addr>,
    pub has_neighbors: bool,
    /// Kept while this router has the address, since a new ID would reset every session.
    chosen_id: Option<Ipv4Addr>,
}

impl BgpLs {
    pub(crate) fn speaker(&self) -> Option<&Speaker> {
        Some(&self.remote.as_ref()?.speaker)
    }

    pub(crate) fn configure(&mut self, config: &config::BgpLs, topology: &Topology) {
        self.has_neighbors = !config.neighbors.is_empty();
        let kept = (self.chosen_id).filter(|&id| topology.is_local(id.into()));
        self.chosen_id = match self.has_neighbors {
            true => kept.or_else(|| highest_address(topology)),
            false => None,
        };
        self.router_id = config.router_id.or(self.chosen_id);
        let neighbors = config.neighbors.iter().map(|(&address, line)| Neighbor {
            address: SocketAddr::new(address, line.port),
            source: line.source,
            local_as: line.local_as,
            remote_as: line.remote_as,
            router_id: self.router_id,
            instance: config.instance,
            hold_seconds: line.hold_seconds,
            password: (line.password.as_ref()).map(|secret| secret.expose().to_vec().into()),
        });
        if let Some(RemoteSpeaker { speaker, runtime }) = &mut self.remote {
            let _context = runtime.enter();
            speaker.set_neighbors(neighbors);
        }
    }

    /// The operator's `link-params` win over measured values, as they do in the IGP.
    pub(crate) fn publish(&self, measured: &[AdvertisedLink], reports: &Reports) {
        let Some(speaker) = self.speaker().filter(|_| self.has_neighbors) else {
            return;
        };
        let own = |link: &AdvertisedLink| OwnLink {
            index: link.index.0,
            metrics: link.metrics,
            members: Vec::from_iter(link.members.iter().map(|&(at, metrics)| (at.0, metrics))),
        };
        let mut links = BTreeMap::from_iter(measured.iter().map(|it| (it.index.0, own(it))));
        for configured in reports.zebra.iter().flat_map(|zebra| &zebra.interfaces) {
            let link = links.entry(configured.index).or_default();
            link.index = configured.index;
            link.metrics = advertising::flooded(configured, link.metrics);
        }
        speaker.set_own_links(links.into_values().collect());
    }
}

/// The highest IPv4 address of a loopback interface, or else of any interface.
fn highest_address(topology: &Topology) -> Option<Ipv4Addr> {
    let interfaces = topology.interfaces().filter(|it| it.vrf.is_none());
    let addresses = interfaces.flat_map(|interface| {
        let addresses = interface.addresses.iter();
        addresses.filter_map(|address| match address.local.addr() {
            IpAddr::V4(v4) if !v4.is_loopback() => Some((interface.loopback, v4)),
            _ => None,
        })
    });
    addresses.max().map(|(_, address)| address)
}
