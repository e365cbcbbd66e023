//! The body of an HTTP response, which records in its connection's slot when the client has
//! stalled.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use hyper::body::{Body, Frame, SizeHint};

use crate::clients::{Slot, Wait};

pub(super) struct WatchedBody<B> {
    body: B,
    slot: Slot,
    /// hyper asks for the next frame only when the client has made room for the last.
    wait: Option<Wait>,
}

impl<B> WatchedBody<B> {
    pub(super) fn new(body: B, slot: Slot) -> Self {
        Self {
            body,
            slot,
            wait: None,
        }
    }
}

impl<B: Body + Unpin> Body for WatchedBody<B> {
    type Data = B::Data;
    type Error = B::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<B::Data>, B::Error>>> {
        self.wait = None;
        let frame = ready!(Pin::new(&mut self.body).poll_frame(cx));
        self.wait = Some(self.slot.wait());
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
