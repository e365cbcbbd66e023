//! Whose requests are answered, and how many.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::sync::Arc;

use ipnet::IpNet;
use srpm_config as config;
use srpm_config::{Authentication, Config};
use srpm_dataplane::{Audience, IfIndex, KernelReflector, Topology};
use srpm_plan::Links;
use srpm_plan::labels::PrefixSids;
use srpm_protocol::mpls::Label;
use srpm_protocol::rate_limit::RateLimit;
use srpm_protocol::time::Monotonic;
use srpm_topology::Directory;
use srpm_view::Refusal;

use super::refusals::{RecentRefusals, Refused, Requests};

/// Who is asking.
pub(super) struct Origin {
    /// An RFC 6374 query may name none.
    pub source: Option<IpAddr>,
    pub interface: IfIndex,
    pub adjacent: bool,
}

/// What is being asked for.
#[derive(Clone, Copy)]
pub(super) enum Service {
    Stamp {
        port: u16,
        customers_vrf: Option<IfIndex>,
    },
    /// Declaring a Tree-SID is enough to have the queries under it answered.
    Rfc6374 {
        is_leaf: bool,
    },
    LspPing,
}

pub(super) fn is_unicast(address: IpAddr) -> bool {
    let is_broadcast = matches!(address, IpAddr::V4(address) if address.is_broadcast());
    !(address.is_unspecified() || address.is_multicast() || is_broadcast)
}

pub(crate) struct Admission {
    pub settings: config::Responder,
    pub refusals: RecentRefusals,
    pub routers: Arc<Directory>,
    /// The measured interfaces, each with the authentication of its profile.
    measured: BTreeMap<IfIndex, Option<Authentication>>,
    /// Where unlabelled probes are answered, beside the default VRF.
    vrfs: BTreeSet<IfIndex>,
    /// Merged and in order, for a binary search.
    allowed: Vec<IpNet>,
    /// Measured neighbours share one limit and all other senders another, so that a flood from
    /// elsewhere cannot fail a link.
    neighbours: RateLimit,
    others: RateLimit,
}

impl Admission {
    pub(super) fn new(config: &Config, links: &Links, topology: &Topology) -> Self {
        let settings = config.responder.clone();
        let index_of = |name: &String| Some(topology.interface_named(name)?.index);
        let measured = links.iter().filter_map(|(name, line)| {
            let profile = config.profile(line.profile.as_deref());
            Some((
                index_of(name)?,
                profile.and_then(|profile| profile.stamp.authentication.clone()),
            ))
        });
        Self {
            measured: measured.collect(),
            vrfs: settings.vrfs.iter().filter_map(index_of).collect(),
            allowed: IpNet::aggregate(&settings.allow.iter().copied().collect()),
            neighbours: RateLimit::per_second(settings.rate_limit),
            others: RateLimit::per_second(settings.rate_limit),
            refusals: RecentRefusals::default(),
            routers: Arc::default(),
            settings,
        }
    }

    /// An unrelated change must not refill the rate limits.
    pub(super) fn update(&mut self, config: &Config, links: &Links, topology: &Topology) {
        let old = std::mem::replace(self, Self::new(config, links, topology));
        self.routers = old.routers;
        if old.settings.rate_limit == self.settings.rate_limit {
            (self.neighbours, self.others) = (old.neighbours, old.others);
        }
        // A changed line may be the one that a refusal asked for.
        if (&old.settings, &old.measured) == (&self.settings, &self.measured) {
            self.refusals = old.refusals;
        }
    }

    pub(super) fn admit(
        &mut self,
        origin: &Origin,
        service: Service,
        kernel: Option<&KernelReflector>,
        now: Monotonic,
    ) -> Result<Audience, Refusal> {
        self.judge(origin, service, kernel, now)
            .inspect_err(|&why| {
                let requests = match service {
                    Service::Stamp { customers_vrf, .. } => {
                        customers_vrf.map_or(Requests::Stamp, |_| Requests::StampInVrf)
                    }
                    Service::Rfc6374 { .. } => Requests::Rfc6374,
                    Service::LspPing => Requests::LspPing,
                };
                let refused = Refused {
                    source: origin.source,
                    is_adjacent: origin.adjacent,
                    at: now,
                };
                self.refusals.record(requests, why, refused);
            })
    }

    pub(super) fn failed_authentication(&mut self, source: IpAddr, now: Monotonic) {
        let refused = Refused {
            source: Some(source),
            is_adjacent: false,
            at: now,
        };
        (self.refusals).record(Requests::Stamp, Refusal::Unauthenticated, refused);
    }

    fn judge(
        &mut self,
        origin: &Origin,
        service: Service,
        kernel: Option<&KernelReflector>,
        now: Monotonic,
    ) -> Result<Audience, Refusal> {
        let (audience, limit) = if self.is_neighbour(origin) {
            (Audience::Neighbours, &mut self.neighbours)
        } else {
            self.check_stranger(origin, service)?;
            (Audience::Others, &mut self.others)
        };
        let is_admitted = match kernel {
            Some(kernel) => kernel.admits(audience, *limit, now),
            None => limit.admits(now),
        };
        is_admitted.then_some(audience).ok_or(Refusal::RateLimited)
    }

    /// Whether the `responder` lines admit this sender, were it not a measured neighbour.
    pub(super) fn check_stranger(&self, origin: &Origin, service: Service) -> Result<(), Refusal> {
        let is_enabled = match service {
            Service::Stamp {
                port,
                customers_vrf,
            } => {
                let is_reflector = port == self.settings.stamp_port;
                match customers_vrf {
                    Some(vrf) => {
                        self.vrfs.contains(&vrf) && (is_reflector || self.is_receiver_port(port))
                    }
                    None => {
                        (self.settings.answers_stamp() && is_reflector)
                            || Some(port) == self.settings.one_way_port
                    }
                }
            }
            Service::Rfc6374 { is_leaf } => self.settings.rfc6374 || is_leaf,
            Service::LspPing => self.settings.lsp_ping,
        };
        if !is_enabled {
            return Err(Refusal::NotEnabled);
        }
        let is_open = self.allowed.is_empty() && !self.settings.known_routers;
        let is_allowed = is_open || origin.source.is_none_or(|it| self.allows(it));
        is_allowed.then_some(()).ok_or(Refusal::NotAllowed)
    }

    /// Return labels could aim the reply at anyone, so they need an `allow` line, unless they are
    /// the source's own Prefix SID. A query need not name its source (RFC 9779 §6.1). Then the lines
    /// must cover every source, or the router at which the labels end.
    pub(super) fn may_return_on(
        &self,
        labels: &[Label],
        origin: &Origin,
        sids: &PrefixSids,
    ) -> bool {
        let Some(source) = origin.source else {
            let far_end = labels.last().and_then(|&sid| sids.owner(sid));
            return self.allows_everyone() || far_end.is_some_and(|it| self.allows(it));
        };
        self.allows(source) || matches!(labels, &[sid] if sids.owner(sid) == Some(source))
    }

    /// A measured link's probes use the authentication of its profile, and all others use the
    /// responder's.
    pub(super) fn authentication(
        &self,
        origin: &Origin,
        is_to_link: bool,
    ) -> Option<&Authentication> {
        let of_link = self
            .measured
            .get(&origin.interface)
            .filter(|_| origin.adjacent && is_to_link);
        of_link.unwrap_or(&self.settings.authentication).as_ref()
    }

    /// Nothing is answered on the one-way port, unless that is also the reflector's port and the
    /// probe is from a measured neighbour.
    pub(super) fn only_receives(&self, port: u16, origin: &Origin) -> bool {
        let is_link_probe = self.is_neighbour(origin) && port == self.settings.stamp_port;
        self.is_receiver_port(port) && !is_link_probe
    }

    fn is_receiver_port(&self, port: u16) -> bool {
        let is_reflector = self.settings.answers_stamp() && port == self.settings.stamp_port;
        self.settings.one_way_port == Some(port) && !is_reflector
    }

    pub(super) fn has_measured_links(&self) -> bool {
        !self.measured.is_empty()
    }

    pub(super) fn is_neighbour(&self, origin: &Origin) -> bool {
        origin.adjacent && self.measured.contains_key(&origin.interface)
    }

    /// A query without a source has no address family either, so one family is enough.
    fn allows_everyone(&self) -> bool {
        let ends = [self.allowed.first(), self.allowed.last()];
        ends.into_iter().flatten().any(|it| it.prefix_len() == 0)
    }

    pub(super) fn allows(&self, address: IpAddr) -> bool {
        let after = self
            .allowed
            .partition_point(|prefix| prefix.network() <= address);
        self.allowed[..after]
            .last()
            .is_some_and(|prefix| prefix.contains(&address))
            || (self.settings.known_routers && self.routers.is_of_router(address))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use srpm_dataplane::Interface;

    fn admission(lines: &[&str]) -> Admission {
        let mut topology = Topology::default();
        topology.insert_interface(Interface::new(IfIndex(2), "eth0"));
        let config = Config::from_lines(lines).unwrap();
        Admission::new(&config, &config.interfaces, &topology)
    }

    fn ask(admission: &mut Admission, source: &str, adjacent: bool) -> Result<(), Refusal> {
        let origin = Origin {
            source: source.parse().ok(),
            interface: IfIndex(2),
            adjacent,
        };
        admission
            .admit(
                &origin,
                Service::Stamp {
                    port: 862,
                    customers_vrf: None,
                },
                None,
                Monotonic::default(),
            )
            .map(drop)
    }

    #[test]
    fn a_measured_interface_answers_its_neighbour_alone() {
        let mut admission = admission(&["interface eth0"]);
        assert_eq!(ask(&mut admission, "10.0.0.2", true), Ok(()));
        assert_eq!(
            ask(&mut admission, "192.0.2.1", false),
            Err(Refusal::NotEnabled)
        );
    }

    #[test]
    fn allow_lines_admit_their_prefixes_in_both_families() {
        let allow = ["10.0.0.0/8", "10.1.0.0/16", "192.0.2.0/24", "2001:db8::/32"];
        let mut lines = allow
            .map(|prefix| format!("responder allow {prefix}"))
            .to_vec();
        lines.push("responder stamp".into());
        let mut admission = admission(&lines.iter().map(String::as_str).collect::<Vec<_>>());
        for source in ["10.200.0.1", "192.0.2.255", "2001:db8::1"] {
            assert_eq!(ask(&mut admission, source, false), Ok(()), "{source}");
        }
        for source in ["9.0.0.1", "11.0.0.1", "::1", "2001:db9::1"] {
            assert_eq!(
                ask(&mut admission, source, false),
                Err(Refusal::NotAllowed),
                "{source}"
            );
        }
    }

    #[test]
    fn a_flood_from_afar_leaves_the_neighbours_their_rate() {
        let mut admission = admission(&[
            "interface eth0",
            "responder stamp",
            "responder rate-limit 1",
        ]);
        assert_eq!(ask(&mut admission, "192.0.2.1", false), Ok(()));
        assert_eq!(
            ask(&mut admission, "192.0.2.1", false),
            Err(Refusal::RateLimited)
        );
        assert_eq!(ask(&mut admission, "10.0.0.2", true), Ok(()));
    }
}
