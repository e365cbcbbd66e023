//! The calls of `srpm.v1.Measurement`.

use std::sync::Arc;

use futures_util::stream::{self, BoxStream};
use srpm_config::command::{Change, Ping, TopologyQuery};
use srpm_config::{Denial, Item};
use srpm_view::Request as Ask;
use srpm_view::ping::{PingEvent, PingResults, PingSender};
use srpm_view::psids::Psids;
use srpm_view::topology::TopologyView;
use tonic::{Request, Response, Status};

use super::subscribers::Publisher;
use super::{proto, requests};
use crate::caller::{Caller, Pages, Stopped};
use crate::long_answer::{LongAnswerLock, LongAnswerPermit};

const DEFAULT_PAGE_SIZE: u32 = 500;
const MAX_PAGE_SIZE: u32 = 1000;

type Reply<T> = Result<Response<T>, Status>;

impl From<Stopped> for Status {
    fn from(stopped: Stopped) -> Self {
        Self::unavailable(stopped.to_string())
    }
}

fn refusal(denial: Denial) -> Status {
    let text = denial.to_string();
    match denial {
        Denial::Exists(_) => Status::already_exists(text),
        Denial::Missing(_) => Status::not_found(text),
        Denial::Configured(_) | Denial::Refused(_) => Status::failed_precondition(text),
    }
}

/// The permit in the response's extensions tells the connection to move the answer into the
/// clients' budget.
fn long_reply<T>(message: T, permit: LongAnswerPermit) -> Reply<T> {
    let mut response = Response::new(message);
    response.extensions_mut().insert(permit);
    Ok(response)
}

/// As many of the wanted items as the client has asked for, and the token of its next page.
async fn one_page<K, T: Into<M>, M>(
    mut pages: Pages<'_, K, T>,
    size: u32,
    is_wanted: impl Fn(&T) -> bool,
    token: impl Fn(&M) -> String,
) -> Result<(Vec<M>, String), Stopped> {
    let size = match size {
        0 => DEFAULT_PAGE_SIZE,
        size => size.min(MAX_PAGE_SIZE),
    } as usize;
    let mut items = Vec::new();
    while items.len() <= size
        && let Some(page) = pages.next().await?
    {
        items.extend(page.into_iter().filter(&is_wanted).map(Into::into));
    }
    let next = (items.len() > size).then(|| token(&items[size - 1]));
    items.truncate(size);
    Ok((items, next.unwrap_or_default()))
}

pub(super) struct Service {
    caller: Caller,
    publisher: Publisher,
    long_answers: LongAnswerLock,
}

impl Service {
    pub(super) fn new(publisher: Publisher) -> Self {
        Self {
            caller: publisher.shared.caller.clone(),
            publisher,
            long_answers: LongAnswerLock::new(),
        }
    }

    async fn create<T: Default>(&self, change: Change) -> Reply<T> {
        self.caller
            .ask(|reply| Ask::Create(change, reply))
            .await?
            .map_err(refusal)?;
        Ok(Response::new(T::default()))
    }

    async fn delete<T: Default>(&self, item: Item) -> Reply<T> {
        self.caller
            .ask(|reply| Ask::Delete(item, reply))
            .await?
            .map_err(refusal)?;
        Ok(Response::new(T::default()))
    }

    async fn run_ping<T: From<PingResults>>(&self, ping: Ping) -> Reply<T> {
        let (sender, mut events) = PingSender::channel(Arc::default());
        self.caller.catch_up().await?;
        self.caller.send(Ask::Ping(Box::new(ping), sender)).await?;
        let mut results = PingResults::default();
        loop {
            match events.recv().await.ok_or(Stopped)? {
                PingEvent::Refused(cause) => return Err(Status::failed_precondition(cause)),
                last @ PingEvent::Finished(_) => break results.add(last),
                event => results.add(event),
            }
        }
        let permit = self.long_answers.acquire().await;
        long_reply(results.into(), permit)
    }
}

#[tonic::async_trait]
impl proto::measurement_server::Measurement for Service {
    type WatchStream = BoxStream<'static, Result<proto::Event, Status>>;

    async fn list_sessions(
        &self,
        request: Request<proto::ListSessionsRequest>,
    ) -> Reply<proto::ListSessionsResponse> {
        let request = request.into_inner();
        self.caller.catch_up().await?;
        let permit = self.long_answers.acquire().await;
        let pages = (self.caller).pages(Some(request.page_token), Ask::Sessions);
        let token = |it: &proto::Session| it.name.clone();
        let (sessions, next_page_token) =
            one_page(pages, request.page_size, |_| true, token).await?;
        let list = proto::ListSessionsResponse {
            sessions,
            next_page_token,
        };
        long_reply(list, permit)
    }

    async fn get_session(
        &self,
        request: Request<proto::GetSessionRequest>,
    ) -> Reply<proto::Session> {
        let name = requests::session_name(request.into_inner().name)?;
        self.caller.catch_up().await?;
        let session = self.caller.ask(|reply| Ask::Session(name, reply)).await?;
        Ok(Response::new(
            session
                .map_err(|missing| Status::not_found(missing.to_string()))?
                .into(),
        ))
    }

    async fn get_history(
        &self,
        request: Request<proto::GetHistoryRequest>,
    ) -> Reply<proto::History> {
        let name = requests::session_name(request.into_inner().name)?;
        self.caller.catch_up().await?;
        let history = self.caller.ask(|reply| Ask::History(name, reply)).await?;
        let history = history.map_err(|missing| Status::not_found(missing.to_string()))?;
        Ok(Response::new(history.into()))
    }

    async fn list_policies(
        &self,
        request: Request<proto::ListPoliciesRequest>,
    ) -> Reply<proto::ListPoliciesResponse> {
        let request = request.into_inner();
        let after = requests::policy_before(&request.page_token)?;
        self.caller.catch_up().await?;
        let permit = self.long_answers.acquire().await;
        let (policies, next_page_token) = one_page(
            self.caller.pages(after, Ask::Policies),
            request.page_size,
            |it| request.color.is_none_or(|color| it.color == color),
            |it: &proto::Policy| format!("{} {}", it.color, it.endpoint),
        )
        .await?;
        long_reply(
            proto::ListPoliciesResponse {
                policies,
                next_page_token,
            },
            permit,
        )
    }

    async fn list_interfaces(
        &self,
        request: Request<proto::ListInterfacesRequest>,
    ) -> Reply<proto::ListInterfacesResponse> {
        let request = request.into_inner();
        self.caller.catch_up().await?;
        let permit = self.long_answers.acquire().await;
        let pages = (self.caller).pages(Some(request.page_token), Ask::Interfaces);
        let token = |it: &proto::Interface| it.session.clone();
        let (interfaces, next_page_token) =
            one_page(pages, request.page_size, |_| true, token).await?;
        long_reply(
            proto::ListInterfacesResponse {
                interfaces,
                next_page_token,
            },
            permit,
        )
    }

    async fn get_topology(&self, _: Request<proto::GetTopologyRequest>) -> Reply<proto::Topology> {
        let permit = self.long_answers.acquire().await;
        let answer = (self.caller).ask(|reply| Ask::Topology(TopologyQuery::Links, reply));
        match answer.await?.work_out() {
            Ok(TopologyView::Network(network)) => long_reply(network.into(), permit),
            Ok(_) => Err(Status::internal("the engine answered another question")),
            Err(why) => Err(Status::failed_precondition(why.to_string())),
        }
    }

    async fn watch(&self, request: Request<proto::WatchRequest>) -> Reply<Self::WatchStream> {
        let subscriber = self.publisher.subscribe(request.into_inner()).await?;
        let events = stream::unfold(subscriber, |it| async {
            Some((Ok(it.subscription.next().await), it))
        });
        Ok(Response::new(Box::pin(events)))
    }

    async fn create_session(
        &self,
        request: Request<proto::CreateSessionRequest>,
    ) -> Reply<proto::CreateSessionResponse> {
        self.create(requests::session(request.into_inner())?).await
    }

    async fn create_psid(
        &self,
        request: Request<proto::CreatePsidRequest>,
    ) -> Reply<proto::CreatePsidResponse> {
        self.create(requests::psid(request.into_inner())?).await
    }

    async fn delete_session(
        &self,
        request: Request<proto::DeleteSessionRequest>,
    ) -> Reply<proto::DeleteSessionResponse> {
        let name = requests::session_name(request.into_inner().name)?;
        self.delete(Item::Session(name)).await
    }

    async fn delete_psid(
        &self,
        request: Request<proto::DeletePsidRequest>,
    ) -> Reply<proto::DeletePsidResponse> {
        self.delete(Item::Psid(requests::psid_path(request.into_inner().path)?))
            .await
    }

    async fn list_psids(
        &self,
        _: Request<proto::ListPsidsRequest>,
    ) -> Reply<proto::ListPsidsResponse> {
        self.caller.catch_up().await?;
        let permit = self.long_answers.acquire().await;
        let views = Psids::new(self.caller.gather(Ask::Psids).await?);
        let psids = views.psids.into_iter().map(From::from).collect();
        long_reply(proto::ListPsidsResponse { psids }, permit)
    }

    async fn ping(&self, request: Request<proto::PingRequest>) -> Reply<proto::PingResponse> {
        self.run_ping(requests::ping(request.into_inner())?).await
    }

    async fn traceroute(
        &self,
        request: Request<proto::TracerouteRequest>,
    ) -> Reply<proto::TracerouteResponse> {
        self.run_ping(requests::traceroute(request.into_inner())?)
            .await
    }
}
