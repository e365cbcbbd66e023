//! The calls of `srpm.v1.Measurement`.

use std::sync::Arc;

use futures_util::stream::{self, BoxStream};
use tonic::{Request, Response, Status};

use super::subscribers::{MOST_SUBSCRIBERS, Subscription};
use super::{lines, messages, proto};
use crate::api::caller::{Caller, Stopped};
use crate::command::Change;
use crate::console::output;
use crate::controlled::{Denial, Item};

const DEFAULT_PAGE_SIZE: u32 = 500;
const LARGEST_PAGE_SIZE: u32 = 1000;

type Reply<T> = Result<Response<T>, Status>;

impl From<Stopped> for Status {
    fn from(stopped: Stopped) -> Self {
        Self::unavailable(stopped.to_string())
    }
}

impl From<Denial> for Status {
    fn from(denial: Denial) -> Self {
        let text = denial.to_string();
        match denial {
            Denial::Exists(_) => Self::already_exists(text),
            Denial::Missing(_) => Self::not_found(text),
            Denial::Configured(_) | Denial::Refused(_) => Self::failed_precondition(text),
        }
    }
}

pub(super) struct Service(pub Caller);

impl Service {
    async fn create<T: Default>(&self, (item, change): (Item, Change)) -> Reply<T> {
        self.0.call(|task| task.create(item, change)).await??;
        Ok(Response::new(T::default()))
    }

    async fn delete<T: Default>(&self, item: Item) -> Reply<T> {
        self.0.call(|task| task.delete(item)).await??;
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
        self.0.catch_up().await?;
        let mut sessions = Vec::new();
        let take = |page: Vec<_>| {
            sessions.extend(page.into_iter().map(proto::Session::from));
            sessions.len() <= size
        };
        self.0.walk(request.page_token, take).await?;
        let next_page_token = match sessions.len() > size {
            true => sessions[size - 1].name.clone(),
            false => String::new(),
        };
        sessions.truncate(size);
        Ok(Response::new(proto::ListSessionsResponse {
            sessions,
            next_page_token,
        }))
    }

    async fn get_session(
        &self,
        request: Request<proto::GetSessionRequest>,
    ) -> Reply<proto::Session> {
        let name = lines::session_name(request.into_inner().name)?;
        self.0.catch_up().await?;
        let session = self
            .0
            .call(move |task| task.show().session_named(&name))
            .await?;
        Ok(Response::new(session.map_err(Status::not_found)?.into()))
    }

    async fn watch(&self, request: Request<proto::WatchRequest>) -> Reply<Self::WatchStream> {
        let subscription = Subscription::new(request.into_inner());
        let weak = Arc::downgrade(&subscription);
        if !self.0.call(|task| task.subscribers.add(weak)).await? {
            let cause = format!("the limit of {MOST_SUBSCRIBERS} subscribers is reached");
            return Err(Status::resource_exhausted(cause));
        }
        let events = stream::unfold(subscription, |it| async { Some((Ok(it.next().await), it)) });
        Ok(Response::new(Box::pin(events)))
    }

    async fn create_session(
        &self,
        request: Request<proto::CreateSessionRequest>,
    ) -> Reply<proto::CreateSessionResponse> {
        self.create(lines::session(request.into_inner())?).await
    }

    async fn create_psid(
        &self,
        request: Request<proto::CreatePsidRequest>,
    ) -> Reply<proto::CreatePsidResponse> {
        self.create(lines::psid(request.into_inner())?).await
    }

    async fn delete_session(
        &self,
        request: Request<proto::DeleteSessionRequest>,
    ) -> Reply<proto::DeleteSessionResponse> {
        let name = lines::session_name(request.into_inner().name)?;
        self.delete(Item::Session(name)).await
    }

    async fn delete_psid(
        &self,
        request: Request<proto::DeletePsidRequest>,
    ) -> Reply<proto::DeletePsidResponse> {
        self.delete(Item::Psid(lines::psid_path(request.into_inner().path)?))
            .await
    }

    async fn list_psids(
        &self,
        _: Request<proto::ListPsidsRequest>,
    ) -> Reply<proto::ListPsidsResponse> {
        self.0.catch_up().await?;
        let views = self.0.call(|task| task.show().psid_views()).await?;
        let psids = views.into_iter().map(From::from).collect();
        Ok(Response::new(proto::ListPsidsResponse { psids }))
    }

    async fn ping(&self, request: Request<proto::PingRequest>) -> Reply<proto::PingResponse> {
        let ping = lines::ping(request.into_inner())?;
        let (output, mut answer) = output::channel();
        self.0.catch_up().await?;
        self.0.call(|task| task.start_ping(ping, output)).await?;
        let mut text = String::new();
        while let output::Piece::Text(piece) = answer.next().await.ok_or(Stopped)? {
            text += &piece;
        }
        if let Some(cause) = text.strip_prefix("% ") {
            return Err(Status::failed_precondition(cause.trim_end()));
        }
        let response =
            messages::ping_response(&text).map_err(|it| Status::internal(it.to_string()));
        response.map(Response::new)
    }
}
