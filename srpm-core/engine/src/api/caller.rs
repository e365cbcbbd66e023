//! Has the task run a closure, and waits for its result.

use tokio::sync::{mpsc, oneshot};

use crate::show::SessionView;
use crate::task::{Call, Task};

const MOST_WAITING: usize = 64;
/// So many sessions take the task a fraction of a millisecond.
const PAGE_SIZE: usize = 64;

#[derive(Debug, thiserror::Error)]
#[error("the engine stopped before it had answered")]
pub(crate) struct Stopped;

#[derive(Clone)]
pub(crate) struct Caller(mpsc::Sender<Call>);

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

    /// Gives `take` the sessions after the one named, page by page, until it returns false.
    pub(super) async fn walk(
        &self,
        mut after: String,
        mut take: impl FnMut(Vec<SessionView>) -> bool,
    ) -> Result<(), Stopped> {
        loop {
            let page = self
                .call(move |task| task.show().page(&after, PAGE_SIZE))
                .await?;
            let Some(last) = page.last() else {
                return Ok(());
            };
            after = last.name.clone();
            if !take(page) {
                return Ok(());
            }
        }
    }
}
