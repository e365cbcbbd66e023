//! What LSP Ping checks a FEC against: this router's PSIDs, and what its IGPs know.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use ipnet::IpNet;
use srpm_config::{Config, Psid, PsidPath};
use srpm_dataplane::Topology;
use srpm_protocol::lsp_ping::{
    Adjacency, CandidatePath, Fec, Igp, Link, NodeId, Originator, PsidFec,
};
use srpm_protocol::mpls::Label;

use crate::address::is_endpoint_of;
use crate::policies::Origin;
use crate::reports::{self, IgpReport, Reports};

/// The Protocol-Origin of a configured candidate path (RFC 9857 §8.4).
const CONFIGURED: u8 = 3;

#[derive(Debug, Default)]
pub struct Fecs {
    pub isis: Option<IgpReport>,
    pub ospf: Option<IgpReport>,
    psid_lines: BTreeMap<Label, Vec<(PsidPath, Psid)>>,
}

impl Fecs {
    pub fn new(config: &Config, topology: &Topology, reports: &Reports) -> Self {
        let mut psid_lines = BTreeMap::<_, Vec<_>>::new();
        for (&path, &psid) in &config.psids {
            if is_endpoint_of(&path, |address| topology.is_local(address)) {
                psid_lines.entry(psid.label).or_default().push((path, psid));
            }
        }
        Self {
            isis: reports.isis.clone(),
            ospf: reports.ospf.clone(),
            psid_lines,
        }
    }

    pub fn igps(&self) -> impl Iterator<Item = (Igp, &IgpReport)> {
        let igps = [(Igp::Isis, &self.isis), (Igp::Ospf, &self.ospf)].into_iter();
        igps.filter_map(|(igp, report)| Some((igp, report.as_ref()?)))
    }

    /// The prefix's SID for algorithm 0, as an incoming label at this router.
    pub fn prefix_sid(&self, prefix: IpNet) -> Option<Label> {
        let mut sids = self.igps().flat_map(|(_, report)| &report.prefix_sids);
        Label::new(
            sids.find(|sid| sid.prefix == prefix && sid.algorithm == 0)?
                .label,
        )
    }

    pub fn of_prefix_sid(&self, label: Label) -> Option<Fec> {
        self.igps().find_map(|(igp, report)| {
            let prefix = report
                .prefix_sids
                .iter()
                .find(|sid| sid.label == label.get())?
                .prefix;
            Some(Fec::Prefix { prefix, igp })
        })
    }

    /// The FEC of one of this router's own Adjacency SIDs.
    pub fn of_adjacency_sid(&self, label: Label) -> Option<Fec> {
        self.igps().find_map(|(_, report)| {
            let sid = report
                .adjacency_sids
                .iter()
                .find(|sid| sid.label == label.get())?;
            let link = match sid.local_address.zip(sid.remote_address) {
                Some((local, remote)) => Link::Numbered { local, remote },
                None => Link::Unnumbered {
                    local: sid.index,
                    remote: 0,
                },
            };
            Some(Fec::Adjacency(Adjacency {
                link,
                advertising: report.router_id?.into(),
                receiving: sid.neighbor.into(),
            }))
        })
    }

    /// The lines by which this router is the endpoint of that PSID.
    pub fn psid_lines(&self, label: Label) -> &[(PsidPath, Psid)] {
        self.psid_lines.get(&label).map_or(&[], Vec::as_slice)
    }
}

impl From<reports::NodeId> for NodeId {
    fn from(id: reports::NodeId) -> Self {
        match id {
            reports::NodeId::Isis(system) => Self::Isis(system),
            reports::NodeId::Ospf(router) => Self::Ospf(router),
        }
    }
}

/// The FEC of a `psid` line. pathd's own discriminator changes at each start, so a configured path
/// uses its preference instead. Values on the line override both that and a controller's `origin`.
pub fn psid_fec(path: &PsidPath, psid: &Psid, origin: Option<Origin>) -> PsidFec {
    let originator = psid
        .originator_address
        .or(origin.and_then(|origin| origin.originator_address));
    PsidFec {
        headend: path.headend,
        color: path.color,
        endpoint: path.endpoint,
        candidate: path.preference.map(|preference| CandidatePath {
            protocol_origin: psid
                .protocol_origin
                .or(origin.map(|origin| origin.protocol))
                .unwrap_or(CONFIGURED),
            originator: Originator::new(
                psid.originator_asn.unwrap_or(0),
                originator.unwrap_or(Ipv4Addr::UNSPECIFIED.into()),
            ),
            discriminator: psid
                .discriminator
                .or(origin.map(|origin| origin.discriminator))
                .unwrap_or(preference),
            segment_list_id: path.segment_list_id,
        }),
    }
}
