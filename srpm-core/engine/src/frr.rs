//! The engine's dealings with FRR's other daemons, or the lack of them under `srpm run`.

use std::future::pending;
use std::io;
use std::path::Path;

use srpm_igp_export::bgp_ls::Databases;
use srpm_igp_export::{LinkMetrics, Metric};
use srpm_plan::Reports;
use srpm_protocol::mpls::Label;
use tokio::sync::watch;

use crate::daemons::{self, LinkOrder, MemberOrder, Orders, PushedPsid, Values};
use crate::export::AdvertisedLink;
use crate::policies::Steering;

pub(crate) struct Frr {
    /// `None` without FRR.
    orders: Option<watch::Sender<Orders>>,
    reports: watch::Receiver<Reports>,
}

impl Frr {
    pub(crate) fn listen(
        socket: Option<&Path>,
        databases: watch::Sender<Databases>,
    ) -> io::Result<Self> {
        let server = socket.map(|path| daemons::listen(path, databases));
        let (orders, reports) = server.transpose()?.unzip();
        let reports = reports.unwrap_or_else(|| watch::channel(Reports::default()).1);
        Ok(Self { orders, reports })
    }

    pub(crate) fn is_present(&self) -> bool {
        self.orders.is_some()
    }

    pub(crate) fn reports(&self) -> watch::Ref<'_, Reports> {
        self.reports.borrow()
    }

    /// Completes when a module has news. Cancel-safe.
    pub(crate) async fn reported(&mut self) {
        if self.reports.changed().await.is_err() {
            pending().await
        }
    }

    /// Advertises these links' metrics and reserves these labels. All others are given up.
    /// zebra is told of the PSIDs on data so that it can take them off if pathd dies.
    pub(crate) fn order(
        &self,
        links: &[AdvertisedLink],
        psids: impl Iterator<Item = Label>,
        steering: &[Steering],
        wants_databases: bool,
    ) {
        let Some(orders) = &self.orders else { return };
        let wanted = Orders {
            links: links.iter().map(link_order).collect(),
            psids: psids.map(Label::get).collect(),
            pushed_psids: steering
                .iter()
                .filter_map(|steering| {
                    Some(PushedPsid {
                        color: steering.policy.color,
                        endpoint: steering.policy.endpoint,
                        psid: steering.psid?,
                    })
                })
                .collect(),
            wants_databases,
        };
        if *orders.borrow() != wanted {
            orders.send_replace(wanted);
        }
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
