//! The service `srpm.v1.Measurement`, with reflection and health.

mod lines;
mod listings;
mod messages;
mod pem;
mod service;
mod subscribers;
pub(super) mod tls;

#[allow(clippy::all, reason = "generated")]
mod proto {
    tonic::include_proto!("srpm.v1");
}

use std::io;
use std::time::Duration;

use futures_util::FutureExt;
use hyper::server::conn::http2;
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tonic::service::Routes;

use super::Caller;
use crate::config::GrpcListener;
use listings::Listings;
use proto::measurement_server::MeasurementServer;
use service::Service;
pub(crate) use subscribers::Subscribers;

const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
const LARGEST_REQUEST: usize = 256 << 10;
const MOST_CALLS_A_CONNECTION: u32 = 64;
const TIME_FOR_HANDSHAKE: Duration = Duration::from_secs(5);
/// With which a client opens HTTP/2 (RFC 9113 §3.4).
const PREFACE_LENGTH: usize = 24;
/// Frees the places of a client that has vanished.
const KEEP_ALIVE: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub(super) struct Server(Routes);

impl Server {
    pub(super) fn new(caller: Caller) -> io::Result<Self> {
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
        let service =
            MeasurementServer::new(Service(caller)).max_decoding_message_size(LARGEST_REQUEST);
        let v1 = reflection().build_v1().map_err(io::Error::other)?;
        let v1alpha = reflection().build_v1alpha().map_err(io::Error::other)?;
        let routes = Routes::new(service)
            .add_service(health.max_decoding_message_size(LARGEST_REQUEST))
            .add_service(v1.max_decoding_message_size(LARGEST_REQUEST))
            .add_service(v1alpha.max_decoding_message_size(LARGEST_REQUEST));
        Ok(Self(routes.prepare()))
    }

    pub(super) async fn serve(self, stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static) {
        // hyper would wait for the preface for ever, and keeps nothing alive until it has come.
        let (mut reader, writer) = tokio::io::split(stream);
        let mut preface = [0; PREFACE_LENGTH];
        let Ok(Ok(_)) = timeout(TIME_FOR_HANDSHAKE, reader.read_exact(&mut preface)).await else {
            return tracing::debug!("a gRPC client did not begin");
        };
        let stream = tokio::io::join(preface.as_slice().chain(reader), writer);
        let listings = Listings::new();
        let service = service_fn(move |request| listings.clone().answer(self.0.clone(), request));
        let connection = http2::Builder::new(TokioExecutor::new())
            .timer(TokioTimer::new())
            .keep_alive_interval(KEEP_ALIVE)
            .max_concurrent_streams(MOST_CALLS_A_CONNECTION)
            .serve_connection(TokioIo::new(stream), service);
        if let Err(error) = connection.await {
            tracing::debug!("a gRPC connection failed: {error}");
        }
    }

    pub(super) async fn serve_tls(self, stream: TcpStream, line: GrpcListener) {
        let handshake = async {
            stream.set_nodelay(true)?;
            timeout(TIME_FOR_HANDSHAKE, tls::acceptor(&line)?.accept(stream)).await?
        };
        match handshake.await {
            Ok(stream) => self.serve(stream).await,
            Err(error) => tracing::debug!("refused a gRPC client: {error}"),
        }
    }
}
