//! Accepts the console's clients, and carries each one's question and answer.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{UnixListener, UnixStream};
use tokio::sync::{Semaphore, mpsc};
use tokio::time::{sleep, timeout};

use super::output::{self, Answer, Piece};
use super::{END_OF_TEXT, FAILURE, Request, SUCCESS, socket_file};
use crate::command::{self, Command, CommandError, MAX_LINE_LENGTH, Query};

pub(super) const MAX_CLIENTS: usize = 32;
const TIME_TO_ASK: Duration = Duration::from_secs(5);
/// Long enough for a person at a pager.
const TIME_TO_READ: Duration = Duration::from_secs(300);
const PAUSE_AFTER_ACCEPT_ERROR: Duration = Duration::from_millis(200);

/// Serves the console until the receiver or the runtime is dropped, then removes its socket.
/// Must be called within a tokio runtime.
pub(crate) fn listen(path: &Path) -> io::Result<mpsc::Receiver<Request>> {
    let (listener, file) = socket_file::bind(path)?;
    let (requests, receiver) = mpsc::channel(MAX_CLIENTS);
    tokio::spawn(async move {
        tokio::select! {
            () = accept(&listener, &requests) => {}
            () = requests.closed() => {}
        }
        drop(file);
    });
    Ok(receiver)
}

async fn accept(listener: &UnixListener, requests: &mpsc::Sender<Request>) {
    let places = Arc::new(Semaphore::new(MAX_CLIENTS));
    loop {
        let Ok((mut client, _)) = listener.accept().await else {
            // Out of descriptors or memory: trying again at once would spin.
            sleep(PAUSE_AFTER_ACCEPT_ERROR).await;
            continue;
        };
        let Ok(place) = places.clone().try_acquire_owned() else {
            // These few bytes fit a new socket's buffer, so the client cannot make this wait.
            let cause = format!("the console already has {MAX_CLIENTS} clients; try again");
            let _ = refuse(&mut client, &cause).await;
            continue;
        };
        let requests = requests.clone();
        tokio::spawn(async move {
            if let Err(error) = serve(client, requests).await {
                tracing::debug!(%error, "a console client left early");
            }
            drop(place);
        });
    }
}

async fn serve(mut client: UnixStream, requests: mpsc::Sender<Request>) -> io::Result<()> {
    let (output, answer) = output::channel();
    match read_query(&mut client).await {
        // If the engine has gone, the dropped output says so.
        Ok(query) => drop(requests.send(Request { query, output }).await),
        Err(cause) => output.fail(cause),
    }
    relay(answer, &mut client).await
}

async fn read_query(client: &mut UnixStream) -> Result<Query, CommandError> {
    let mut line = Vec::new();
    let mut reader = BufReader::new(client.take(MAX_LINE_LENGTH as u64 + 1));
    timeout(TIME_TO_ASK, reader.read_until(b'\n', &mut line))
        .await
        .map_err(|_| format!("no whole line came in {} seconds", TIME_TO_ASK.as_secs()))
        .map_err(CommandError::new)?
        .map_err(CommandError::new)?;
    let line = match line.strip_suffix(b"\n") {
        Some(line) => String::from_utf8_lossy(line),
        None if line.len() > MAX_LINE_LENGTH => return Err(CommandError::line_too_long()),
        None => return Err(CommandError::new("the line does not end in a newline")),
    };
    match command::parse(&line)? {
        Command::Query(query) => Ok(query),
        Command::Configure(_) => Err(CommandError::new(
            "the console does not configure; use vtysh, or the file of \"srpm run\"",
        )),
    }
}

async fn relay(mut answer: Answer, client: &mut UnixStream) -> io::Result<()> {
    let mut still_sending = true;
    let mut ignored = [0; 256];
    loop {
        tokio::select! {
            biased;
            piece = answer.next() => match piece {
                Some(Piece::Text(text)) => send(client, text.as_bytes()).await?,
                Some(Piece::End { success }) => return end(client, success).await,
                None => return refuse(client, "the engine stopped before it had answered").await,
            },
            length = client.read(&mut ignored), if still_sending => {
                still_sending = length? > 0;
                if !still_sending {
                    answer.interrupt();
                }
                // An empty write fails if the client has gone, and not if it only shut its half.
                client.write(&[]).await.map(drop)?;
            }
        }
    }
}

async fn refuse(client: &mut UnixStream, cause: &str) -> io::Result<()> {
    send(client, format!("% {cause}\n").as_bytes()).await?;
    end(client, false).await
}

async fn end(client: &mut UnixStream, success: bool) -> io::Result<()> {
    send(
        client,
        &[END_OF_TEXT, if success { SUCCESS } else { FAILURE }],
    )
    .await
}

async fn send(client: &mut UnixStream, bytes: &[u8]) -> io::Result<()> {
    timeout(TIME_TO_READ, client.write_all(bytes)).await?
}
