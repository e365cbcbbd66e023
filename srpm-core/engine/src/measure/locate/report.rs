//! What a search has found, as a view.

use srpm_topology::Graph;
use srpm_topology::locate::{Doubt, Finding, MAX_LINKS, Progress, Verdict};
use srpm_view::HopState;
use srpm_view::locate::{Hop, Located, Locating};

use super::probes::Prober;
use crate::measure::obstacles;
use crate::measure::ping::target::Target;

pub(super) fn heading(target: &Target) -> Locating {
    Locating::Path {
        title: target.title.clone(),
        source: target.source,
        labels: target.segments.iter().map(|label| label.get()).collect(),
    }
}

pub(super) fn round(progress: Progress) -> Locating {
    Locating::Round {
        number: progress.round,
        testing: progress.testing,
        links: progress.links,
    }
}

pub(super) fn located(prober: &Prober) -> Located {
    let (search, graph) = (&prober.search, prober.search.graph());
    let findings = search.findings();
    let hops = findings.iter().map(|finding| hop(finding, graph, prober));
    let left_out = search.links_left_out();
    let gaps = [
        search.obstacle().map(|it| obstacles::describe(it, graph)),
        (left_out > 0 && findings.len() == MAX_LINKS).then(|| {
            format!("only the first {MAX_LINKS} links were tested, and not {left_out} more")
        }),
        (prober.was_stopped).then(|| "the search was stopped".to_owned()),
    ];
    let gaps = gaps.into_iter().flatten().collect();
    Located::new(hops.collect(), gaps, (search.sent, search.received))
}

fn hop(finding: &Finding, graph: &Graph, prober: &Prober) -> Hop {
    let link = &graph[finding.link];
    let [from, to] =
        [graph.start_of(finding.link), graph.end_of(finding.link)].map(|it| &graph[it].name);
    let (state, reason) = match finding.verdict {
        Verdict::Healthy => (HopState::Healthy, None),
        Verdict::Lossy => {
            let parallel = "the IGP does not say which of the parallel links leads back, so the \
                            fault may be on another of them";
            (
                HopState::Lossy,
                link.is_back_a_guess.then(|| parallel.to_owned()),
            )
        }
        Verdict::Unknown(doubt) => (HopState::Unknown, Some(in_words(doubt, from, prober))),
    };
    let rounded = |value: f64, scale: f64| (value * scale).round() / scale;
    Hop {
        from: from.clone(),
        to: to.clone(),
        local_address: link.ends.local_address(),
        remote_address: link.ends.remote_address(),
        state,
        delay_us: finding.delay_us.map(|it| rounded(it, 1.0)),
        advertised_delay_us: link.attributes.metrics.delay.map(|it| it.value),
        loss_percent: finding.loss.map(|it| rounded(it.percent, 10.0)),
        loss_error_percent: finding.loss.map(|it| rounded(it.error_percent, 10.0)),
        probes: finding.probes,
        reason,
    }
}

fn in_words(doubt: Doubt, near_end: &str, prober: &Prober) -> String {
    match (doubt, &prober.error) {
        (Doubt::NoLabel, _) => {
            "no Adjacency SID holds a probe to this link in both directions".into()
        }
        (Doubt::OutOfReach, _) => format!("no probe got to {near_end} and back"),
        (Doubt::NotSent, Some(error)) => format!("no probe could be sent: {error}"),
        (Doubt::NotSent | Doubt::TooFewProbes, _) => {
            "too few probes came back to judge it by".into()
        }
    }
}
