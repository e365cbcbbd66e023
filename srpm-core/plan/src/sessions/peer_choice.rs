//! Chooses among the peers that a link's sources name, by which of them answers.
//!
//! Each other peer is tried in a session of its own. The link's session therefore goes on
//! undisturbed when the link is merely cut.

use std::net::IpAddr;

/// What a session has shown for long enough to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PeerState {
    Answering,
    Silent,
}

#[derive(Clone, Debug)]
pub(super) struct PeerChoice {
    /// The link's session.
    session: String,
    /// What the first source that knows any neighbour names.
    preferred: IpAddr,
    pub peer: IpAddr,
    /// The other peers that are being tried, best first, each with its session's name.
    pub trials: Vec<(IpAddr, String)>,
    /// How many of the trials are of better peers than the present one.
    better_trials: usize,
    is_silent: bool,
    winner: Option<IpAddr>,
}

impl PeerChoice {
    pub(super) fn new(session: String, peer: IpAddr) -> Self {
        Self {
            session,
            preferred: peer,
            peer,
            trials: Vec::new(),
            better_trials: 0,
            is_silent: false,
            winner: None,
        }
    }

    /// Whether the sources beyond the first must be asked, while that one names `preferred`.
    pub(super) fn is_open(&self, preferred: IpAddr) -> bool {
        self.preferred == preferred && (self.is_silent || self.peer != preferred)
    }

    /// `ranked` has each usable peer once, best first, and starts with the preferred one.
    pub(super) fn among(&self, ranked: &[IpAddr]) -> Self {
        let mut choices = self.winner.into_iter().chain([self.peer]);
        let peer = choices.find(|it| ranked.contains(it));
        let peer = peer.unwrap_or(self.preferred);
        let is_silent = self.is_silent && peer == self.peer;
        let better = ranked.iter().take_while(|&&it| it != peer).count();
        let others = ranked.iter().filter(|&&it| it != peer);
        let tried = others.take(if is_silent { usize::MAX } else { better });
        Self {
            peer,
            trials: Vec::from_iter(tried.map(|&it| (it, format!("{}:{it}", self.session)))),
            better_trials: better,
            is_silent,
            ..Self::new(self.session.clone(), self.preferred)
        }
    }

    /// True if the link must be planned again.
    pub(super) fn follow(&mut self, state_of: &impl Fn(&str) -> Option<PeerState>) -> bool {
        let is_silent = state_of(&self.session) == Some(PeerState::Silent);
        let eligible = if is_silent {
            usize::MAX
        } else {
            self.better_trials
        };
        let mut trials = self.trials.iter().take(eligible);
        let winner = trials.find(|(_, session)| state_of(session) == Some(PeerState::Answering));
        self.winner = winner.map(|&(peer, _)| peer);
        std::mem::replace(&mut self.is_silent, is_silent) != is_silent || self.winner.is_some()
    }
}
