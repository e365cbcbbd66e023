//! Keeps the configured TCP ports open, and bounds their connections.

use std::io;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use socket2::SockRef;
use srpm_config::{GrpcListener, Listeners};
use srpm_view::summary::ListenerState;
use tokio::net::TcpListener;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use crate::clients::{Full, Slot, Slots};
use crate::listener_states::ListenerStates;
use crate::shared::Shared;
use crate::{grpc, metrics};

/// Connections over the limit stay open only long enough to be told so.
const MAX_REFUSALS: usize = 32;
const TIME_TO_REFUSE: Duration = Duration::from_secs(2);
/// The kernel would otherwise hold megabytes for each client that has stalled.
const MAX_UNSENT: u32 = 128 << 10;
/// A failed listener is retried, since its address or its files may appear later.
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

pub(super) async fn maintain(
    shared: Shared,
    publisher: grpc::Publisher,
    wanted: watch::Receiver<Listeners>,
    states: watch::Sender<ListenerStates>,
) {
    let port = |service| Port {
        service,
        states: &states,
    };
    let (for_metrics, for_grpc) = (port("prometheus"), port("grpc"));
    tokio::join!(
        follow(
            wanted.clone(),
            |it| it.prometheus,
            |address| serve_metrics(address, &for_metrics, &shared)
        ),
        follow(
            wanted,
            |it| it.grpc.clone(),
            |line| serve_grpc(line, &for_grpc, &publisher)
        ),
    );
}

/// Runs `serve` for as long as its line stays the same.
async fn follow<T: Clone + PartialEq, F: Future>(
    mut wanted: watch::Receiver<Listeners>,
    line_of: impl Fn(&Listeners) -> Option<T>,
    serve: impl Fn(Option<T>) -> F,
) {
    loop {
        let line = line_of(&wanted.borrow_and_update());
        let serving = async {
            loop {
                serve(line.clone()).await;
                sleep(RETRY_INTERVAL).await;
            }
        };
        let changing = async { wanted.wait_for(|all| line_of(all) != line).await.is_ok() };
        tokio::select! {
            () = serving => {}
            has_changed = changing => if !has_changed { return },
        }
    }
}

async fn serve_metrics(address: Option<SocketAddr>, port: &Port<'_>, shared: &Shared) {
    let Some(address) = address else {
        return port.close().await;
    };
    let server = metrics::Server::new(shared.clone());
    if let Some((listener, server)) = port.open(address, Ok(server)).await {
        accept(
            || listener.accept(),
            |stream, slot| server.clone().serve(stream, slot),
        )
        .await;
    }
}

async fn serve_grpc(line: Option<GrpcListener>, port: &Port<'_>, publisher: &grpc::Publisher) {
    let Some(line) = line else {
        return port.close().await;
    };
    let server = grpc::tls::acceptor(&line).and_then(|_| grpc::Server::new(publisher.clone()));
    if let Some((listener, server)) = port.open(line.address, server).await {
        accept(
            || listener.accept(),
            |stream, slot| server.clone().serve_tls(stream, slot, line.clone()),
        )
        .await;
    }
}

struct Port<'a> {
    service: &'static str,
    states: &'a watch::Sender<ListenerStates>,
}

impl Port<'_> {
    /// Listens if the server could be built, and records the outcome.
    async fn open<S>(
        &self,
        address: SocketAddr,
        server: io::Result<S>,
    ) -> Option<(TcpListener, S)> {
        let listener = match server {
            Ok(server) => bind(address).await.map(|listener| (listener, server)),
            Err(error) => Err(error),
        };
        let (service, error) = (
            self.service,
            listener.as_ref().err().map(io::Error::to_string),
        );
        let state = ListenerState {
            service: service.into(),
            address,
            error,
        };
        self.states.send_modify(|states| {
            let has_changed = states.insert(service, state.clone()).as_ref() != Some(&state);
            if let Some(error) = state.error.filter(|_| has_changed) {
                tracing::warn!("cannot serve {service} on {address}: {error}");
            }
        });
        listener.ok()
    }

    async fn close(&self) {
        self.states
            .send_modify(|states| drop(states.remove(self.service)));
        std::future::pending().await
    }
}

async fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let listener = TcpListener::bind(address).await?;
    SockRef::from(&listener).set_tcp_notsent_lowat(MAX_UNSENT)?;
    Ok(listener)
}

/// Serves connections, which end when this is dropped.
pub(super) async fn accept<S, A, N, F>(
    next: impl Fn() -> N,
    serve: impl Fn(S, Result<Slot, Full>) -> F,
) where
    N: Future<Output = io::Result<(S, A)>>,
    F: Future<Output = ()> + Send + 'static,
{
    let mut slots = Slots::default();
    let (mut connections, mut refusals) = (JoinSet::new(), JoinSet::new());
    loop {
        let Ok(stream) = next().await.map(|(stream, _)| stream).map_err(drop) else {
            // Out of descriptors or memory: trying again at once would spin.
            sleep(RETRY_INTERVAL).await;
            continue;
        };
        while connections.try_join_next().is_some() || refusals.try_join_next().is_some() {}
        match slots.admit(Instant::now()) {
            Ok(slot) => {
                let serving = serve(stream, Ok(slot.clone()));
                connections.spawn(async move {
                    tokio::select! {
                        () = serving => {}
                        () = slot.lost() => {}
                    }
                });
            }
            Err(full) if refusals.len() < MAX_REFUSALS => {
                refusals.spawn(timeout(TIME_TO_REFUSE, serve(stream, Err(full))));
            }
            Err(_) => {}
        }
    }
}
