//! The views of `show` as protobuf messages.

use std::net::IpAddr;

use serde::Deserialize;

use super::proto;
use crate::session::{Happening, State};
use crate::show::{DataLossView, Delay, Loss, PsidView, SessionView};

fn text(address: Option<IpAddr>) -> Option<String> {
    address.as_ref().map(IpAddr::to_string)
}

fn number(state: State) -> i32 {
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
            r#type: view.r#type.to_owned(),
            protocol: view.protocol.to_owned(),
            mode: view.mode.to_owned(),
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
            delay: results.delay.map(|it| proto::Delays {
                two_way: it.two_way.map(From::from),
                forward: it.forward.map(From::from),
                backward: it.backward.map(From::from),
                clocks_synchronized: it.clocks_synchronized,
            }),
            loss: results.loss.map(|it| proto::Losses {
                round_trip: it.round_trip.map(From::from),
                forward: it.forward.map(From::from),
                backward: it.backward.map(From::from),
            }),
            direct_loss: view.direct_loss.map(|it| proto::DirectLoss {
                unit: it.unit.to_owned(),
                forward: it.forward.map(From::from),
                backward: it.backward.map(From::from),
            }),
            delay_anomalous: view.delay_anomalous,
            loss_anomalous: view.loss_anomalous,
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
            role: view.role.to_owned(),
            state: view.state.to_owned(),
            reason: view.reason,
            packets: traffic.map(|it| it.packets),
            bytes: traffic.map(|it| it.bytes),
        }
    }
}

impl From<Happening> for proto::event::Kind {
    fn from(happening: Happening) -> Self {
        match happening {
            Happening::WindowClosed => Self::Result(proto::WindowClosed {}),
            Happening::StateChanged {
                previous,
                state,
                reason,
            } => Self::StateChange(proto::StateChange {
                previous: number(previous),
                state: number(state),
                reason,
            }),
            Happening::Crossed(it) => Self::ThresholdCrossing(proto::ThresholdCrossing {
                metric: it.metric.to_owned(),
                anomalous: it.is_anomalous,
                value: it.value,
                bound: it.bound,
            }),
        }
    }
}

/// From the output of `ping mpls ... json`.
pub(super) fn ping_response(json: &str) -> serde_json::Result<proto::PingResponse> {
    #[derive(Deserialize)]
    struct Results {
        sent: u64,
        received: u64,
        success: bool,
        replies: Vec<Reply>,
    }

    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Reply {
        sequence: u32,
        from: String,
        return_code: u32,
        return_subcode: u32,
        meaning: String,
        rtt_us: f64,
    }

    let results: Results = serde_json::from_str(json)?;
    let replies = results.replies.into_iter().map(|it| proto::PingReply {
        sequence: it.sequence,
        responder: it.from,
        return_code: it.return_code,
        return_subcode: it.return_subcode,
        meaning: it.meaning,
        rtt_us: it.rtt_us,
    });
    Ok(proto::PingResponse {
        sent: results.sent,
        received: results.received,
        success: results.success,
        replies: replies.collect(),
    })
}
