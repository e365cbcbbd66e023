//! Answers the console's questions with what the engine replies.

use std::fmt::Display;
use std::io;
use std::net::IpAddr;

use serde::Serialize;
use srpm_config::command::{Ping, Query, TopologyQuery};
use srpm_view::interfaces::{Interfaces, Link};
use srpm_view::ping::{PingEvent, PingResults, PingSender};
use srpm_view::policies::{Policies, Policy};
use srpm_view::psids::Psids;
use srpm_view::responder::ResponderOutput;
use srpm_view::sessions::Listing;
use srpm_view::{Request, State};
use tokio::sync::{mpsc, watch};

use super::output::Output;
use super::server::Question;
use crate::caller::{Caller, Stopped};
use crate::listener_states::ListenerStates;
use crate::long_answer::LongAnswerLock;

pub(crate) async fn answer_all(
    mut questions: mpsc::Receiver<Question>,
    caller: Caller,
    listeners: watch::Receiver<ListenerStates>,
) {
    let long_answers = LongAnswerLock::new();
    while let Some(Question { query, output }) = questions.recv().await {
        let client = Client {
            caller: caller.clone(),
            long_answers: long_answers.clone(),
            listeners: listeners.clone(),
            output,
        };
        // If the engine stops meanwhile, dropping the output tells the client so.
        tokio::spawn(client.answer(query));
    }
}

struct Client {
    caller: Caller,
    long_answers: LongAnswerLock,
    listeners: watch::Receiver<ListenerStates>,
    output: Output,
}

impl Client {
    async fn answer(self, query: Query) -> Result<(), Stopped> {
        let caller = self.caller.clone();
        caller.catch_up().await?;
        match query {
            Query::Ping(ping) => self.ping(ping).await?,
            Query::Sessions {
                state,
                detail,
                json,
            } => {
                let state = state.as_deref().and_then(state_named);
                self.list(Listing::new(state, detail, json)).await?
            }
            Query::Interfaces {
                name: Some(name),
                json,
            } => self.interface(&name, json).await?,
            Query::Interfaces { name: None, json } => {
                let view = async {
                    let interfaces = caller.gather(Request::Interfaces).await?;
                    Ok(Interfaces { interfaces })
                };
                self.print_long(view, json).await?;
            }
            Query::Policies {
                color: Some(color),
                endpoint,
                json,
            } => self.policies(color, endpoint, json).await?,
            Query::Policies {
                color: None, json, ..
            } => {
                let view = async {
                    let policies = caller.gather(Request::Policies).await?;
                    Ok(Policies { policies })
                };
                self.print_long(view, json).await?;
            }
            Query::Profiles { name, json } => self.profiles(name, json).await?,
            Query::Psids { json } => {
                let view = async { caller.gather(Request::Psids).await.map(Psids::new) };
                self.print_long(view, json).await?;
            }
            Query::Responder { json } => {
                let view = async {
                    let senders = caller.gather(Request::Senders).await?;
                    Ok(ResponderOutput::new(
                        caller.ask(Request::Responder).await?,
                        senders,
                    ))
                };
                self.print_long(view, json).await?;
            }
            Query::Summary { json } => {
                let mut summary = caller.ask(Request::Summary).await?;
                summary.listeners = self.listeners.borrow().values().cloned().collect();
                self.print(summary, json);
            }
            Query::Session { name, detail, json } => {
                let state = state_named(&name);
                match caller.ask(|reply| Request::Session(name, reply)).await? {
                    Err(_) if state.is_some() => {
                        self.list(Listing::new(state, detail, json)).await?
                    }
                    Ok(session) => {
                        let mut listing = Listing::new(None, detail, json);
                        self.output.write(listing.add(vec![session]));
                        self.output.render(|out| listing.finish(out));
                        self.output.finish(true);
                    }
                    Err(cause) => self.output.fail(cause),
                }
            }
            Query::History { name, json } => {
                match caller.ask(|reply| Request::History(name, reply)).await? {
                    Ok(history) => self.print(history, json),
                    Err(cause) => self.output.fail(cause),
                }
            }
            Query::BgpLs { json } => self.print(caller.ask(Request::BgpLs).await?, json),
            Query::Topology { query, json } => self.topology(query, json).await?,
            Query::ClearCounters { name: Some(name) } => {
                match caller
                    .ask(|reply| Request::ClearSession(name, reply))
                    .await?
                {
                    Ok(()) => self.output.finish(true),
                    Err(cause) => self.output.fail(cause),
                }
            }
            Query::ClearCounters { name: None } => {
                caller.gather(Request::ClearSessions).await?;
                caller.gather(Request::ClearTraffic).await?;
                caller.ask(Request::ClearOthers).await?;
                self.output.finish(true);
            }
        }
        Ok(())
    }

    fn print(self, view: impl Serialize + Display + Send + 'static, json: bool) {
        self.output.render(move |out| write(&view, json, out));
        self.output.finish(true);
    }

    /// A view that takes many pages is gathered and written for one client at a time.
    async fn print_long<T: Serialize + Display + Send + 'static>(
        self,
        view: impl Future<Output = Result<T, Stopped>>,
        json: bool,
    ) -> Result<(), Stopped> {
        let permit = self.long_answers.acquire().await;
        if !self.output.is_closed() {
            let view = view.await?;
            self.output.render(move |out| {
                let _permit = permit;
                write(&view, json, out)
            });
            self.output.finish(true);
        }
        Ok(())
    }

    /// A member's name gives its bundle.
    async fn interface(self, name: &str, json: bool) -> Result<(), Stopped> {
        let is_it = |link: &Link| link.interface == name;
        let interfaces = (self.caller)
            .gather_if(Request::Interfaces, |it| {
                is_it(it) || it.members.iter().any(is_it)
            })
            .await?;
        match interfaces.is_empty() {
            true => self
                .output
                .fail(format!("interface {name} is not measured")),
            false => self.print(Interfaces { interfaces }, json),
        }
        Ok(())
    }

    async fn policies(
        self,
        color: u32,
        endpoint: Option<IpAddr>,
        json: bool,
    ) -> Result<(), Stopped> {
        let is_it =
            |it: &Policy| it.color == color && endpoint.is_none_or(|end| it.endpoint == end);
        let policies = self.caller.gather_if(Request::Policies, is_it).await?;
        let to = endpoint.map_or(String::new(), |it| format!(" and endpoint {it}"));
        match policies.is_empty() {
            true => (self.output).fail(format!("pathd has no policy with color {color}{to}")),
            false => self.print(Policies { policies }, json),
        }
        Ok(())
    }

    async fn profiles(self, name: Option<String>, json: bool) -> Result<(), Stopped> {
        let mut view = self.caller.ask(Request::Profiles).await?.work_out();
        (view.profiles).retain(|it| name.as_ref().is_none_or(|name| it.name == *name));
        match name.filter(|_| view.profiles.is_empty()) {
            Some(name) => self
                .output
                .fail(format!("there is no profile named {name}")),
            None => self.print(view, json),
        }
        Ok(())
    }

    async fn topology(self, query: TopologyQuery, json: bool) -> Result<(), Stopped> {
        let permit = self.long_answers.acquire().await;
        let answer = self.caller.ask(|reply| Request::Topology(query, reply));
        match answer.await?.work_out() {
            Ok(view) => {
                self.output.render(move |out| {
                    let _permit = permit;
                    write(&view, json, out)
                });
                self.output.finish(true);
            }
            Err(cause) => self.output.fail(cause),
        }
        Ok(())
    }

    /// The next page is asked for only when the client has read the last.
    async fn list(self, mut listing: Listing) -> Result<(), Stopped> {
        let permit = match listing.is_table() {
            true => Some(self.long_answers.acquire().await),
            false => None,
        };
        let mut pages = self.caller.pages(None, Request::Sessions);
        while self.output.wants_more().await
            && let Some(page) = pages.next().await?
        {
            self.output.write(listing.add(page));
        }
        self.output.render(move |out| {
            let _permit = permit;
            listing.finish(out)
        });
        self.output.finish(true);
        Ok(())
    }

    async fn ping(self, ping: Box<Ping>) -> Result<(), Stopped> {
        let (json, mut results) = (ping.json, PingResults::default());
        let (sender, mut events) = PingSender::channel(self.output.interruption());
        self.caller.send(Request::Ping(ping, sender)).await?;
        let success = loop {
            let event = tokio::select! {
                event = events.recv() => event.ok_or(Stopped)?,
                () = self.output.closed() => return Ok(()),
            };
            let outcome = match event {
                PingEvent::Refused(cause) => {
                    self.output.fail(cause);
                    return Ok(());
                }
                PingEvent::Located(located) => {
                    let success = located.success;
                    self.output.render(move |out| write(&located, json, out));
                    self.output.finish(success);
                    return Ok(());
                }
                PingEvent::Finished(totals) => Some(totals.success),
                _ => None,
            };
            match json {
                true => results.add(event),
                false => self.output.write(event.to_string()),
            }
            if let Some(success) = outcome {
                break success;
            }
        };
        if json {
            self.output.render(move |out| write_json(&results, out));
        }
        self.output.finish(success);
        Ok(())
    }
}

fn state_named(word: &str) -> Option<State> {
    [State::Active, State::Idle, State::Failed]
        .into_iter()
        .find(|it| it.as_str() == word)
}

fn write(view: &(impl Serialize + Display), json: bool, out: &mut dyn io::Write) -> io::Result<()> {
    match json {
        true => write_json(view, out),
        false => write!(out, "{view}"),
    }
}

fn write_json(view: &impl Serialize, out: &mut dyn io::Write) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, view)?;
    writeln!(out)
}
