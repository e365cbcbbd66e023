//! What is known of a computed candidate path.

use srpm_config::PolicyKey;
use srpm_plan::Candidate;
use srpm_topology::compute::{Measure, Path};
use srpm_view::computed::{ComputedPath, LastMove, Proposal};

use super::Snapshot;
use crate::decide::computing::Computed;

impl Snapshot<'_> {
    pub(super) fn computed(&self, key: PolicyKey, path: &Candidate) -> Option<ComputedPath> {
        let objective = path.constraints.as_ref()?.objective();
        let computed = self.computing.get(key, path.preference)?;
        let in_use = computed.in_use.as_deref();
        let advice = computed.advice.as_ref();
        let mut notes = advice.map_or(Vec::new(), |it| it.notes.clone());
        notes.extend(
            advice
                .and_then(|it| it.no_path.as_ref())
                .and_then(|why| in_use.map(|_| format!("no other path is left: {why}"))),
        );
        Some(ComputedPath {
            objective: objective.keyword().to_owned(),
            valid: in_use.is_some(),
            reason: in_use.is_none().then(|| self.why_invalid(computed)),
            routers: in_use.map_or(Vec::new(), |it| it.routers.clone()),
            predicted_delay_us: in_use.and_then(|it| it.predicted(Measure::Delay)),
            measured_delay_us: computed.measured_delay_us(self.sessions),
            predicted_loss_percent: in_use.and_then(|it| it.predicted(Measure::Loss)),
            last_move: computed.last_move.as_ref().map(|last| LastMove {
                seconds_ago: self.seconds_since(last.at),
                previous_routers: last.from.iter().flat_map(|it| it.routers.clone()).collect(),
                reason: last.reason.clone(),
            }),
            moves: computed.moves,
            proposal: proposed(computed).map(|path| Proposal {
                routers: path.routers.clone(),
                labels: path.labels.iter().map(|it| it.get()).collect(),
                predicted_delay_us: path.predicted(Measure::Delay),
                rejected: computed.rejection().map(str::to_owned),
            }),
            notes,
        })
    }

    pub(super) fn why_invalid(&self, computed: &Computed) -> String {
        let no_path = computed.advice.as_ref().and_then(|it| it.no_path.clone());
        no_path.unwrap_or_else(|| match proposed(computed) {
            Some(_) => match computed.rejection() {
                Some(why) => format!("the best path failed its trial: {why}"),
                None => "the best path is on trial".to_owned(),
            },
            None if self.graph.this_router.is_none() => {
                "no isisd or ospfd with `-M srpm` has given the topology".to_owned()
            }
            None => "it is being computed".to_owned(),
        })
    }
}

fn proposed(computed: &Computed) -> Option<&Path> {
    let path = &computed.advice.as_ref()?.proposal.as_ref()?.path;
    let is_in_use = (computed.in_use.as_ref()).is_some_and(|it| it.labels == path.labels);
    (!is_in_use).then_some(path)
}
