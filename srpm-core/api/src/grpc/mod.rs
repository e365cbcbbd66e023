//! The service `srpm.v1.Measurement`, with reflection and health.

mod connection;
mod messages;
mod network_messages;
mod pem;
mod requests;
mod service;
mod subscribers;
mod subscription;
pub(super) mod tls;

#[allow(clippy::all, reason = "generated")]
mod proto {
    tonic::include_proto!("srpm.v1");
}

use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use hyper::server::conn::http2;
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use proto::measurement_server::MeasurementServer;
use srpm_config::GrpcListener;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite};
use tokio::net::TcpStream;
use tokio::sync::Semaphore;
use tokio::time::timeout;
use tonic::service::Routes;

use crate::clients::{Budget, Full, Slot};
use connection::{CHUNK, Connection, MAX_LONG_REQUESTS};
use service::Service;

pub(super) use subscribers::Publisher;

const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
const MAX_REQUEST_SIZE: usize = 256 << 10;
const MAX_CALLS_PER_CONNECTION: u32 = 64;
/// How many bytes of requests a connection may send ahead.
const RECEIVE_WINDOW: u32 = 128 << 10;
const TIME_FOR_HANDSHAKE: Duration = Duration::from_secs(5);
/// The length of the preface with which a client opens HTTP/2 (RFC 9113 §3.4).
const PREFACE_LENGTH: usize = 24;
/// Frees the slots of a client that has vanished.
const KEEP_ALIVE: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub(super) struct Server {
    routes: Routes,
    budget: Budget,
    long_requests: Arc<Semaphore>,
}

impl Server {
    pub(super) fn new(publisher: Publisher) -> io::Result<Self> {
        let (reporter, health) = tonic_health::server::health_reporter();
        // Nothing else holds its lock, so this is done at once.
        reporter
            .set_serving::<MeasurementServer<Service>>()
            .now_or_never();
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let budget = publisher.shared.budget.clone();
        let service = MeasurementServer::new(Service::new(publisher))
            .max_decoding_message_size(MAX_REQUEST_SIZE);
        let v1 = reflection().build_v1().map_err(io::Error::other)?;
        let v1alpha = reflection().build_v1alpha().map_err(io::Error::other)?;
        let routes = Routes::new(service)
            .add_service(health.max_decoding_message_size(MAX_REQUEST_SIZE))
            .add_service(v1.max_decoding_message_size(MAX_REQUEST_SIZE))
            .add_service(v1alpha.max_decoding_message_size(MAX_REQUEST_SIZE));
        Ok(Self {
            routes: routes.prepare(),
            budget,
            long_requests: Arc::new(Semaphore::new(MAX_LONG_REQUESTS)),
        })
    }

    pub(super) async fn serve(
        self,
        stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
        slot: Result<Slot, Full>,
    ) {
        // hyper would wait for the preface for ever, and starts its keep-alive only after it.
        let (mut reader, writer) = tokio::io::split(stream);
        let mut preface = [0; PREFACE_LENGTH];
        let Ok(Ok(_)) = timeout(TIME_FOR_HANDSHAKE, reader.read_exact(&mut preface)).await else {
            return tracing::debug!("a gRPC client did not begin");
        };
        let stream = tokio::io::join(preface.as_slice().chain(reader), writer);
        let calls = Connection::new(self, slot);
        let service = service_fn(move |request| calls.clone().answer(request));
        let connection = http2::Builder::new(TokioExecutor::new())
            .timer(TokioTimer::new())
            .keep_alive_interval(KEEP_ALIVE)
            .max_concurrent_streams(MAX_CALLS_PER_CONNECTION)
            .max_send_buf_size(CHUNK)
            .initial_connection_window_size(RECEIVE_WINDOW)
            .serve_connection(TokioIo::new(stream), service);
        if let Err(error) = connection.await {
            tracing::debug!("a gRPC connection failed: {error}");
        }
    }

    pub(super) async fn serve_tls(
        self,
        stream: TcpStream,
        slot: Result<Slot, Full>,
        line: GrpcListener,
    ) {
        let handshake = async {
            stream.set_nodelay(true)?;
            timeout(TIME_FOR_HANDSHAKE, tls::acceptor(&line)?.accept(stream)).await?
        };
        match handshake.await {
            Ok(stream) => self.serve(stream, slot).await,
            Err(error) => tracing::debug!("refused a gRPC client: {error}"),
        }
    }
}
