//! The views of sessions, PSIDs, pings and events as protobuf messages.

use std::net::IpAddr;

use srpm_view::ping::{Outcome, PathView, PingReply, PingResults};
use srpm_view::psids::PsidView;
use srpm_view::sessions::{DataLossView, Delay, Delays, Loss, SessionView};
use srpm_view::{EventKind, State};

use super::proto;

pub(super) fn text(address: Option<IpAddr>) -> Option<String> {
    address.as_ref().map(IpAddr::to_string)
}

pub(super) fn number(state: State) -> i32 {
    i32::from(match state {
        State::Active => proto::State::Active,
        State::Idle => proto::State::Idle,
        State::Failed => proto::State::Failed,
    })
}

impl From<SessionView> for proto::Session {
    fn from(view: SessionView) -> Self {
        let results = view.results;
        Self {
            name: view.name,
            r#type: view.r#type.to_string(),
            protocol: view.protocol.into_owned(),
            mode: view.mode.into_owned(),
            profile: view.profile,
            from_controller: view.from_controller.is_some(),
            state: number(view.state),
            reason: view.reason,
            state_seconds: view.state_seconds,
            notes: view.notes,
            interface: view.interface,
            color: view.color,
            endpoint: text(view.endpoint),
            preference: view.preference,
            algorithm: view.algorithm.map(u32::from),
            source: text(view.source),
            destination: text(view.destination),
            vrf: view.vrf,
            labels: view.labels.unwrap_or_default(),
            return_labels: view.return_labels.unwrap_or_default(),
            psid: view.psid,
            sent: results.sent,
            received: results.received,
            local_drops: results.local_drops,
            delay: results.delay.map(From::from),
            loss: results.loss.map(|it| proto::Losses {
                round_trip: it.round_trip.map(From::from),
                forward: it.forward.map(From::from),
                backward: it.backward.map(From::from),
            }),
            direct_loss: view.direct_loss.map(|it| proto::DirectLoss {
                unit: it.unit.to_string(),
                forward: it.forward.map(From::from),
                backward: it.backward.map(From::from),
            }),
            delay_anomalous: view.delay_anomalous,
            loss_anomalous: view.loss_anomalous,
        }
    }
}

impl From<Delays> for proto::Delays {
    fn from(delays: Delays) -> Self {
        Self {
            two_way: delays.two_way.map(From::from),
            forward: delays.forward.map(From::from),
            backward: delays.backward.map(From::from),
            clocks_synchronized: delays.clocks_synchronized,
        }
    }
}

impl From<Delay> for proto::Delay {
    fn from(delay: Delay) -> Self {
        Self {
            min_us: delay.min_us,
            avg_us: delay.avg_us,
            max_us: delay.max_us,
            p50_us: delay.p50_us,
            p99_us: delay.p99_us,
            variation_us: delay.variation_us,
            samples: delay.samples,
        }
    }
}

impl From<Loss> for proto::Loss {
    fn from(Loss { lost, percent }: Loss) -> Self {
        Self { lost, percent }
    }
}

impl From<DataLossView> for proto::DataLoss {
    fn from(data: DataLossView) -> Self {
        Self {
            sent: data.sent,
            received: data.received,
            lost: data.lost,
            percent: data.percent,
        }
    }
}

impl From<PsidView> for proto::Psid {
    fn from(view: PsidView) -> Self {
        let traffic = view.sent.or(view.received);
        Self {
            psid: view.psid,
            path: Some(proto::PsidPath {
                headend: view.headend.to_string(),
                color: view.color,
                endpoint: view.endpoint.to_string(),
                preference: view.preference,
                segment_list_id: view.segment_list_id,
            }),
            from_controller: view.from_controller.is_some(),
            role: view.role.to_string(),
            state: view.state.to_string(),
            reason: view.reason,
            packets: traffic.map(|it| it.packets),
            bytes: traffic.map(|it| it.bytes),
        }
    }
}

impl From<PingReply> for proto::PingReply {
    fn from(reply: PingReply) -> Self {
        Self {
            sequence: reply.sequence,
            responder: reply.from.to_string(),
            return_code: reply.return_code.into(),
            return_subcode: reply.return_subcode.into(),
            meaning: reply.meaning,
            rtt_us: reply.rtt_us,
            hop: reply.hop.map(u32::from),
        }
    }
}

impl From<PathView> for proto::TracedPath {
    fn from(path: PathView) -> Self {
        let outcome = match path.outcome {
            Outcome::Reached => "reached",
            Outcome::Broken => "broken",
            Outcome::Untested => "untested",
            Outcome::Unfinished => "unfinished",
        };
        let hops = path.hops.iter().map(|hop| proto::traced_path::Hop {
            next_hop: text(hop.next_hop),
            responder: text(hop.from),
        });
        Self {
            outcome: outcome.into(),
            destination: text(path.destination),
            hops: hops.collect(),
        }
    }
}

impl From<PingResults> for proto::TracerouteResponse {
    fn from(results: PingResults) -> Self {
        Self {
            sent: results.sent,
            received: results.received,
            success: results.success,
            replies: results.replies.into_iter().map(Into::into).collect(),
            paths: results.paths.into_iter().map(Into::into).collect(),
            untested_next_hops: results.untested_next_hops,
        }
    }
}

impl From<PingResults> for proto::PingResponse {
    fn from(results: PingResults) -> Self {
        Self {
            sent: results.sent,
            received: results.received,
            success: results.success,
            replies: results.replies.into_iter().map(Into::into).collect(),
        }
    }
}

impl From<EventKind> for proto::event::Kind {
    fn from(kind: EventKind) -> Self {
        match kind {
            EventKind::WindowClosed => Self::Result(proto::WindowClosed {}),
            EventKind::StateChanged {
                previous,
                state,
                reason,
            } => Self::StateChange(proto::StateChange {
                previous: number(previous),
                state: number(state),
                reason,
            }),
            EventKind::CostChanged(it) => Self::CostChange(proto::CostChange {
                previous: it.previous,
                value: it.value,
                reason: it.reason,
            }),
            EventKind::PathMoved(it) => Self::PathMove(proto::PathMove {
                color: it.policy.color,
                endpoint: it.policy.endpoint.to_string(),
                preference: it.preference,
                previous_routers: it.previous_routers,
                routers: it.routers,
                labels: it.labels,
                reason: it.reason,
            }),
            EventKind::FailedOver(it) => Self::Failover(proto::Failover {
                color: it.policy.color,
                endpoint: it.policy.endpoint.to_string(),
                from_preference: it.from,
                to_preference: it.to,
                reason: it.reason,
            }),
            EventKind::Advertised(it) => Self::Advertisement(proto::Advertisement {
                advertised: Some(it.advertised.into()),
                reasons: it.reasons.into_iter().collect(),
            }),
            EventKind::Crossed(it) => Self::ThresholdCrossing(proto::ThresholdCrossing {
                metric: it.metric.to_string(),
                anomalous: it.is_anomalous,
                value: it.value,
                bound: it.bound,
            }),
        }
    }
}
