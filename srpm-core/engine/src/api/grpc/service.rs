//! The calls of `srpm.v1.Measurement`.

use futures_util::stream::{self, BoxStream};
use srpm_config::command::Change;
use srpm_config::{Denial, Item};
use tonic::{Request, Response, Status};

use super::subscribers::Publisher;
use super::{messages, proto, requests};
use crate::api::Shared;
use crate::api::assembly::{Assembly, Turn};
use crate::api::caller::{Caller, Stopped};
use crate::console::output;
use crate::show::PsidView;
use crate::task::Task;

const DEFAULT_PAGE_SIZE: u32 = 500;
const LARGEST_PAGE_SIZE: u32 = 1000;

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

/// The turn in its extensions has the connection move it into the clients' budget.
fn long_reply<T>(message: T, turn: Turn) -> Reply<T> {
    let mut response = Response::new(message);
    response.extensions_mut().insert(turn);
    Ok(response)
}

pub(super) struct Service {
    caller: Caller,
    publisher: Publisher,
    assembly: Assembly,
}

impl Service {
    pub(super) fn new(shared: Shared) -> Self {
        Self {
            caller: shared.caller,
            publisher: shared.publisher,
            assembly: Assembly::new(),
        }
    }

    async fn create<T: Default>(&self, change: Change) -> Reply<T> {
        self.caller
            .call(|task| task.create(change))
            .await?
            .map_err(refusal)?;
        Ok(Response::new(T::default()))
    }

    async fn delete<T: Default>(&self, item: Item) -> Reply<T> {
        self.caller
            .call(|task| task.delete(item))
            .await?
            .map_err(refusal)?;
        Ok(Response::new(T::default()))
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
        let size = match request.page_size {
            0 => DEFAULT_PAGE_SIZE,
            size => size.min(LARGEST_PAGE_SIZE),
        } as usize;
        self.caller.catch_up().await?;
        let turn = self.assembly.turn().await;
        let mut pages = (self.caller).pages(Some(request.page_token), Task::sessions_page);
        let mut sessions = Vec::new();
        while sessions.len() <= size
            && let Some(page) = pages.next().await?
        {
            sessions.extend(page.into_iter().map(proto::Session::from));
        }
        let next_page_token = match sessions.len() > size {
            true => sessions[size - 1].name.clone(),
            false => String::new(),
        };
        sessions.truncate(size);
        let list = proto::ListSessionsResponse {
            sessions,
            next_page_token,
        };
        long_reply(list, turn)
    }

    async fn get_session(
        &self,
        request: Request<proto::GetSessionRequest>,
    ) -> Reply<proto::Session> {
        let name = requests::session_name(request.into_inner().name)?;
        self.caller.catch_up().await?;
        let session = self
            .caller
            .call(move |task| task.show().session_named(&name))
            .await?;
        Ok(Response::new(session.map_err(Status::not_found)?.into()))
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
        let turn = self.assembly.turn().await;
        let views = self
            .caller
            .gather(|task, after| task.show().psids_page(after));
        let views = PsidView::in_order(views.await?);
        let psids = views.into_iter().map(From::from).collect();
        long_reply(proto::ListPsidsResponse { psids }, turn)
    }

    async fn ping(&self, request: Request<proto::PingRequest>) -> Reply<proto::PingResponse> {
        let mut ping = requests::ping(request.into_inner())?;
        ping.json = true;
        let (output, mut answer) = output::channel();
        self.caller.catch_up().await?;
        self.caller
            .call(|task| task.start_ping(ping, output))
            .await?;
        let mut pieces = Vec::new();
        while let output::Piece::Text(piece) = answer.next().await.ok_or(Stopped)? {
            pieces.push(piece);
        }
        let turn = self.assembly.turn().await;
        let mut text = Vec::new();
        pieces.into_iter().try_for_each(|piece| piece(&mut text))?;
        let text = String::from_utf8_lossy(&text);
        if let Some(cause) = text.strip_prefix("% ") {
            return Err(Status::failed_precondition(cause.trim_end()));
        }
        let response =
            messages::ping_response(&text).map_err(|it| Status::internal(it.to_string()));
        long_reply(response?, turn)
    }
}
