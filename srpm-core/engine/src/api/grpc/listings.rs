//! Bounds the memory that a client holds by asking for lists and not reading them.

use std::convert::Infallible;
use std::sync::Arc;

use http_body_util::BodyExt;
use hyper::body::{Bytes, Incoming};
use hyper::service::Service;
use hyper::{Request, Response};
use hyper_util::service::TowerToHyperService;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tonic::body::Body;
use tonic::service::Routes;

/// Each can be megabytes. Further ones wait until one has been read.
const MOST_A_CONNECTION: usize = 2;
const PATH_OF_LISTS: &str = "/srpm.v1.Measurement/List";

/// Those of one connection.
#[derive(Clone)]
pub(super) struct Listings(Arc<Semaphore>);

/// A piece of an answer, which keeps its place until HTTP/2 has sent it.
struct Unsent {
    bytes: Bytes,
    _place: Arc<OwnedSemaphorePermit>,
}

impl AsRef<[u8]> for Unsent {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Listings {
    pub(super) fn new() -> Self {
        Self(Arc::new(Semaphore::new(MOST_A_CONNECTION)))
    }

    /// Answers a list in its turn, and any other call at once.
    pub(super) async fn answer(
        self,
        routes: Routes,
        request: Request<Incoming>,
    ) -> Result<Response<Body>, Infallible> {
        let place = match request.uri().path().starts_with(PATH_OF_LISTS) {
            true => self.0.acquire_owned().await.ok().map(Arc::new),
            false => None,
        };
        let response = TowerToHyperService::new(routes).call(request).await?;
        let Some(place) = place else {
            return Ok(response);
        };
        let unsent = move |bytes| {
            let _place = place.clone();
            Bytes::from_owner(Unsent { bytes, _place })
        };
        Ok(response.map(|body| Body::new(body.map_frame(move |frame| frame.map_data(&unsent)))))
    }
}
