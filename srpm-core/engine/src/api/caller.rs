//! Has the task run a closure, and waits for its result.

use tokio::sync::{mpsc, oneshot};

use crate::show::Page;
use crate::task::{Call, Task};

const MOST_WAITING: usize = 64;

#[derive(Debug, thiserror::Error)]
#[error("the engine stopped before it had answered")]
pub(crate) struct Stopped;

#[derive(Clone)]
pub(crate) struct Caller(mpsc::Sender<Call>);

/// Makes the page that follows a key, or else the first.
pub(super) type Pager<K, T> = fn(&mut Task, Option<K>) -> Page<K, T>;

impl Caller {
    pub(crate) fn new() -> (Self, mpsc::Receiver<Call>) {
        let (sender, calls) = mpsc::channel(MOST_WAITING);
        (Self(sender), calls)
    }

    pub(super) async fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Task) -> T + Send + 'static,
    ) -> Result<T, Stopped> {
        let (reply, result) = oneshot::channel();
        let call: Call = Box::new(move |task| drop(reply.send(work(task))));
        self.0.send(call).await.map_err(|_| Stopped)?;
        result.await.map_err(|_| Stopped)
    }

    /// Whoever typed a line and now looks must see its effect.
    pub(super) async fn catch_up(&self) -> Result<(), Stopped> {
        let (done, caught_up) = oneshot::channel();
        self.call(|task| task.catch_up(done)).await?;
        caught_up.await.map_err(|_| Stopped)
    }

    pub(super) fn pages<K, T>(&self, after: Option<K>, pager: Pager<K, T>) -> Pages<'_, K, T> {
        Pages {
            caller: self,
            pager,
            after: Some(after),
        }
    }

    /// The items of every page.
    pub(super) async fn gather<K: Send + 'static, T: Send + 'static>(
        &self,
        pager: Pager<K, T>,
    ) -> Result<Vec<T>, Stopped> {
        let (mut pages, mut all) = (self.pages(None, pager), Vec::new());
        while let Some(items) = pages.next().await? {
            all.extend(items);
        }
        Ok(all)
    }
}

pub(super) struct Pages<'a, K, T> {
    caller: &'a Caller,
    pager: Pager<K, T>,
    /// `None` after the last page.
    after: Option<Option<K>>,
}

impl<K: Send + 'static, T: Send + 'static> Pages<'_, K, T> {
    pub(super) async fn next(&mut self) -> Result<Option<Vec<T>>, Stopped> {
        let (Some(after), pager) = (self.after.take(), self.pager) else {
            return Ok(None);
        };
        let page = self.caller.call(move |task| pager(task, after)).await?;
        self.after = page.next.map(Some);
        Ok(Some(page.items))
    }
}
