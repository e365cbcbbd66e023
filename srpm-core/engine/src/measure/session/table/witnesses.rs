//! Narrows down why a session has failed, by the other sessions to its far end.

use srpm_plan::Path;
use srpm_view::{Remark, State};

use super::Sessions;
use crate::measure::session::silence::{Witness, Witnesses};
use crate::measure::session::{Probing, Session, Slot};

/// Thousands of sessions may share a far end, so only this many on each side of a session's slot are
/// looked at. The paths of one policy, and the members of one bond, mostly lie side by side.
const MAX_COMPARED: usize = 16;

impl Sessions {
    /// As `Session::reasons`, with what the other sessions show.
    pub(crate) fn reasons(&self, session: &Session) -> Vec<Remark> {
        session.reasons(Some(self.witnesses(session).unwrap_or_default()))
    }

    /// The same as one sentence.
    pub(crate) fn reason(&self, session: &Session) -> Option<String> {
        Remark::join(&self.reasons(session))
    }

    fn witnesses(&self, session: &Session) -> Option<Witnesses<'_>> {
        let own = probed(session).filter(|_| session.state() == State::Failed)?;
        let (far_end, &slot) = (own.1.ends.destination?, self.by_name.get(&session.name)?);
        let index = &self.by_destination;
        let after = index.range((far_end, slot + 1)..=(far_end, Slot::MAX));
        let before = index.range((far_end, 0)..(far_end, slot)).rev();
        let near = after.take(MAX_COMPARED).chain(before.take(MAX_COMPARED));

        let mut found = Witnesses::default();
        for other in near.map(|&(_, slot)| &self.sessions[slot]) {
            // One with a long interval stays active for a while after the far end has gone.
            let is_answered = |(probing, _): &Probed<'_>| {
                let timing = probing.timing.filter(|_| other.state() == State::Active);
                timing.is_some_and(|it| it.last > session.reported.since)
            };
            let Some(theirs) = probed(other).filter(is_answered) else {
                continue;
            };
            if asks_alike(own, theirs) && found.of_responder.is_none_or(|it| it.is_privileged) {
                found.of_responder = Some(Witness {
                    name: &other.name,
                    is_privileged: own.1.ends.link.is_none() && may_arrive_bare(theirs.1),
                });
            }
            if travels_alike(own, theirs) {
                found.of_path.get_or_insert(&other.name);
            }
        }
        Some(found)
    }
}

type Probed<'a> = (&'a Probing, &'a Path);

fn probed(session: &Session) -> Option<Probed<'_>> {
    (session.probing.as_ref()).zip(session.plan.path.as_ref().ok())
}

/// Whether a responder that admits the one admits the other.
fn asks_alike(a: Probed<'_>, b: Probed<'_>) -> bool {
    let [a, b] = [a, b].map(|(probing, Path { ends, .. })| {
        let profile = &probing.setup.profile;
        let whom = (profile.protocol, profile.port, ends.link, ends.service);
        let who = (ends.source, ends.vrf, &profile.stamp.authentication);
        (!profile.mode.is_looped()).then_some((whom, who))
    });
    a.is_some() && a == b
}

fn travels_alike(a: Probed<'_>, b: Probed<'_>) -> bool {
    let [a, b] = [a, b].map(|(_, Path { ends, labels, .. })| {
        let there = (labels, ends.link, ends.member, ends.vrf);
        (there, &ends.return_labels, ends.return_address)
    });
    a == b
}

fn may_arrive_bare(path: &Path) -> bool {
    path.hops.first().is_none_or(|hop| hop.labels.is_empty())
}
