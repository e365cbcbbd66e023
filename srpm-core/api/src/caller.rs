//! Sends a request to the engine, and waits for its reply.

use srpm_view::{Page, Reply, Request};
use tokio::sync::{mpsc, oneshot};

#[derive(Debug, thiserror::Error)]
#[error("the engine stopped before it had answered")]
pub(crate) struct Stopped;

#[derive(Clone)]
pub(crate) struct Caller(pub mpsc::Sender<Request>);

/// A variant of [`Request`] whose reply is a page.
type Paged<K, T> = fn(Option<K>, Reply<Page<K, T>>) -> Request;

impl Caller {
    pub(crate) async fn send(&self, request: Request) -> Result<(), Stopped> {
        self.0.send(request).await.map_err(|_| Stopped)
    }

    pub(crate) async fn ask<T>(
        &self,
        request: impl FnOnce(Reply<T>) -> Request,
    ) -> Result<T, Stopped> {
        let (reply, answer) = oneshot::channel();
        self.send(request(reply)).await?;
        answer.await.map_err(|_| Stopped)
    }

    /// Waits until the lines typed so far have had their effect, so that a `show` sees them.
    pub(crate) async fn catch_up(&self) -> Result<(), Stopped> {
        self.ask(Request::CatchUp).await
    }

    pub(crate) fn pages<K, T>(&self, after: Option<K>, request: Paged<K, T>) -> Pages<'_, K, T> {
        Pages {
            caller: self,
            request,
            after: Some(after),
        }
    }

    /// The items of every page.
    pub(crate) async fn gather<K, T>(&self, request: Paged<K, T>) -> Result<Vec<T>, Stopped> {
        self.gather_if(request, |_| true).await
    }

    pub(crate) async fn gather_if<K, T>(
        &self,
        request: Paged<K, T>,
        is_wanted: impl Fn(&T) -> bool,
    ) -> Result<Vec<T>, Stopped> {
        let (mut pages, mut all) = (self.pages(None, request), Vec::new());
        while let Some(items) = pages.next().await? {
            all.extend(items.into_iter().filter(&is_wanted));
        }
        Ok(all)
    }
}

pub(crate) struct Pages<'a, K, T> {
    caller: &'a Caller,
    request: Paged<K, T>,
    /// `None` after the last page.
    after: Option<Option<K>>,
}

impl<K, T> Pages<'_, K, T> {
    pub(crate) async fn next(&mut self) -> Result<Option<Vec<T>>, Stopped> {
        let (Some(after), request) = (self.after.take(), self.request) else {
            return Ok(None);
        };
        let page = self.caller.ask(|reply| request(after, reply)).await?;
        self.after = page.next.map(Some);
        Ok(Some(page.items))
    }
}
