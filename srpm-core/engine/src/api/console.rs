//! Takes the console's questions to the task.

use srpm_config::command::Query;
use tokio::sync::mpsc;

use super::caller::Stopped;
use super::{Assembly, Caller};
use crate::console::{Output, Request};
use crate::show::{Link, Listing, Policy, PsidView, Snapshot};
use crate::task::Task;

pub(super) async fn dispatch(mut requests: mpsc::Receiver<Request>, caller: Caller) {
    let assembly = Assembly::new();
    while let Some(Request { query, output }) = requests.recv().await {
        let client = Client {
            caller: caller.clone(),
            assembly: assembly.clone(),
            output,
        };
        // If the engine stops meanwhile, the dropped output says so.
        tokio::spawn(client.answer(query));
    }
}

struct Client {
    caller: Caller,
    assembly: Assembly,
    output: Output,
}

impl Client {
    async fn answer(self, query: Query) -> Result<(), Stopped> {
        let caller = self.caller.clone();
        caller.catch_up().await?;
        match query {
            Query::Ping(ping) => {
                let start = |task: &mut Task| task.start_ping(*ping, self.output);
                caller.call(start).await
            }
            Query::Sessions { detail, json } => self.list(Listing::new(detail, json)).await,
            Query::Interfaces { json } => {
                let links = caller.gather(|task, after| task.show().interfaces_page(after));
                self.print(links, Link::snapshot, json).await
            }
            Query::Policies { json } => {
                let policies = caller.gather(|task, after| task.show().policies_page(after));
                self.print(policies, Policy::snapshot, json).await
            }
            Query::Psids { json } => {
                let psids = caller.gather(|task, after| task.show().psids_page(after));
                self.print(psids, PsidView::snapshot, json).await
            }
            Query::Responder { json } => {
                let responder = async {
                    let senders = caller.gather(Task::senders_page).await?;
                    (caller.call(|task| task.show().responder_snapshot(senders))).await
                };
                self.print(responder, |snapshot| snapshot, json).await
            }
            Query::Summary { json } => self.tell(move |task| Ok(task.show().summary(json))).await,
            Query::Session { name, detail, json } => {
                let find = move |task: &mut Task| task.show().session_named(&name);
                match caller.call(find).await? {
                    Ok(session) => {
                        let mut listing = Listing::new(detail, json);
                        self.output.write(listing.add(vec![session]));
                        self.output.render(|out| listing.finish(out));
                        self.output.finish(true);
                    }
                    Err(cause) => self.output.fail(cause),
                }
                Ok(())
            }
            Query::History { name, json } => {
                self.tell(move |task| task.show().history(&name, json))
                    .await
            }
            Query::BgpLs { json } => self.tell(move |task| Ok(task.show_bgp_ls(json))).await,
            Query::ClearCounters { name } => {
                if name.is_none() {
                    caller.gather(Task::clear_sessions_page).await?;
                    caller.gather(Task::clear_traffic_page).await?;
                }
                self.tell(move |task| task.clear_counters(name.as_deref()).map(|()| String::new()))
                    .await
            }
        }
    }

    /// A short answer, which the task writes itself.
    async fn tell(
        self,
        text: impl FnOnce(&mut Task) -> Result<String, String> + Send + 'static,
    ) -> Result<(), Stopped> {
        match self.caller.call(text).await? {
            Ok(text) => {
                self.output.write(text);
                self.output.finish(true);
            }
            Err(cause) => self.output.fail(cause),
        }
        Ok(())
    }

    /// A long one, which is written here while the task goes on measuring.
    async fn print<T>(
        self,
        view: impl Future<Output = Result<T, Stopped>>,
        snapshot: fn(T) -> Snapshot,
        json: bool,
    ) -> Result<(), Stopped> {
        let turn = self.assembly.turn().await;
        if !self.output.is_closed() {
            let snapshot = snapshot(view.await?);
            self.output.render(move |out| {
                let _turn = turn;
                snapshot(json, out)
            });
            self.output.finish(true);
        }
        Ok(())
    }

    /// The next page is made only when the client has read the last.
    async fn list(self, mut listing: Listing) -> Result<(), Stopped> {
        let turn = match listing.is_table() {
            true => Some(self.assembly.turn().await),
            false => None,
        };
        let mut pages = self.caller.pages(None, Task::sessions_page);
        while self.output.wants_more().await
            && let Some(page) = pages.next().await?
        {
            self.output.write(listing.add(page));
        }
        self.output.render(move |out| {
            let _turn = turn;
            listing.finish(out)
        });
        self.output.finish(true);
        Ok(())
    }
}
