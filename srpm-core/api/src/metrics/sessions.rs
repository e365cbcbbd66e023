//! The metrics of one session.

use srpm_view::sessions::SessionView;
use srpm_view::{DataUnit, PsidVerdict, State};

use super::exposition::{Exposition, Family, Labels, ratio, seconds};

const STATE: Family = Family("session_state", "1 for the state that the session is in.");
const ANOMALOUS: Family = Family(
    "anomalous",
    "1 while the metric is outside its anomaly bounds.",
);
const PSID_UNANSWERED: Family = Family(
    "psid_unanswered",
    "1 while only probes without the PSID are answered.",
);
const SENT: Family = Family("probes_sent_total", "Probes sent.");
const RECEIVED: Family = Family(
    "probes_received_total",
    "Probes answered, or received by a receiver.",
);
const LOST: Family = Family("probes_lost_total", "Probes lost by the network.");
const DROPPED: Family = Family(
    "probes_dropped_locally_total",
    "Probes or replies lost in this host.",
);
const SKIPPED: Family = Family(
    "probes_skipped_total",
    "Probes that this host was too late for.",
);
const LOSS: Family = Family("loss_ratio", "Loss of probes in the last window.");
const DATA_LOSS: Family = Family("data_loss_ratio", "Loss of data in the last window.");
const SYNCHRONIZED: Family = Family(
    "clocks_synchronized",
    "1 if the clocks of both ends are synchronized.",
);
const DISTRIBUTION: Family = Family(
    "probe_delay_seconds",
    "Delay of each probe, two-way or one-way as the direction label says.",
);
const DELAYS: [Family; 6] = [
    Family(
        "delay_seconds",
        "Average delay in the last window, two-way or one-way as the direction label says.",
    ),
    Family(
        "delay_min_seconds",
        "Least delay in the last window, two-way or one-way as the direction label says.",
    ),
    Family(
        "delay_max_seconds",
        "Greatest delay in the last window, two-way or one-way as the direction label says.",
    ),
    Family(
        "delay_median_seconds",
        "Median delay in the last window, two-way or one-way as the direction label says.",
    ),
    Family(
        "delay_p99_seconds",
        "99th percentile of delay in the last window, two-way or one-way as the direction label says.",
    ),
    Family(
        "delay_variation_seconds",
        "Average less least delay in the last window, two-way or one-way as the direction label says.",
    ),
];
// Lost data is not exported as a counter: it goes down when reordered data arrives, which
// Prometheus would take for a reset.
const DATA_PACKETS: [Family; 3] = [
    Family("data_sent_packets_total", "Data packets sent."),
    Family("data_received_packets_total", "Data packets received."),
    Family(
        "data_dropped_locally_packets_total",
        "A link's data packets dropped in this router's own queue.",
    ),
];
const DATA_BYTES: [Family; 3] = [
    Family("data_sent_bytes_total", "Data bytes sent."),
    Family("data_received_bytes_total", "Data bytes received."),
    Family(
        "data_dropped_locally_bytes_total",
        "A link's data bytes dropped in this router's own queue.",
    ),
];

pub(super) fn write(session: &SessionView, out: &mut Exposition) {
    // Only labels that never change during a session's life, so that its series never break.
    let labels = Labels::default()
        .with("name", &session.name)
        .with("type", session.r#type)
        .with_any("interface", session.interface.as_ref())
        .with_any("color", session.color)
        .with_any("endpoint", session.endpoint)
        .with_any("preference", session.preference)
        .with_any("algorithm", session.algorithm);
    for state in [State::Active, State::Idle, State::Failed] {
        out.add(
            STATE,
            &labels.with("state", state),
            u8::from(session.state == state),
        );
    }
    for (metric, is_anomalous) in [
        ("delay", session.delay_anomalous),
        ("loss", session.loss_anomalous),
    ] {
        out.add_any(
            ANOMALOUS,
            &labels.with("metric", metric),
            is_anomalous.map(u8::from),
        );
    }
    let is_unanswered = session.psid_state.map(|it| it == PsidVerdict::Unanswered);
    out.add_any(PSID_UNANSWERED, &labels, is_unanswered.map(u8::from));
    out.add(SENT, &labels, session.results.sent);
    out.add(RECEIVED, &labels, session.results.received);
    out.add(DROPPED, &labels, session.results.local_drops);
    out.add_any(SKIPPED, &labels, session.skipped);
    write_delay(session, &labels, out);
    write_loss(session, &labels, out);
}

fn write_delay(session: &SessionView, labels: &Labels, out: &mut Exposition) {
    out.add_histogram(DISTRIBUTION, labels, &session.results.fine_histogram);
    // A graph would show the last window of a failed session as the present.
    let Some(delays) = session
        .results
        .delay
        .as_ref()
        .filter(|_| session.state == State::Active)
    else {
        return;
    };
    out.add(SYNCHRONIZED, labels, u8::from(delays.clocks_synchronized));
    for (direction, it) in delays.by_direction() {
        let labels = labels.with("direction", direction);
        let figures = [
            it.avg_us,
            it.min_us,
            it.max_us,
            it.p50_us,
            it.p99_us,
            it.variation_us,
        ];
        for (family, micros) in DELAYS.into_iter().zip(figures) {
            out.add(family, &labels, seconds(micros));
        }
    }
}

fn write_loss(session: &SessionView, labels: &Labels, out: &mut Exposition) {
    if let Some(it) = &session.results.loss {
        for (direction, loss) in [
            ("roundTrip", it.round_trip),
            ("forward", it.forward),
            ("backward", it.backward),
        ] {
            let Some(loss) = loss else { continue };
            let labels = labels.with("direction", direction);
            out.add(LOST, &labels, loss.lost);
            out.add_any(LOSS, &labels, loss.percent.map(ratio));
        }
    }
    if let Some(it) = &session.direct_loss {
        let [sent, received, dropped] = if it.unit == DataUnit::Octets {
            DATA_BYTES
        } else {
            DATA_PACKETS
        };
        out.add_any(dropped, labels, it.local_drops);
        for (direction, data) in [("forward", it.forward), ("backward", it.backward)] {
            let Some(data) = data else { continue };
            let labels = labels.with("direction", direction);
            out.add(sent, &labels, data.sent);
            out.add(received, &labels, data.received);
            out.add_any(DATA_LOSS, &labels, data.percent.map(ratio));
        }
    }
}
