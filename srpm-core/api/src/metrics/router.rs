//! The metrics that belong to no one session or policy.

use srpm_view::interfaces::Advertised;
use srpm_view::responder::Tallies;
use srpm_view::summary::Summary;
use srpm_view::{CostCause, Request};

use super::exposition::{Exposition, Family, Labels, ratio, seconds};
use crate::caller::{Caller, Stopped};

const BUILD: Family = Family("build_info", "1, with the version of srpm.");
const RESTARTS: Family = Family(
    "engine_restarts_total",
    "Restarts of the engine after a panic.",
);
const MODULE: Family = Family(
    "module_connected",
    "1 if the daemon's srpm module is connected.",
);
const REQUESTS: Family = Family("responder_requests_total", "Requests received.");
const REPLIES: Family = Family("responder_replies_total", "Replies sent.");
const REFUSED: Family = Family("responder_refused_total", "Requests refused.");
const DROPPED: Family = Family(
    "responder_dropped_locally_total",
    "Requests lost in this host.",
);
const COST: Family = Family(
    "link_cost",
    "The measured cost that the link has in the IGPs.",
);
const CONFIGURED_COST: Family = Family("link_configured_cost", "The cost that it replaces.");
const COST_CHANGES: Family = Family(
    "link_cost_changes_total",
    "Changes of that cost, by their reason.",
);
const ADVERTISED_LOSS: Family = Family("advertised_loss_ratio", "The link's loss as advertised.");
const ADVERTISED_DELAYS: [Family; 4] = [
    Family(
        "advertised_delay_seconds",
        "The link's one-way delay as advertised.",
    ),
    Family(
        "advertised_delay_min_seconds",
        "The link's least one-way delay as advertised.",
    ),
    Family(
        "advertised_delay_max_seconds",
        "The link's greatest one-way delay as advertised.",
    ),
    Family(
        "advertised_delay_variation_seconds",
        "The link's one-way delay variation as advertised.",
    ),
];

pub(super) struct Router {
    summary: Summary,
    advertised: Vec<Advertised>,
    tallies: Tallies,
}

impl Router {
    pub(super) async fn ask(caller: &Caller) -> Result<Self, Stopped> {
        Ok(Self {
            summary: caller.ask(Request::Summary).await?,
            advertised: caller.gather(Request::Advertised).await?,
            tallies: caller.ask(Request::Tallies).await?,
        })
    }

    pub(super) fn write(&self, out: &mut Exposition) {
        let none = Labels::default();
        out.add(BUILD, &none.with("version", &self.summary.version), 1);
        out.add(RESTARTS, &none, self.summary.engine_restarts);
        if let Some(it) = &self.summary.modules {
            for (daemon, is_up) in [
                ("zebra", it.zebra),
                ("isisd", it.isisd),
                ("ospfd", it.ospfd),
                ("ospf6d", it.ospf6d),
            ] {
                out.add(MODULE, &none.with("daemon", daemon), u8::from(is_up));
            }
        }
        for Advertised {
            interface,
            metrics: it,
            cost,
        } in &self.advertised
        {
            let labels = none.with("interface", interface);
            let figures = [
                it.delay_us,
                it.min_delay_us,
                it.max_delay_us,
                it.variation_us,
            ];
            for (family, micros) in ADVERTISED_DELAYS.into_iter().zip(figures) {
                out.add_any(family, &labels, micros.map(seconds));
            }
            out.add_any(ADVERTISED_LOSS, &labels, it.loss_percent.map(ratio));
            if let Some(cost) = cost {
                out.add(COST, &labels, cost.value);
                out.add_any(CONFIGURED_COST, &labels, cost.configured);
                // A counter that appears only with its first event would hide that from `increase`.
                for reason in CostCause::ALL {
                    let count = cost.changes.get(reason).unwrap_or(&0);
                    out.add(COST_CHANGES, &labels.with("reason", reason), count);
                }
            }
        }
        for (protocol, tally) in &self.tallies {
            let labels = none.with("protocol", protocol);
            out.add(REQUESTS, &labels, tally.received);
            out.add(REPLIES, &labels, tally.replied);
            out.add(DROPPED, &labels, tally.local_drops);
            for (reason, count) in &tally.refused {
                out.add(REFUSED, &labels.with("reason", reason), count);
            }
        }
    }
}
