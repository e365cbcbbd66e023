//! Carries one answer to its client, as fast as the client reads.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::time::Duration;

use socket2::SockRef;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::UnixStream;
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep_until};

use super::output::{Answer, Piece, Render};
use super::{END_OF_TEXT, FAILURE, SUCCESS};
use crate::clients::{Evicted, MAX_CONNECTIONS, Slot, Spool, Wait};

/// Long enough for a person at a pager.
const TIME_TO_READ: Duration = Duration::from_secs(300);
const CHUNK: usize = 32 << 10;

/// Why an answer ends early.
#[derive(Debug, thiserror::Error)]
pub(super) enum RelayError {
    #[error("the engine stopped before it had answered")]
    Stopped,
    #[error("nothing was read for {} seconds", TIME_TO_READ.as_secs())]
    TimedOut,
    #[error(
        "the console has {MAX_CONNECTIONS} clients, and this one had stopped reading; \
         another has taken its place"
    )]
    Displaced,
    #[error(transparent)]
    Evicted(#[from] Evicted),
    #[error(transparent)]
    Io(#[from] io::Error),
}

pub(super) struct Relay {
    spool: Spool,
    slot: Slot,
    /// Bytes that were taken from the spool, and are not yet written to the socket.
    chunk: Vec<u8>,
    is_mid_line: bool,
    /// The deadline for the client to read the chunk, while there is one.
    waiting: Option<(Instant, Wait)>,
    checkpoint: Option<oneshot::Sender<()>>,
    has_ended: bool,
}

impl Relay {
    pub(super) fn new(spool: Spool, slot: Slot) -> Self {
        Self {
            spool,
            slot,
            chunk: Vec::new(),
            is_mid_line: false,
            waiting: None,
            checkpoint: None,
            has_ended: false,
        }
    }

    pub(super) async fn run(mut self, answer: Answer, mut client: UnixStream) {
        match self.carry(answer, &mut client).await {
            Ok(()) => {}
            Err(RelayError::Io(error)) => tracing::debug!(%error, "a console client left early"),
            Err(cause) => {
                let gap = if self.is_mid_line { "\n" } else { "" };
                fail_now(&client, &format!("{gap}% {cause}\n"));
            }
        }
    }

    async fn carry(
        &mut self,
        mut answer: Answer,
        client: &mut UnixStream,
    ) -> Result<(), RelayError> {
        let (mut reader, mut writer) = client.split();
        let (mut still_sending, mut ignored) = (true, [0; 256]);
        loop {
            self.refill()?;
            if self.has_ended && self.chunk.is_empty() {
                return Ok(());
            }
            let deadline = self.waiting.as_ref().map(|&(deadline, _)| deadline);
            tokio::select! {
                biased;
                piece = answer.next(), if !self.has_ended => {
                    match piece.ok_or(RelayError::Stopped)? {
                        Piece::Text(text) => self.spool(text)?,
                        Piece::Checkpoint(checkpoint) => self.checkpoint = Some(checkpoint),
                        Piece::End { success } => {
                            self.has_ended = true;
                            let status = if success { SUCCESS } else { FAILURE };
                            self.spool.push(&[END_OF_TEXT, status])?;
                        }
                    }
                }
                length = writer.write(&self.chunk), if deadline.is_some() => {
                    self.is_mid_line = self.chunk.drain(..length?).next_back() != Some(b'\n');
                    self.waiting = None;
                }
                length = reader.read(&mut ignored), if still_sending => {
                    still_sending = length? > 0;
                    if !still_sending {
                        answer.interrupt();
                    }
                    // An empty write fails if the client has gone, but not if it only shut down its
                    // writing half.
                    SockRef::from(writer.as_ref()).send_with_flags(&[], libc::MSG_NOSIGNAL)?;
                }
                () = self.slot.lost() => return Err(RelayError::Displaced),
                () = sleep_until(deadline.unwrap_or_else(Instant::now)), if deadline.is_some() => {
                    return Err(RelayError::TimedOut);
                }
            }
        }
    }

    fn spool(&self, text: Render) -> Result<(), Evicted> {
        let mut out = BufWriter::new(WithoutNul(&self.spool));
        text(&mut out).and_then(|()| out.flush()).or(Err(Evicted))
    }

    fn refill(&mut self) -> Result<(), Evicted> {
        if self.chunk.is_empty() {
            self.chunk = self.spool.take(CHUNK)?;
        }
        if !self.chunk.is_empty() && self.waiting.is_none() {
            self.waiting = Some((Instant::now() + TIME_TO_READ, self.slot.wait()));
        }
        if self.spool.len()? == 0
            && let Some(checkpoint) = self.checkpoint.take()
        {
            let _ = checkpoint.send(());
        }
        Ok(())
    }
}

/// Replaces each NUL, which the client would take for the end of the text.
struct WithoutNul<'a>(&'a Spool);

impl Write for WithoutNul<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match bytes.contains(&END_OF_TEXT) {
            true => {
                let parts = Vec::from_iter(bytes.split(|&byte| byte == END_OF_TEXT));
                self.0.write_all(&parts.join("\u{fffd}".as_bytes()))?;
            }
            false => self.0.write_all(bytes)?,
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn refuse(client: &UnixStream, cause: impl Display) {
    fail_now(client, &format!("% {cause}\n"));
}

/// Fails the answer without waiting: a socket that is full is enlarged for these few bytes.
fn fail_now(client: &UnixStream, text: &str) {
    let bytes = [text.as_bytes(), &[END_OF_TEXT, FAILURE]].concat();
    let socket = SockRef::from(client);
    let send = || socket.send_with_flags(&bytes, libc::MSG_NOSIGNAL);
    let sent = send().or_else(|_| {
        // The kernel doubles the size that it is given, so this enlarges the buffer.
        socket.set_send_buffer_size(socket.send_buffer_size()?)?;
        send()
    });
    if let Err(error) = sent {
        tracing::debug!(%error, "a console client missed the end of its answer");
    }
}
