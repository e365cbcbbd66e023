//! Keeps the configured TCP ports open, and bounds their connections.

use std::collections::BTreeMap;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use serde::Serialize;
use serde_with::skip_serializing_none;
use tokio::net::TcpListener;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::sleep;

use super::{Caller, grpc, metrics};
use crate::config::{GrpcListener, Listeners};

/// For each socket. The descriptors are the daemon's too.
const MOST_CONNECTIONS: usize = 32;
/// An address or a file may come later than its line.
const RETRY_INTERVAL: Duration = Duration::from_secs(1);

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct ListenerState {
    pub service: &'static str,
    pub address: SocketAddr,
    pub error: Option<String>,
}

/// By service.
pub(crate) type ListenerStates = BTreeMap<&'static str, ListenerState>;

pub(super) async fn maintain(
    caller: Caller,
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
            |address| serve_metrics(address, &for_metrics, &caller)
        ),
        follow(
            wanted,
            |it| it.grpc.clone(),
            |line| serve_grpc(line, &for_grpc, &caller)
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

async fn serve_metrics(address: Option<SocketAddr>, port: &Port<'_>, caller: &Caller) {
    let Some(address) = address else {
        return port.close().await;
    };
    if let Some(listener) = port.open(address, Ok(())).await {
        let server = metrics::Server::new(caller.clone());
        accept(|| listener.accept(), |stream| server.clone().serve(stream)).await;
    }
}

async fn serve_grpc(line: Option<GrpcListener>, port: &Port<'_>, caller: &Caller) {
    let Some(line) = line else {
        return port.close().await;
    };
    let server = grpc::tls::acceptor(&line).and_then(|_| grpc::Server::new(caller.clone()));
    let readiness = server.as_ref().map(drop).map_err(io::Error::to_string);
    if let Some((listener, server)) = port.open(line.address, readiness).await.zip(server.ok()) {
        accept(
            || listener.accept(),
            |stream| server.clone().serve_tls(stream, line.clone()),
        )
        .await;
    }
}

struct Port<'a> {
    service: &'static str,
    states: &'a watch::Sender<ListenerStates>,
}

impl Port<'_> {
    async fn open(
        &self,
        address: SocketAddr,
        readiness: Result<(), String>,
    ) -> Option<TcpListener> {
        let listener = match readiness {
            Ok(()) => TcpListener::bind(address)
                .await
                .map_err(|it| it.to_string()),
            Err(why) => Err(why),
        };
        let (service, error) = (self.service, listener.as_ref().err().cloned());
        let state = ListenerState {
            service,
            address,
            error,
        };
        self.states.send_modify(|states| {
            let is_news = states.insert(service, state.clone()).as_ref() != Some(&state);
            if let Some(error) = state.error.filter(|_| is_news) {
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

/// Serves connections, which end when this is dropped. One too many is closed at once.
pub(super) async fn accept<S, A, N, F>(next: impl Fn() -> N, serve: impl Fn(S) -> F)
where
    N: Future<Output = io::Result<(S, A)>>,
    F: Future<Output = ()> + Send + 'static,
{
    let mut connections = JoinSet::new();
    loop {
        let Ok(stream) = next().await.map(|(stream, _)| stream).map_err(drop) else {
            // Out of descriptors or memory: trying again at once would spin.
            sleep(RETRY_INTERVAL).await;
            continue;
        };
        while connections.try_join_next().is_some() {}
        if connections.len() < MOST_CONNECTIONS {
            connections.spawn(serve(stream));
        }
    }
}
