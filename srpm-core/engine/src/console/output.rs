//! The way from the engine to one client. It never waits for the client.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use tokio::sync::mpsc;

/// How much text may wait for one client.
pub(super) const MAX_BACKLOG: usize = 64 << 20;

#[derive(Debug)]
pub(super) enum Piece {
    Text(String),
    End { success: bool },
}

/// Dropping it unfinished tells the client that its command failed.
#[derive(Debug)]
pub(crate) struct Output {
    pieces: mpsc::UnboundedSender<Piece>,
    backlog: Arc<AtomicUsize>,
    overflowed: AtomicBool,
}

/// The client's end of an `Output`.
pub(super) struct Answer {
    pieces: mpsc::UnboundedReceiver<Piece>,
    backlog: Arc<AtomicUsize>,
}

pub(super) fn channel() -> (Output, Answer) {
    let (sender, receiver) = mpsc::unbounded_channel();
    let backlog = Arc::new(AtomicUsize::new(0));
    let output = Output {
        pieces: sender,
        backlog: backlog.clone(),
        overflowed: AtomicBool::new(false),
    };
    (
        output,
        Answer {
            pieces: receiver,
            backlog,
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
        let overflow = self.backlog.load(Ordering::Relaxed) + text.len() > MAX_BACKLOG;
        if overflow {
            text = format!(
                "% more than {} MiB of output is waiting; ask for less, or read faster\n",
                MAX_BACKLOG >> 20
            );
        }
        self.backlog.fetch_add(text.len(), Ordering::Relaxed);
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

    fn send(&self, piece: Piece) {
        // A client that has gone needs no answer.
        let _ = self.pieces.send(piece);
    }
}

impl Answer {
    /// `None` if the output was dropped unfinished.
    pub(super) async fn next(&mut self) -> Option<Piece> {
        let piece = self.pieces.recv().await;
        if let Some(Piece::Text(text)) = &piece {
            self.backlog.fetch_sub(text.len(), Ordering::Relaxed);
        }
        piece
    }
}
