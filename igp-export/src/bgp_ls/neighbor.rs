//! One neighbour's task: it connects, moves a session's bytes, and connects again.

use std::future::pending;
use std::io;
use std::mem;
use std::net::{IpAddr, Ipv4Addr};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpSocket, TcpStream};
use tokio::sync::watch;
use tokio::time::{sleep, sleep_until, timeout};

use super::message;
use super::nlri::Table;
use super::notification::Code;
use super::session::{Backoff, Counters, Session, State};
use super::settings::Neighbor;

const CONNECT_WAIT: Duration = Duration::from_secs(10);
/// How long to wait for the peer to read a final NOTIFICATION.
const CLOSE_WAIT: Duration = Duration::from_secs(1);

/// Makes a socket, given the peer, the source address and the TCP MD5 key.
pub type OpenSocket = fn(IpAddr, Option<IpAddr>, Option<&[u8]>) -> io::Result<TcpSocket>;

#[derive(Clone, Debug, Default)]
pub struct Status {
    pub state: State,
    /// The time at which the session came up, and the hold time that was agreed.
    pub established: Option<(Instant, Duration)>,
    pub retry_at: Option<Instant>,
    pub last_error: Option<String>,
    is_error_logged: bool,
    /// The nodes and links that it has been sent.
    pub advertised: usize,
    pub counters: Counters,
}

pub(super) struct Task {
    pub settings: watch::Receiver<Neighbor>,
    pub table: watch::Receiver<Arc<Table>>,
    pub status: watch::Sender<Status>,
    pub open_socket: OpenSocket,
}

impl Task {
    /// Runs until the sender of its settings is dropped.
    pub(super) async fn run(mut self) {
        while self.settings.has_changed().is_ok() {
            let neighbor = self.settings.borrow_and_update().clone();
            if let Some(router_id) = neighbor.router_id {
                self.serve(&neighbor, router_id).await;
            } else {
                let cause = "this router has no IPv4 address; set `bgp-ls router-id`";
                self.fail(&neighbor, cause.into(), None);
                let _ = self.settings.changed().await;
            }
        }
    }

    /// Returns when the settings change.
    async fn serve(&mut self, neighbor: &Neighbor, router_id: Ipv4Addr) {
        let mut backoff = Backoff::default();
        loop {
            self.status.send_modify(|status| {
                (status.state, status.retry_at) = (State::Connect, None);
                status.counters.connection_attempts += 1;
            });
            let connected = tokio::select! {
                connected = connect(neighbor, self.open_socket) => connected,
                _ = self.settings.changed() => return,
            };
            let (cause, uptime) = match connected {
                Ok((mut stream, local)) => {
                    let mut session = Session::new(neighbor, router_id, local, Instant::now());
                    let is_current = self.converse(&mut stream, &mut session).await;
                    let _ = timeout(CLOSE_WAIT, close(stream, session.output())).await;
                    let cause = session.ended_by.unwrap_or_default();
                    if !is_current {
                        return self.fail(neighbor, cause, None);
                    }
                    (cause, session.established_at.map(|at| at.elapsed()))
                }
                Err(error) => (format!("cannot connect: {error}"), None),
            };
            let wait = backoff.after(uptime.unwrap_or_default());
            self.fail(neighbor, cause, Some(Instant::now() + wait));
            tokio::select! {
                () = sleep(wait) => {}
                _ = self.settings.changed() => return,
            }
        }
    }

    /// Runs the session to its end. False if the settings have changed.
    async fn converse(&mut self, stream: &mut TcpStream, session: &mut Session) -> bool {
        let (mut reader, mut writer) = stream.split();
        let mut buffer = vec![0; message::MAX_LENGTH];
        let mut is_current = true;
        session.want(self.table.borrow_and_update().clone());
        loop {
            session.advance(Instant::now());
            self.report(session);
            if session.state == State::Idle {
                return is_current;
            }
            let output = session.output();
            tokio::select! {
                changed = self.settings.changed() => {
                    is_current = false;
                    session.end(changed.map_or(Code::DECONFIGURED, |()| Code::RECONFIGURED).into());
                }
                Ok(()) = self.table.changed() => session.want(self.table.borrow_and_update().clone()),
                written = writer.write(output), if !output.is_empty() => match written {
                    Ok(count) => session.wrote(count, Instant::now()),
                    Err(error) => session.lose(format!("connection lost: {error}")),
                },
                read = reader.read(&mut buffer) => match read {
                    Ok(0) => session.lose("the neighbor closed the connection".into()),
                    Ok(count) => session.receive(&buffer[..count], Instant::now()),
                    Err(error) => session.lose(format!("connection lost: {error}")),
                },
                () = until(session.deadline()) => {}
            }
            // Yield, because this thread also serves FRR's modules and the other neighbours.
            tokio::task::yield_now().await;
        }
    }

    fn report(&self, session: &mut Session) {
        let counters = mem::take(&mut session.counters);
        if counters.times_established > 0 {
            let address = self.settings.borrow().address.ip();
            tracing::info!("BGP-LS neighbor {address} is up");
        }
        let established_at = session
            .established_at
            .filter(|_| session.state != State::Idle);
        self.status.send_modify(|status| {
            status.state = session.state;
            status.established = established_at.map(|at| (at, session.hold_time));
            status.advertised = session.advertised();
            status.counters.add(counters);
            if established_at.is_some() {
                status.is_error_logged = false;
            }
        });
    }

    fn fail(&self, neighbor: &Neighbor, cause: String, retry_at: Option<Instant>) {
        self.status.send_modify(|status| {
            // A neighbour that stays away for one reason is logged once.
            if !status.is_error_logged || status.last_error.as_ref() != Some(&cause) {
                let address = neighbor.address.ip();
                tracing::warn!("BGP-LS neighbor {address} is down: {cause}");
            }
            (status.state, status.retry_at) = (State::Idle, retry_at);
            (status.last_error, status.is_error_logged) = (Some(cause), true);
        });
    }
}

async fn connect(to: &Neighbor, open_socket: OpenSocket) -> io::Result<(TcpStream, IpAddr)> {
    let password = to.password.as_ref().map(|password| &password[..]);
    let socket = open_socket(to.address.ip(), to.source, password)?;
    // TCP drops a segment with the wrong signature in silence.
    let silence = "no answer; check the route, and that both ends have the same password or none";
    let connected = timeout(CONNECT_WAIT, socket.connect(to.address)).await;
    let stream = connected.map_err(|_| io::Error::other(silence))??;
    let local = stream.local_addr()?.ip();
    Ok((stream, local))
}

/// Sends the last bytes and drains the input. Closing with input unread would reset the connection,
/// and could lose those bytes.
async fn close(mut stream: TcpStream, unsent: &[u8]) -> io::Result<()> {
    stream.write_all(unsent).await?;
    stream.shutdown().await?;
    tokio::io::copy(&mut stream, &mut tokio::io::sink()).await?;
    Ok(())
}

async fn until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => sleep_until(deadline.into()).await,
        None => pending().await,
    }
}

#[cfg(test)]
mod tests {
    use tokio::net::TcpListener;

    use super::*;
    use crate::bgp_ls::message::{KEEPALIVE, OPEN};
    use crate::bgp_ls::testing::{PEER_OPEN, hex, message, neighbor, table};

    const TIMEOUT: Duration = Duration::from_secs(60);
    const ROUTES: u32 = 2000;

    struct Peer {
        stream: TcpStream,
        settings: watch::Sender<Neighbor>,
        status: watch::Receiver<Status>,
    }

    async fn peer(table: &watch::Sender<Arc<Table>>) -> Peer {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mut neighbor = neighbor();
        neighbor.address = listener.local_addr().unwrap();
        let (settings, (sender, status)) = (
            watch::Sender::new(neighbor),
            watch::channel(Status::default()),
        );
        let task = Task {
            settings: settings.subscribe(),
            table: table.subscribe(),
            status: sender,
            open_socket: |_, _, _| {
                let socket = TcpSocket::new_v4()?;
                socket.set_send_buffer_size(64 << 10).map(|()| socket)
            },
        };
        tokio::spawn(task.run());
        let (mut stream, _) = listener.accept().await.unwrap();
        let open = message(OPEN, &PEER_OPEN.replace("001e", "0000"));
        let greeting = [open, message(KEEPALIVE, "")].concat();
        stream.write_all(&greeting).await.unwrap();
        Peer {
            stream,
            settings,
            status,
        }
    }

    /// Reads until `count` messages have ended with `end`.
    async fn read(stream: &mut TcpStream, mut count: u32, end: &[u8]) {
        while count > 0 {
            let mut header = [0; message::HEADER];
            stream.read_exact(&mut header).await.unwrap();
            let length = usize::from(u16::from_be_bytes([header[16], header[17]]));
            let mut body = vec![0; length - header.len()];
            stream.read_exact(&mut body).await.unwrap();
            count -= u32::from(body.ends_with(end));
        }
    }

    #[tokio::test]
    async fn a_peer_that_does_not_read_delays_no_other_and_catches_up() {
        let test = async {
            let tables = watch::Sender::default();
            let (mut stalled, mut quick) = (peer(&tables).await, peer(&tables).await);
            for value in 1..=3 {
                tables.send_replace(table(0..ROUTES, &[value; 2000]));
                read(&mut quick.stream, ROUTES, &[value; 8]).await;
            }
            let status = stalled.status.borrow().clone();
            assert_eq!(status.state, State::Established);
            assert!(status.counters.announcements < ROUTES.into());
            read(&mut stalled.stream, ROUTES, &[3; 8]).await;

            drop(quick.settings);
            read(&mut quick.stream, 1, &hex("0603")).await;
            stalled.settings.send_modify(|it| it.instance = 1);
            read(&mut stalled.stream, 1, &hex("0606")).await;
        };
        timeout(TIMEOUT, test).await.unwrap();
    }
}
