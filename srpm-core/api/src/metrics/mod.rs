//! `/metrics`, for Prometheus.

mod exposition;
mod policies;
mod router;
mod scrape;
mod sessions;

use std::convert::Infallible;
use std::fmt::Display;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures_util::stream;
use http_body_util::combinators::UnsyncBoxBody;
use http_body_util::{BodyExt, StreamBody};
use hyper::body::{Bytes, Frame};
use hyper::header::{CONTENT_LENGTH, CONTENT_TYPE, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::TcpStream;
use tokio::time::timeout;

use crate::clients::{Full, Slot};
use crate::shared::Shared;
use crate::watched_body::WatchedBody;
use scrape::Scrapes;

const TIME_TO_ASK: Duration = Duration::from_secs(5);
const TIME_TO_READ: Duration = Duration::from_secs(30);
const MAX_BUFFER: usize = 64 << 10;

type Text = Response<UnsyncBoxBody<Bytes, io::Error>>;

#[derive(Clone)]
pub(super) struct Server {
    shared: Shared,
    scrapes: Arc<Scrapes>,
}

impl Server {
    pub(super) fn new(shared: Shared) -> Self {
        let scrapes = Arc::default();
        Self { shared, scrapes }
    }

    /// Answers one request.
    pub(super) async fn serve(self, stream: TcpStream, slot: Result<Slot, Full>) {
        let (server, slot) = (&self, &slot);
        let service = service_fn(|request| async move {
            let mut response = match (slot, request.method(), request.uri().path()) {
                (Err(full), ..) => {
                    refusal(StatusCode::SERVICE_UNAVAILABLE, format!("this port {full}"))
                }
                (Ok(slot), &Method::GET | &Method::HEAD, "/metrics") => server.scrape(slot).await,
                _ => refusal(StatusCode::NOT_FOUND, "Try GET /metrics"),
            };
            let kind = HeaderValue::from_static("text/plain; version=0.0.4; charset=utf-8");
            response.headers_mut().insert(CONTENT_TYPE, kind);
            Ok::<_, Infallible>(response)
        });
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(TIME_TO_ASK)
            .keep_alive(false)
            .max_buf_size(MAX_BUFFER)
            .serve_connection(TokioIo::new(stream), service);
        let _ = timeout(TIME_TO_READ, connection).await;
    }

    async fn scrape(&self, slot: &Slot) -> Text {
        let scrape = match self.scrapes.fresh(&self.shared).await {
            Ok(scrape) => scrape,
            Err(why) => return refusal(StatusCode::SERVICE_UNAVAILABLE, why),
        };
        // The length lets a client detect an answer that was cut short.
        let length = scrape.length.into();
        let frames = stream::iter(scrape.text().map(|part| part.map(Frame::data)));
        let body = WatchedBody::new(StreamBody::new(frames), slot.clone());
        let mut response = Response::new(body.boxed_unsync());
        response.headers_mut().insert(CONTENT_LENGTH, length);
        response
    }
}

fn refusal(status: StatusCode, cause: impl Display) -> Text {
    let body = format!("{cause}\n").map_err(|never| match never {});
    let mut response = Response::new(body.boxed_unsync());
    *response.status_mut() = status;
    response
}
