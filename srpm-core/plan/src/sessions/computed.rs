//! How computed paths are probed: back over their own links, and by loopback where the endpoint
//! does not answer.

use std::sync::Arc;
use std::time::Duration;

use srpm_config::{Loss, Message, Mode, PolicyKey, Profile, Protocol};

use super::{Ends, Path, Plan, Subject};
use crate::{Candidate, Facts, Trial, TrialWay, Uncounted, labels};

const TRIAL_INTERVAL: Duration = Duration::from_millis(20);
const TRIAL_WINDOW: Duration = Duration::from_millis(100);

/// Has replies come back over the path's own links. The IGP's way back may cross the very link that
/// the path was moved off.
pub(super) fn return_along(path: &mut Path, candidate: &Candidate, profile: &Profile) {
    let ends = path.ends_mut();
    let is_chosen = ends.return_labels.is_some()
        || ends.return_address.is_some()
        || candidate
            .psid
            .is_some_and(|it| it.1.reverse_color.is_some());
    // Under return labels a looped probe would go without its PSID.
    let would_drop_psid = profile.mode.is_looped() && ends.psid.is_some();
    if !is_chosen && !would_drop_psid && can_ask_for_way_back(profile) {
        let computed = candidate.computed.as_ref();
        let possible = computed.filter(|it| it.far_end.takes_way_back || profile.mode.is_looped());
        ends.return_labels = possible.and_then(|it| it.way_back.clone().map(Box::new));
    }
}

/// The profile for an endpoint that only forwards.
pub(super) fn looped(profile: &Profile) -> Profile {
    let mut looped = profile.clone();
    (looped.protocol, looped.mode) = (Protocol::Stamp, Mode::Loopback);
    (looped.stamp.authentication, looped.stamp.twamp_light) = (None, false);
    looped.loss = Loss::Inferred;
    looped
}

pub(super) fn trial(
    key: PolicyKey,
    trial: &Trial,
    (profile_name, profile): (&str, &Profile),
    facts: Facts<'_>,
) -> (String, Plan) {
    let mut profile = Profile {
        interval: TRIAL_INTERVAL,
        window: TRIAL_WINDOW,
        // A trial is judged by its probes' fates, so each probe gets the whole timeout.
        liveness_multiplier: 1 + profile.timeout.div_duration_f64(TRIAL_INTERVAL) as u32,
        mode: Mode::TwoWay,
        loss: Loss::Inferred,
        ecmp: None,
        failover: Profile::BUILT_IN.failover,
        delay_anomaly: None,
        loss_anomaly: None,
        ..profile.clone()
    };
    profile.rfc6374.message = Message::Combined;
    if trial.way == TrialWay::Looped {
        profile = looped(&profile);
    }
    let names_way_back = trial.way != TrialWay::Plain && can_ask_for_way_back(&profile);
    let path = labels::resolve_as_zebra(&trial.labels, facts.topology);
    let path = path.map_err(Into::into).and_then(|hops| {
        let path = Path {
            ends: Arc::new(Ends {
                source: Some(facts.router_address(Some(key.endpoint), &hops)?),
                destination: Some(key.endpoint),
                return_labels: (trial.way_back.clone().map(Box::new)).filter(|_| names_way_back),
                ..Ends::default()
            }),
            labels: trial.labels[..].into(),
            hops: hops.into(),
            counter: Err(Uncounted::NoData),
        };
        facts.fit(path, &profile)
    });
    let plan = Plan {
        subject: Subject::Trial,
        profile_name: profile_name.into(),
        profile: Arc::new(profile),
        path,
        clues: Default::default(),
        ignored: Box::default(),
    };
    (trial.session.clone(), plan)
}

fn can_ask_for_way_back(profile: &Profile) -> bool {
    match (profile.protocol, profile.mode) {
        (Protocol::Icmp, _) | (_, Mode::OneWay) => false,
        (Protocol::Stamp, Mode::TwoWay) => !profile.stamp.twamp_light,
        _ => true,
    }
}
