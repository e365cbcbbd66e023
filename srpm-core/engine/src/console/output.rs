//! The way from the engine to one client. It never waits for the client.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use tokio::sync::mpsc;

/// How much text may wait for one client.
pub(super) const MAX_BACKLOG: usize = 64 << 20;

#[derive(Debug)]
pub(crate) enum Piece {
    Text(String),
    End { success: bool },
}

/// Dropping it unfinished tells the client that its command failed.
#[derive(Debug)]
pub(crate) struct Output {
    pieces: mpsc::UnboundedSender<Piece>,
    shared: Arc<Shared>,
    overflowed: AtomicBool,
}

/// The client's end of an `Output`.
pub(crate) struct Answer {
    pieces: mpsc::UnboundedReceiver<Piece>,
    shared: Arc<Shared>,
}

#[derive(Debug, Default)]
struct Shared {
    backlog: AtomicUsize,
    interrupted: AtomicBool,
}

pub(crate) fn channel() -> (Output, Answer) {
    let (sender, receiver) = mpsc::unbounded_channel();
    let shared = Arc::new(Shared::default());
    let output = Output {
        pieces: sender,
        shared: shared.clone(),
        overflowed: AtomicBool::new(false),
    };
    (
        output,
        Answer {
            pieces: receiver,
            shared,
        },
    )
}

impl Output {
    pub(crate) fn write(&self, text: impl Into<String>) {
        if self.is_closed() {
            return;
        }
        let mut text: String = text.into();
        if text.contains('\0') {
            text = text.replace('\0', "\u{fffd}");
        }
        let overflow = self.shared.backlog.load(Ordering::Relaxed) + text.len() > MAX_BACKLOG;
        if overflow {
            text = format!(
                "% more than {} MiB of output is waiting; ask for less, or read faster\n",
                MAX_BACKLOG >> 20
            );
        }
        self.shared.backlog.fetch_add(text.len(), Ordering::Relaxed);
        self.send(Piece::Text(text));
        if overflow {
            self.overflowed.store(true, Ordering::Relaxed);
            self.send(Piece::End { success: false });
        }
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
        self.pieces.is_closed() || self.overflowed.load(Ordering::Relaxed)
    }

    /// Whether a command that takes time should end now and sum up. Also true once closed.
    pub(crate) fn is_interrupted(&self) -> bool {
        self.shared.interrupted.load(Ordering::Relaxed) || self.is_closed()
    }

    fn send(&self, piece: Piece) {
        // A client that has gone needs no answer.
        let _ = self.pieces.send(piece);
    }
}

impl Answer {
    pub(super) fn interrupt(&self) {
        self.shared.interrupted.store(true, Ordering::Relaxed);
    }

    /// `None` if the output was dropped unfinished.
    pub(crate) async fn next(&mut self) -> Option<Piece> {
        let piece = self.pieces.recv().await;
        if let Some(Piece::Text(text)) = &piece {
            self.shared.backlog.fetch_sub(text.len(), Ordering::Relaxed);
        }
        piece
    }
}
