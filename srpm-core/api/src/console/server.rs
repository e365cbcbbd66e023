//! Accepts the console's clients, and reads each one's question.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use srpm_config::command::{self, Command, MAX_LINE_LENGTH, Query};
use srpm_config::{Cause, CommandError};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader};
use tokio::net::{UnixListener, UnixStream};
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};

use super::output::{self, Output};
use super::relay::{self, Relay};
use super::socket_file;
use crate::clients::{Budget, MAX_CONNECTIONS, Slots};

const TIME_TO_ASK: Duration = Duration::from_secs(5);
const PAUSE_AFTER_ACCEPT_ERROR: Duration = Duration::from_millis(200);

/// Serves the console until the receiver or the runtime is dropped, then removes its socket.
/// Must be called within a tokio runtime.
pub(crate) fn listen(path: &Path, budget: Budget) -> io::Result<mpsc::Receiver<Question>> {
    let (listener, file) = socket_file::bind(path)?;
    let (questions, receiver) = mpsc::channel(MAX_CONNECTIONS);
    tokio::spawn(async move {
        tokio::select! {
            () = accept(&listener, &questions, &budget) => {}
            () = questions.closed() => {}
        }
        drop(file);
    });
    Ok(receiver)
}

async fn accept(listener: &UnixListener, questions: &mpsc::Sender<Question>, budget: &Budget) {
    let mut slots = Slots::default();
    loop {
        let Ok((client, _)) = listener.accept().await else {
            // Out of descriptors or memory: trying again at once would spin.
            sleep(PAUSE_AFTER_ACCEPT_ERROR).await;
            continue;
        };
        match slots.admit(Instant::now()) {
            Ok(slot) => {
                let relay = Relay::new(budget.spool(), slot);
                tokio::spawn(serve(client, questions.clone(), relay));
            }
            Err(full) => relay::refuse(&client, format!("the console {full}")),
        }
    }
}

async fn serve(mut client: UnixStream, questions: mpsc::Sender<Question>, relay: Relay) {
    let (output, answer) = output::channel();
    match read_query(&mut client).await {
        // If the engine has gone, dropping the output tells the client so.
        Ok(query) => drop(questions.send(Question { query, output }).await),
        Err(cause) => output.fail(cause),
    }
    relay.run(answer, client).await;
}

/// Why a client's line is not a question.
#[derive(Debug, thiserror::Error)]
enum BadQuestion {
    #[error("no whole line came in {} seconds", TIME_TO_ASK.as_secs())]
    TimedOut,
    #[error("the line does not end in a newline")]
    Unfinished,
    #[error("the console does not configure; use vtysh, or the file of \"srpm run\"")]
    Configuration,
    #[error(transparent)]
    Refused(#[from] CommandError),
    #[error(transparent)]
    Io(#[from] io::Error),
}

async fn read_query(client: &mut UnixStream) -> Result<Query, BadQuestion> {
    let mut line = Vec::new();
    let mut reader = BufReader::new(client.take(MAX_LINE_LENGTH as u64 + 1));
    timeout(TIME_TO_ASK, reader.read_until(b'\n', &mut line))
        .await
        .map_err(|_| BadQuestion::TimedOut)??;
    let line = match line.strip_suffix(b"\n") {
        Some(line) => String::from_utf8_lossy(line),
        None if line.len() > MAX_LINE_LENGTH => {
            return Err(CommandError::from(Cause::LineTooLong(MAX_LINE_LENGTH)).into());
        }
        None => return Err(BadQuestion::Unfinished),
    };
    match command::parse(&line)? {
        Command::Query(query) => Ok(query),
        Command::Configure(_) => Err(BadQuestion::Configuration),
    }
}

/// A client's question, and where its answer goes.
#[derive(Debug)]
pub(crate) struct Question {
    pub query: Query,
    pub output: Output,
}
