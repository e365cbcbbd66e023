//! The metrics of one SR Policy, whichever of its paths carries the data.

use srpm_view::DataUnit;
use srpm_view::computed::ComputedPath;
use srpm_view::policies::Policy;

use super::exposition::{Exposition, Family, Labels, seconds};

const INFO: Family = Family("policy_info", "1, with the policy's name.");
const PREFERENCE: Family = Family(
    "policy_active_preference",
    "The candidate path that carries the data.",
);
const FAILED_OVER: Family = Family(
    "policy_failed_over",
    "1 while data avoids pathd's best candidate path.",
);
const UP: Family = Family(
    "policy_up",
    "1 while the path that carries the data answers its probes.",
);
const UP_TIME: Family = Family(
    "policy_up_seconds_total",
    "Time for which the policy was up.",
);
const DOWN_TIME: Family = Family(
    "policy_down_seconds_total",
    "Time for which the policy was down.",
);
const DELAY: Family = Family(
    "policy_delay_seconds",
    "Average delay in the last window of the path that carries the data, two-way or one-way as the direction label says.",
);
const DISTRIBUTION: Family = Family(
    "policy_probe_delay_seconds",
    "Delay of each probe on the path that carried the data, two-way or one-way as the direction label says.",
);
const PROBES: Family = Family(
    "policy_probes_total",
    "Probes on the path that carried the data.",
);
const LOST: Family = Family(
    "policy_probes_lost_total",
    "Those of them that are not known to have arrived.",
);
const DATA_PACKETS: [Family; 2] = [
    Family(
        "policy_data_sent_packets_total",
        "Data packets sent, on all paths.",
    ),
    Family(
        "policy_data_received_packets_total",
        "Data packets received, on all paths.",
    ),
];
const DATA_BYTES: [Family; 2] = [
    Family(
        "policy_data_sent_bytes_total",
        "Data bytes sent, on all paths.",
    ),
    Family(
        "policy_data_received_bytes_total",
        "Data bytes received, on all paths.",
    ),
];
const VALID: Family = Family(
    "computed_path_valid",
    "1 while the dynamic candidate has a computed path.",
);
const MOVES: Family = Family(
    "computed_path_moves_total",
    "Changes from one path to another, or to none.",
);
const PREDICTED: Family = Family(
    "computed_path_predicted_delay_seconds",
    "The path's one-way delay by the flooded values.",
);
const MEASURED: Family = Family(
    "computed_path_measured_delay_seconds",
    "The path's one-way delay by its probes.",
);

pub(super) fn write(policy: &Policy, out: &mut Exposition) {
    let labels = Labels::default()
        .with("color", policy.color)
        .with("endpoint", policy.endpoint);
    out.add(INFO, &labels.with("name", &policy.name), 1);
    if let Some(preference) = policy.active_preference {
        out.add(PREFERENCE, &labels, preference);
        out.add(
            FAILED_OVER,
            &labels,
            u8::from(policy.failed_over_from.is_some()),
        );
    }
    out.add_any(UP, &labels, policy.up.map(u8::from));
    out.add_any(UP_TIME, &labels, policy.up_seconds);
    out.add_any(DOWN_TIME, &labels, policy.down_seconds);
    for (direction, delay) in policy.delay.iter().flat_map(|it| it.by_direction()) {
        out.add(
            DELAY,
            &labels.with("direction", direction),
            seconds(delay.avg_us),
        );
    }
    out.add_histogram(DISTRIBUTION, &labels, &policy.histogram);
    if let Some(probes) = policy.probes {
        out.add(PROBES, &labels, probes.sent);
        out.add(LOST, &labels, probes.lost);
    }
    if let Some(data) = policy.data {
        let [sent, received] = match data.unit {
            DataUnit::Packets => DATA_PACKETS,
            DataUnit::Octets => DATA_BYTES,
        };
        out.add(sent, &labels, data.sent);
        out.add(received, &labels, data.received);
    }
    for path in &policy.candidate_paths {
        if let Some(computed) = &path.computed {
            write_computed(computed, &labels.with("preference", path.preference), out);
        }
    }
}

fn write_computed(path: &ComputedPath, labels: &Labels, out: &mut Exposition) {
    out.add(VALID, labels, u8::from(path.valid));
    out.add(MOVES, labels, path.moves);
    out.add_any(PREDICTED, labels, path.predicted_delay_us.map(seconds));
    out.add_any(MEASURED, labels, path.measured_delay_us.map(seconds));
}
