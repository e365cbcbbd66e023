//! The views of policies, links, history and the topology as protobuf messages.

use std::net::IpAddr;

use srpm_view::Remark;
use srpm_view::computed::ComputedPath;
use srpm_view::history::{HistoryView, Window};
use srpm_view::interfaces::{Link, Metrics};
use srpm_view::policies::{CandidatePath, Policy};
use srpm_view::topology::{self, Network};

use super::messages::{number, text};
use super::proto;

fn all<T: Into<M>, M>(views: Vec<T>) -> Vec<M> {
    views.into_iter().map(Into::into).collect()
}

impl From<Policy> for proto::Policy {
    fn from(view: Policy) -> Self {
        Self {
            color: view.color,
            endpoint: view.endpoint.to_string(),
            name: view.name,
            binding_sid: view.binding_sid,
            active_preference: view.active_preference,
            failed_over_from: view.failed_over_from,
            up: view.up,
            up_seconds: view.up_seconds,
            down_seconds: view.down_seconds,
            delay: view.delay.map(Into::into),
            probes: view.probes.map(|it| proto::policy::Probes {
                sent: it.sent,
                lost: it.lost,
            }),
            data: view.data.map(|it| proto::policy::Data {
                unit: it.unit.to_string(),
                sent: it.sent,
                received: it.received,
                lost: it.lost,
                unaccounted: it.unaccounted,
            }),
            candidate_paths: all(view.candidate_paths),
            notes: Remark::sentences(&view.remarks),
        }
    }
}

impl From<CandidatePath> for proto::CandidatePath {
    fn from(view: CandidatePath) -> Self {
        Self {
            preference: view.preference,
            name: view.name,
            active: view.active,
            suspended: view.suspended.map(|it| proto::candidate_path::Suspension {
                reason: it.reason,
                seconds: it.seconds,
                returns_in_seconds: it.returns_in_seconds,
            }),
            labels: view.labels,
            psid: view.psid,
            psid_on_data: view.psid_on_data,
            computed: view.computed.map(Into::into),
            session: view.session.map(Into::into),
        }
    }
}

impl From<ComputedPath> for proto::ComputedPath {
    fn from(view: ComputedPath) -> Self {
        Self {
            objective: view.objective,
            valid: view.valid,
            reason: view.reason,
            routers: view.routers,
            predicted_delay_us: view.predicted_delay_us,
            measured_delay_us: view.measured_delay_us,
            predicted_loss_percent: view.predicted_loss_percent,
            moves: view.moves,
            notes: view.notes,
        }
    }
}

impl From<Link> for proto::Interface {
    fn from(view: Link) -> Self {
        Self {
            interface: view.interface,
            session: view.session,
            state: number(view.state),
            reason: view.reason,
            peer: text(view.peer),
            measured: Some(view.measured.into()),
            advertised: Some(view.advertised.into()),
            cost: view.cost.map(|it| proto::interface::Cost {
                value: it.value,
                configured: it.configured,
                seconds_ago: it.seconds_ago,
                reason: it.reason,
            }),
            members: all(view.members),
            notes: view.notes,
        }
    }
}

impl From<Metrics> for proto::LinkMetrics {
    fn from(view: Metrics) -> Self {
        Self {
            delay_us: view.delay_us,
            min_delay_us: view.min_delay_us,
            max_delay_us: view.max_delay_us,
            variation_us: view.variation_us,
            loss_percent: view.loss_percent,
            delay_anomalous: view.delay_anomalous.is_some(),
            min_max_anomalous: view.min_max_anomalous.is_some(),
            loss_anomalous: view.loss_anomalous.is_some(),
            te_metric: view.te_metric,
        }
    }
}

impl From<HistoryView> for proto::History {
    fn from(view: HistoryView) -> Self {
        let buckets = view.histogram.iter().map(|it| proto::history::Bucket {
            up_to_us: it.up_to_us,
            count: it.count,
        });
        let advertisements = view.advertisements.into_iter();
        let advertisements = advertisements.map(|it| proto::history::PastAdvertisement {
            seconds_ago: it.seconds_ago,
            advertised: Some(it.advertised.into()),
            reasons: it.reasons.into_iter().collect(),
        });
        Self {
            name: view.name,
            windows: all(view.windows),
            histogram: buckets.collect(),
            histogram_one_way: view.histogram_one_way.is_some(),
            advertisements: advertisements.collect(),
        }
    }
}

impl From<Window> for proto::history::Window {
    fn from(view: Window) -> Self {
        Self {
            seconds_ago: view.seconds_ago,
            one_way: view.one_way.is_some(),
            min_us: view.min_us,
            avg_us: view.avg_us,
            max_us: view.max_us,
            p99_us: view.p99_us,
            probes: view.probes,
            lost: view.lost,
            loss_percent: view.loss_percent,
            data_lost: view.data_lost,
            direct_loss_percent: view.direct_loss_percent,
            interrupted: view.interrupted.is_some(),
        }
    }
}

impl From<Network> for proto::Topology {
    fn from(view: Network) -> Self {
        let routers = view.routers.into_iter().map(|it| proto::topology::Router {
            name: it.name,
            router_id: text(it.router_id.map(IpAddr::from)),
            system_id: it.system_id,
            local: it.local,
            overloaded: it.overloaded,
        });
        Self {
            routers: routers.collect(),
            links: all(view.links),
            malformed: view.malformed as u64,
            partial: view.sources.iter().any(|it| it.partial),
        }
    }
}

impl From<topology::Link> for proto::topology::Link {
    fn from(view: topology::Link) -> Self {
        Self {
            from: view.from,
            to: view.to,
            local_address: text(view.local_address),
            remote_address: text(view.remote_address),
            igp_cost: view.igp_cost,
            delay_us: view.delay_us,
            min_delay_us: view.min_delay_us,
            max_delay_us: view.max_delay_us,
            variation_us: view.variation_us,
            loss_percent: view.loss_percent,
            anomalous: view.anomalous,
            adjacency_sids: view.adjacency_sids,
        }
    }
}
