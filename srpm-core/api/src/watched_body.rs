//! The body of an HTTP response, which records in its connection's slot when the client has
//! stalled.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use hyper::body::{Body, Frame, SizeHint};

use crate::clients::{Place, Wait};

pub(super) struct WatchedBody<B> {
    body: B,
    place: Place,
    /// hyper asks for the next frame only when the client has made room for the last.
    wait: Option<Wait>,
}

impl<B> WatchedBody<B> {
    pub(super) fn new(body: B, place: Place) -> Self {
        Self {
            body,
            place,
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
        self.wait = Some(self.place.wait());
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
