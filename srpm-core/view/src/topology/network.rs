//! Every router and every link.

use std::cmp::Reverse;
use std::fmt;
use std::net::Ipv4Addr;

use ipnet::IpNet;
use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::link::{self, Health, Link};
use crate::text::counted;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Network {
    pub sources: Vec<Source>,
    /// How many LSPs and LSAs were skipped, in all sources.
    pub malformed: usize,
    /// By name.
    pub routers: Vec<Router>,
    /// The worst first.
    pub links: Vec<Link>,
}

/// One IS-IS level or OSPF area.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Source {
    pub source: String,
    pub routers: usize,
    pub links: usize,
    pub malformed: usize,
    /// Some of it is still to come, or is beyond the limits.
    pub partial: bool,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Router {
    /// No two routers have the same.
    pub name: String,
    pub router_id: Option<Ipv4Addr>,
    pub system_id: Option<String>,
    /// It is this router.
    pub local: bool,
    pub overloaded: bool,
    pub srgb: Vec<LabelRange>,
    pub max_label_depth: Option<u8>,
    pub prefix_sids: Vec<PrefixSid>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LabelRange {
    pub first: u32,
    pub size: u32,
}

#[skip_serializing_none]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct PrefixSid {
    pub prefix: IpNet,
    pub algorithm: u8,
    /// As an incoming label at this router. `None` if it is outside this router's SRGB.
    pub label: Option<u32>,
}

impl Network {
    pub fn new(sources: Vec<Source>, mut routers: Vec<Router>, mut links: Vec<Link>) -> Self {
        routers.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        let badness = |link: &Link| {
            let loss = link
                .loss_percent
                .filter(|_| link.health() > Health::Healthy);
            Reverse((
                link.health(),
                loss.map(f64::to_bits),
                link.typical_delay_us(),
                link.igp_cost,
            ))
        };
        links.sort_by(|a, b| (badness(a), &a.from, &a.to).cmp(&(badness(b), &b.from, &b.to)));
        Self {
            malformed: sources.iter().map(|it| it.malformed).sum(),
            sources,
            routers,
            links,
        }
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.sources.is_empty() {
            return writeln!(f, "No topology: it needs isisd or ospfd, with -M srpm.");
        }
        self.sources.iter().try_for_each(|source| source.fmt(f))?;
        if self.links.is_empty() {
            return Ok(());
        }
        writeln!(
            f,
            "\nEach direction of each link, the worst first. Delays are one-way."
        )?;
        write!(f, "{}", link::table(&self.links))?;
        if self
            .links
            .iter()
            .any(|it| it.health() == Health::Unmeasured)
        {
            writeln!(
                f,
                "\nA router floods delay and loss only with `mpls-te on`, for the links that it measures."
            )?;
        }
        Ok(())
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (routers, links) = (counted(self.routers, "router"), counted(self.links, "link"));
        write!(f, "{}: {routers}, {links}", self.source)?;
        if self.malformed > 0 {
            write!(
                f,
                "; skipped {}",
                counted(self.malformed, "malformed record")
            )?;
        }
        writeln!(f, "{}", if self.partial { "; not complete" } else { "" })
    }
}
