//! The channel that carries an answer to one client. Writing to it never waits for the client.

use std::fmt::Display;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio::sync::{mpsc, oneshot};

/// Writes a text straight into the client's spool, so that a long one is never whole on the heap.
pub(crate) type Render = Box<dyn FnOnce(&mut dyn io::Write) -> io::Result<()> + Send>;

pub(crate) enum Piece {
    Text(Render),
    /// To be answered once the client has read nearly all that came before.
    Checkpoint(oneshot::Sender<()>),
    End {
        success: bool,
    },
}

/// Dropping it unfinished tells the client that its command failed.
#[derive(Debug)]
pub(crate) struct Output {
    pieces: mpsc::UnboundedSender<Piece>,
    interrupted: Arc<AtomicBool>,
}

/// The receiving end of an `Output`. It is drained at once, even if the client reads nothing.
pub(crate) struct Answer {
    pieces: mpsc::UnboundedReceiver<Piece>,
    interrupted: Arc<AtomicBool>,
}

pub(crate) fn channel() -> (Output, Answer) {
    let (sender, pieces) = mpsc::unbounded_channel();
    let interrupted = Arc::<AtomicBool>::default();
    let output = Output {
        pieces: sender,
        interrupted: interrupted.clone(),
    };
    (
        output,
        Answer {
            pieces,
            interrupted,
        },
    )
}

impl Output {
    pub(crate) fn write(&self, text: impl Into<String>) {
        let text = text.into();
        self.render(move |out| out.write_all(text.as_bytes()));
    }

    /// Sends a closure that writes the text, to be run by the task that serves the client.
    pub(crate) fn render(
        &self,
        text: impl FnOnce(&mut dyn io::Write) -> io::Result<()> + Send + 'static,
    ) {
        self.send(Piece::Text(Box::new(text)));
    }

    /// Waits until the client is ready for more. False if it has gone.
    pub(crate) async fn wants_more(&self) -> bool {
        let (checkpoint, reached) = oneshot::channel();
        self.send(Piece::Checkpoint(checkpoint));
        reached.await.is_ok()
    }

    pub(crate) fn finish(self, success: bool) {
        self.send(Piece::End { success });
    }

    /// Finishes as a failure, with `cause` on a line of its own.
    pub(crate) fn fail(self, cause: impl Display) {
        self.write(format!("% {cause}\n"));
        self.finish(false);
    }

    /// Whether the client has gone or was given up on, so that work for it can stop.
    pub(crate) fn is_closed(&self) -> bool {
        self.pieces.is_closed()
    }

    /// Completes once the client has gone.
    pub(crate) async fn closed(&self) {
        self.pieces.closed().await;
    }

    /// A flag that is set when a command that takes time should end now and sum up.
    pub(crate) fn interruption(&self) -> Arc<AtomicBool> {
        self.interrupted.clone()
    }

    fn send(&self, piece: Piece) {
        // A client that has gone needs no answer.
        let _ = self.pieces.send(piece);
    }
}

impl Answer {
    pub(super) fn interrupt(&self) {
        self.interrupted.store(true, Ordering::Relaxed);
    }

    /// `None` if the output was dropped unfinished.
    pub(crate) async fn next(&mut self) -> Option<Piece> {
        self.pieces.recv().await
    }
}
