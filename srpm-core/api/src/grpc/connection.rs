//! The calls of one connection, and the memory that they may hold.

use std::convert::Infallible;
use std::sync::Arc;

use futures_util::{StreamExt, stream};
use http_body_util::{BodyExt, BodyStream, StreamBody};
use hyper::body::{Bytes, Frame, Incoming};
use hyper::service::Service;
use hyper::{Request, Response};
use hyper_util::service::TowerToHyperService;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::Status;
use tonic::body::Body;

use super::Server;
use crate::clients::{Evicted, Full, Slot, Spool};
use crate::long_answer::LongAnswerPermit;
use crate::watched_body::WatchedBody;

/// A list can take megabytes, so further calls wait until the client has read one.
const MAX_UNREAD_LISTS: usize = 2;
const PATH_OF_LISTS: &str = "/srpm.v1.Measurement/List";
/// Only a `Watch` of many names has a reason to be longer.
const SHORT_REQUEST: usize = 4 << 10;
/// The limit for all of a socket's connections together.
pub(super) const MAX_LONG_REQUESTS: usize = 16;
pub(super) const CHUNK: usize = 16 << 10;

#[derive(Clone)]
pub(super) struct Connection {
    server: Server,
    slot: Result<Slot, Full>,
    lists: Arc<Semaphore>,
}

/// A piece of a list, which keeps its permit until HTTP/2 has sent it.
struct Unsent {
    bytes: Vec<u8>,
    _permit: Arc<Option<OwnedSemaphorePermit>>,
}

impl AsRef<[u8]> for Unsent {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Connection {
    pub(super) fn new(server: Server, slot: Result<Slot, Full>) -> Self {
        let lists = Arc::new(Semaphore::new(MAX_UNREAD_LISTS));
        Self {
            server,
            slot,
            lists,
        }
    }

    /// Answers a call. A list first waits until the connection has few enough unread ones.
    pub(super) async fn answer(
        self,
        request: Request<Incoming>,
    ) -> Result<Response<Body>, Infallible> {
        let slot = match self.slot {
            Ok(slot) => slot,
            Err(full) => {
                return Ok(Status::resource_exhausted(format!("this socket {full}")).into_http());
            }
        };
        let permit = match request.uri().path().starts_with(PATH_OF_LISTS) {
            true => self.lists.acquire_owned().await.ok(),
            false => None,
        };
        let request = request.map(|body| limit_long_requests(body, self.server.long_requests));
        let routes = TowerToHyperService::new(self.server.routes);
        let (mut head, mut body) = routes.call(request).await?.into_parts();
        if let Some(_long_answer) = head.extensions.remove::<LongAnswerPermit>() {
            body = match spooled(body, self.server.budget.spool(), permit).await {
                Ok(body) => body,
                Err(status) => return Ok(status.into_http()),
            };
        }
        let body = Body::new(WatchedBody::new(body, slot));
        Ok(Response::from_parts(head, body))
    }
}

impl From<Evicted> for Status {
    fn from(evicted: Evicted) -> Self {
        Self::resource_exhausted(evicted.to_string())
    }
}

/// A request is held until all of it has come, so only a few long ones may be on their way.
fn limit_long_requests(request: Incoming, long_requests: Arc<Semaphore>) -> Body {
    let (mut length, mut permit) = (0, None);
    let frames = BodyStream::new(request).map(move |frame| {
        let frame = frame.map_err(|error| Status::from_error(error.into()))?;
        length += frame.data_ref().map_or(0, Bytes::len);
        if length > SHORT_REQUEST && permit.is_none() {
            permit = Some(long_requests.clone().try_acquire_owned().map_err(|_| {
                let cause = format!("{MAX_LONG_REQUESTS} long requests are arriving; try again");
                Status::resource_exhausted(cause)
            })?);
        }
        Ok::<_, Status>(frame)
    });
    Body::new(StreamBody::new(frames))
}

/// Moves a whole answer into the clients' budget.
async fn spooled(
    mut answer: Body,
    spool: Spool,
    permit: Option<OwnedSemaphorePermit>,
) -> Result<Body, Status> {
    let mut trailers = None;
    while let Some(frame) = answer.frame().await {
        match frame?.into_data() {
            Ok(bytes) => spool.push(&bytes)?,
            Err(last) => trailers = Some(last),
        }
    }
    let (mut spool, permit) = (Some(spool), Arc::new(permit));
    let frames = std::iter::from_fn(move || match spool.as_ref()?.take(CHUNK) {
        Ok(bytes) if bytes.is_empty() => trailers.take(),
        Ok(bytes) => {
            let _permit = permit.clone();
            Some(Frame::data(Bytes::from_owner(Unsent { bytes, _permit })))
        }
        Err(evicted) => {
            spool = None;
            let refusal = Status::from(evicted).into_http::<()>();
            Some(Frame::trailers(refusal.into_parts().0.headers))
        }
    });
    let frames = stream::iter(frames.map(Ok::<_, Status>));
    Ok(Body::new(StreamBody::new(frames)))
}
