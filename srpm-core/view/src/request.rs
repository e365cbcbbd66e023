//! All that a client can ask of the engine.

use srpm_config::command::{Change, Ping, TopologyQuery};
use srpm_config::{Denial, Item, PolicyKey, PsidPath};
use tokio::sync::oneshot;

use crate::bgp_ls::BgpLsView;
use crate::history::HistoryView;
use crate::interfaces::{Advertised, Link};
use crate::ping::PingSender;
use crate::policies::Policy;
use crate::profiles::Profiles;
use crate::psids::PsidView;
use crate::responder::{ResponderView, Sender, Tallies};
use crate::sessions::SessionView;
use crate::summary::Summary;
use crate::topology::{TopologyView, Unanswerable};
use crate::{Deferred, EventSender};

/// Where an answer goes. It is dropped unused if the engine stops first.
pub type Reply<T> = oneshot::Sender<T>;

/// A part of a long list.
#[derive(Clone, Debug, PartialEq)]
pub struct Page<K, T> {
    pub items: Vec<T>,
    /// The key to ask with for the next page. `None` on the last one.
    pub next: Option<K>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is no session named {0}")]
pub struct NoSuchSession(pub String);

/// The engine spends less than a millisecond on each. One whose reply is a [`Page`] starts with the
/// key after which the page begins, or with `None` for the first page.
#[derive(Debug)]
pub enum Request {
    /// Answered once every change so far has had its effect.
    CatchUp(Reply<()>),

    /// Its `listeners` are empty, since only the API knows them.
    Summary(Reply<Summary>),
    Sessions(Option<String>, Reply<Page<String, SessionView>>),
    Session(String, Reply<Result<SessionView, NoSuchSession>>),
    /// The sessions with the first of these names, as many as there is time for.
    SessionsNamed(Vec<String>, Reply<Vec<Option<SessionView>>>),
    History(String, Reply<Result<HistoryView, NoSuchSession>>),
    Interfaces(Option<String>, Reply<Page<String, Link>>),
    Advertised(Option<String>, Reply<Page<String, Advertised>>),
    Policies(Option<PolicyKey>, Reply<Page<PolicyKey, Policy>>),
    Profiles(Reply<Deferred<Profiles>>),
    Psids(Option<PsidPath>, Reply<Page<PsidPath, PsidView>>),
    /// Its STAMP senders are empty; [`Self::Senders`] lists them.
    Responder(Reply<ResponderView>),
    Senders(Option<usize>, Reply<Page<usize, Sender>>),
    Tallies(Reply<Tallies>),
    BgpLs(Reply<BgpLsView>),
    Topology(
        TopologyQuery,
        Reply<Deferred<Result<TopologyView, Unanswerable>>>,
    ),

    /// Clears the counters of a page of sessions.
    ClearSessions(Option<String>, Reply<Page<String, ()>>),
    /// Clears a page of the counters of data.
    ClearTraffic(Option<u32>, Reply<Page<u32, ()>>),
    /// Clears all the counters that the two requests above do not.
    ClearOthers(Reply<()>),
    ClearSession(String, Reply<Result<(), NoSuchSession>>),

    /// Adds a controller's `session` or `psid` line.
    Create(Change, Reply<Result<(), Denial>>),
    Delete(Item, Reply<Result<(), Denial>>),
    Ping(Box<Ping>, PingSender),
    /// Replaces the receiver of events.
    Subscribe(EventSender, Reply<()>),
}
