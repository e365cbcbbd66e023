//! Mistakes in the router's setup that no session shows, because each line alone is valid.

use std::collections::{BTreeMap, BTreeSet};

use srpm_config::{Authentication, DEFAULT_PROFILE, PolicyKey};
use srpm_dataplane::{IfIndex, Interface};
use srpm_plan::HeadendPolicy;
use srpm_view::{Remark, Severity};

use super::Snapshot;

impl Snapshot<'_> {
    pub(super) fn mistakes(&self) -> Vec<Remark> {
        let mut all = self.links_that_drop_labels();
        all.extend(self.links_left_out());
        all.extend(self.groups_without_links());
        all.extend(self.idle_lines());
        all.extend(self.key_chain_mistakes());
        all
    }

    pub(super) fn policy_mistakes(&self, key: PolicyKey, policy: &HeadendPolicy) -> Vec<Remark> {
        let paths = &policy.candidates;
        let has_path = paths.iter().any(|it| !it.labels.is_empty());
        let severity = if has_path {
            Severity::Warning
        } else {
            Severity::Fault
        };
        let uncomputed = paths
            .iter()
            .filter(|it| it.constraints.is_some() && it.labels.is_empty());
        let uncomputed = uncomputed.filter(|_| self.config.compute.is_none()).map(|path| {
            let cause = format!(
                "nothing computes the dynamic candidate of preference {}: there is no `compute` \
                 line, and no PCE has given it a list",
                path.preference
            );
            Remark::new(severity, cause).with_fix("add `compute`, or connect a PCE")
        });
        let mut all = Vec::from_iter(uncomputed);
        // The default profile serves every policy, also those that are meant to have one path.
        let plan = paths
            .first()
            .and_then(|it| self.sessions.get(&it.session))
            .map(|it| &it.plan);
        let has_own_profile = plan.is_some_and(|it| it.profile_name != DEFAULT_PROFILE);
        if paths.len() == 1 && has_own_profile && plan.is_some_and(|it| it.profile.failover.is_on())
        {
            let remark =
                Remark::warning("`failover` has no second candidate path to move the data to");
            all.push(remark.with_fix("add a candidate path with a lower preference"));
        }
        let has_standby = paths.iter().skip(1).any(|it| it.constraints.is_some());
        if self.config.standbys.contains_key(&key) && !has_standby {
            let remark =
                Remark::warning("`compute standby` finds no less preferred dynamic candidate");
            all.push(remark.with_fix("add `candidate-path preference N name NAME dynamic`"));
        }
        all
    }

    /// The links on which an IGP is active, each with whether that has Segment Routing.
    fn igp_links(&self) -> impl Iterator<Item = (&Interface, bool)> {
        let mut links = BTreeMap::<IfIndex, bool>::new();
        for (_, igp) in self.reports.igps() {
            for link in igp.interfaces.iter().filter(|it| !it.passive) {
                *links.entry(IfIndex(link.index)).or_default() |= !igp.prefix_sids.is_empty();
            }
        }
        let topology = self.host.topology();
        (links.into_iter())
            .filter_map(|(index, has_sr)| Some((topology.interface(index)?, has_sr)))
            .filter(|(link, _)| !link.loopback && !link.is_vrf)
    }

    fn links_that_drop_labels(&self) -> Vec<Remark> {
        let drops = |link: &Interface| self.host.topology().drops_labelled_packets(link.index);
        let links = self
            .igp_links()
            .filter(|&(link, has_sr)| has_sr && drops(link));
        let remark = |(Interface { name, .. }, _): (&Interface, _)| {
            // sysctl takes a dot for a separator, and a slash for a dot.
            let setting = format!("net.mpls.conf.{}.input", name.replace('.', "/"));
            Remark::fault(format!(
                "{name} is in an IGP with Segment Routing, but drops every labelled packet, since \
                 {setting} is 0"
            ))
            .with_fix(format!("`sysctl -w {setting}=1`"))
        };
        links.map(remark).collect()
    }

    /// The IGP compares links, so one that is treated unlike the others skews every path.
    fn links_left_out(&self) -> Vec<Remark> {
        let has_cost = |link: &Interface| {
            let session = self.sessions.get(&format!("link-{}", link.name));
            session.map(|it| it.plan.profile.sets_cost)
        };
        let links = Vec::from_iter(
            self.igp_links()
                .map(|(link, _)| (&link.name, has_cost(link))),
        );
        let best = links.iter().filter_map(|it| it.1).max();
        let remark = |(name, has_cost)| match (has_cost, best?) {
            (None, any_has_cost) => {
                let effect = match any_has_cost {
                    true => "it keeps its configured cost, which may draw traffic to it",
                    false => "no path by delay or loss can use it",
                };
                let cause = format!(
                    "{name} is in the IGP and is not measured while other links are, so {effect}"
                );
                Some(
                    Remark::warning(cause)
                        .with_fix(format!("add `interface {name}`, or `interface all`")),
                )
            }
            (Some(false), true) => {
                let cause = format!(
                    "{name} keeps its configured cost while other links have measured ones, which \
                     may draw traffic to it"
                );
                Some(
                    Remark::warning(cause)
                        .with_fix("add `cost` to its profile, unless that is meant"),
                )
            }
            _ => None,
        };
        links.into_iter().filter_map(remark).collect()
    }

    fn groups_without_links(&self) -> impl Iterator<Item = Remark> {
        let groups = self.config.interface_groups.keys();
        groups.filter_map(|pattern| match pattern {
            Some(pattern) => {
                let mut interfaces = self.host.topology().interfaces();
                (!interfaces.any(|it| pattern.matches(&it.name))).then(|| {
                    Remark::warning(format!(
                        "`interface all matching {pattern}` fits no interface"
                    ))
                    .with_fix("compare the pattern with `ip link`")
                })
            }
            None => self.igp_links().next().is_none().then(|| {
                Remark::warning(
                    "`interface all` finds no link on which an IGP with `-M srpm` is active",
                )
                .with_fix("run the IGP on the links, or use `interface all matching PATTERN`")
            }),
        })
    }

    /// Lines that do nothing without another.
    fn idle_lines(&self) -> impl Iterator<Item = Remark> {
        let (config, responder) = (self.config, &self.config.responder);
        let answers = responder.answers_stamp()
            || responder.rfc6374
            || responder.lsp_ping
            || responder.one_way_port.is_some()
            || !responder.vrfs.is_empty();
        let allows_in_vain = (!responder.allow.is_empty() && !answers).then(|| {
            Remark::warning("`responder allow` turns no responder on, and no other line does")
                .with_fix("add `responder stamp`, `responder rfc6374` or `responder lsp-ping`")
        });
        let standby_in_vain =
            (!config.standbys.is_empty() && config.compute.is_none()).then(|| {
                Remark::warning("`compute standby` does nothing by itself")
                    .with_fix("add `compute`")
            });
        let is_vrf =
            |name: &str| (self.host.topology().interface_named(name)).is_some_and(|it| it.is_vrf);
        let missing_vrfs = responder
            .vrfs
            .iter()
            .filter(move |it| !is_vrf(it))
            .map(|name| {
                Remark::warning(format!(
                    "`responder stamp vrf {name}` names a VRF that does not exist"
                ))
                .with_fix("create it, or correct the name")
            });
        allows_in_vain
            .into_iter()
            .chain(standby_in_vain)
            .chain(missing_vrfs)
    }

    fn key_chain_mistakes(&self) -> impl Iterator<Item = Remark> {
        let (chains, of_responder) = (
            &self.config.key_chains,
            &self.config.responder.authentication,
        );
        let of_profiles =
            (self.config.profiles.values()).map(|it| &it.settings.stamp.authentication);
        let used = BTreeSet::from_iter(
            of_profiles
                .chain([of_responder])
                .flatten()
                .map(|it| &it.key_chain),
        );
        let unused = chains
            .keys()
            .filter(move |it| !used.contains(it))
            .map(|name| {
                Remark::warning(format!(
                    "no line uses key chain {name}, so it authenticates nothing"
                ))
                .with_fix(format!(
                    "add `authentication key-chain {name}` to a profile or to `responder stamp`"
                ))
            });
        let missing = of_responder
            .iter()
            .filter(|it| !chains.contains_key(&it.key_chain));
        unused.chain(missing.map(|Authentication { key_chain, .. }| {
            Remark::fault(format!(
                "the responder's key chain {key_chain} does not exist, so it verifies no probe"
            ))
            .with_fix(format!(
                "add `key-chain {key_chain} key 1 secret TEXT`, or correct the name"
            ))
        }))
    }
}
