//! `/metrics`, for Prometheus.

mod exposition;
mod router;
mod sessions;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::TcpStream;
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::Caller;
use super::caller::Stopped;
use exposition::Exposition;

const TIME_TO_ASK: Duration = Duration::from_secs(5);
const TIME_TO_READ: Duration = Duration::from_secs(30);
/// Each holds its whole answer, which can be tens of megabytes.
const MOST_SCRAPES: usize = 4;

#[derive(Clone)]
pub(super) struct Server {
    caller: Caller,
    scrapes: Arc<Semaphore>,
}

impl Server {
    pub(super) fn new(caller: Caller) -> Self {
        let scrapes = Arc::new(Semaphore::new(MOST_SCRAPES));
        Self { caller, scrapes }
    }

    /// Answers one request.
    pub(super) async fn serve(self, stream: TcpStream) {
        // Held until the answer has been read.
        let place = std::sync::OnceLock::new();
        let (server, place) = (&self, &place);
        let service = service_fn(|request| async move {
            let (status, text) = match (request.method(), request.uri().path()) {
                (&Method::GET | &Method::HEAD, "/metrics") => {
                    let _ = place.set(server.scrapes.acquire().await);
                    match server.scrape().await {
                        Ok(text) => (StatusCode::OK, text),
                        Err(why) => (StatusCode::SERVICE_UNAVAILABLE, format!("{why}\n")),
                    }
                }
                _ => (StatusCode::NOT_FOUND, "Try GET /metrics\n".to_owned()),
            };
            let mut response = Response::new(text);
            *response.status_mut() = status;
            let kind = HeaderValue::from_static("text/plain; version=0.0.4; charset=utf-8");
            response.headers_mut().insert(CONTENT_TYPE, kind);
            Ok::<_, Infallible>(response)
        });
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(TIME_TO_ASK)
            .keep_alive(false)
            .serve_connection(TokioIo::new(stream), service);
        let _ = timeout(TIME_TO_READ, connection).await;
    }

    async fn scrape(&self) -> Result<String, Stopped> {
        let mut exposition = Exposition::default();
        self.caller.catch_up().await?;
        self.caller
            .call(router::Router::of)
            .await?
            .write(&mut exposition);
        let write = |page: Vec<_>| {
            page.iter()
                .for_each(|it| sessions::write(it, &mut exposition));
            true
        };
        self.caller.walk(String::new(), write).await?;
        Ok(exposition.finish())
    }
}
