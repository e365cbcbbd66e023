//! What the engine has decided, as orders for the modules.

use srpm_igp_export::{LinkMetrics, Metric};
use srpm_protocol::mpls::Label;

use super::messages::{CostOrder, LinkOrder, MemberOrder, Orders, PushedPsid, Values};
use crate::decide::advertising::AdvertisedLink;
use crate::decide::costs::{Costs, LinkCost};
use crate::policies::Steering;

/// Advertises these links' metrics and reserves these labels. All others are given up.
/// zebra is told of the PSIDs on data so that it can take them off if pathd dies.
pub(crate) fn orders(
    links: &[AdvertisedLink],
    costs: &Costs,
    psids: impl Iterator<Item = Label>,
    steering: &[Steering],
) -> Orders {
    let pushed = |steering: &Steering| {
        Some(PushedPsid {
            color: steering.policy.color,
            endpoint: steering.policy.endpoint,
            psid: steering.psid?,
        })
    };
    let cost_order = |cost: &LinkCost| CostOrder {
        index: cost.index.0,
        cost: cost.value,
        provisional: cost.is_provisional,
    };
    Orders {
        links: links.iter().map(link_order).collect(),
        costs: costs.all().map(cost_order).collect(),
        psids: psids.map(Label::get).collect(),
        pushed_psids: steering.iter().filter_map(pushed).collect(),
        takes_database_changes: true,
        wants_databases: true,
    }
}

fn link_order(link: &AdvertisedLink) -> LinkOrder {
    let members = link.members.iter().map(|(index, metrics)| MemberOrder {
        index: index.0,
        values: metrics.into(),
    });
    LinkOrder {
        index: link.index.0,
        values: (&link.metrics).into(),
        te_metric: link.metrics.te_metric,
        members: members.collect(),
    }
}

impl From<&LinkMetrics> for Values {
    fn from(metrics: &LinkMetrics) -> Self {
        Self {
            delay_us: metrics.delay.map(|delay| delay.value),
            min_delay_us: metrics.min_max.map(|range| range.value.min),
            max_delay_us: metrics.min_max.map(|range| range.value.max),
            variation_us: metrics.variation,
            loss: metrics.loss.map(|loss| loss.value.units()),
            delay_anomalous: metrics.is_anomalous(Metric::Delay),
            min_max_anomalous: metrics.is_anomalous(Metric::MinMax),
            loss_anomalous: metrics.is_anomalous(Metric::Loss),
        }
    }
}
