//! Takes the console's questions to the task.

use tokio::sync::mpsc;

use super::Caller;
use super::caller::Stopped;
use crate::command::Query;
use crate::console::{Output, Request};
use crate::show::{Listing, Show, Snapshot};
use crate::task::Task;

pub(super) async fn dispatch(mut requests: mpsc::Receiver<Request>, caller: Caller) {
    while let Some(request) = requests.recv().await {
        let caller = caller.clone();
        // If the engine stops meanwhile, the dropped output says so.
        tokio::spawn(async move { answer(&caller, request).await });
    }
}

async fn answer(caller: &Caller, Request { query, output }: Request) -> Result<(), Stopped> {
    match query {
        Query::Ping(ping) => {
            caller.catch_up().await?;
            caller.call(|task| task.start_ping(*ping, output)).await
        }
        Query::Sessions { detail, json } => list(caller, Listing::new(detail, json), output).await,
        Query::Interfaces { json } => {
            print(caller, |it| it.interfaces_snapshot(), json, output).await
        }
        Query::Policies { json } => print(caller, |it| it.policies_snapshot(), json, output).await,
        Query::Psids { json } => print(caller, |it| it.psids_snapshot(), json, output).await,
        Query::Responder { json } => {
            print(caller, |it| it.responder_snapshot(), json, output).await
        }
        Query::Summary { json } => {
            tell(caller, output, move |task| Ok(task.show().summary(json))).await
        }
        Query::Session { name, detail, json } => {
            tell(caller, output, move |task| {
                task.show().one_session(&name, detail, json)
            })
            .await
        }
        Query::History { name, json } => {
            tell(caller, output, move |task| task.show().history(&name, json)).await
        }
        Query::BgpLs { json } => tell(caller, output, move |task| Ok(task.show_bgp_ls(json))).await,
        Query::ClearCounters { name } => {
            let clear = move |task: &mut Task| task.clear_counters(name.as_deref());
            tell(caller, output, move |task| {
                clear(task).map(|()| String::new())
            })
            .await
        }
    }
}

/// A short answer, which the task writes itself.
async fn tell(
    caller: &Caller,
    output: Output,
    text: impl FnOnce(&mut Task) -> Result<String, String> + Send + 'static,
) -> Result<(), Stopped> {
    caller.catch_up().await?;
    match caller.call(text).await? {
        Ok(text) => {
            output.write(text);
            output.finish(true);
        }
        Err(cause) => output.fail(cause),
    }
    Ok(())
}

/// A long one, which is written here while the task goes on measuring.
async fn print(
    caller: &Caller,
    view: fn(Show<'_>) -> Snapshot,
    json: bool,
    output: Output,
) -> Result<(), Stopped> {
    caller.catch_up().await?;
    let snapshot = caller.call(move |task| view(task.show())).await?;
    output.write(snapshot(json));
    output.finish(true);
    Ok(())
}

async fn list(caller: &Caller, mut listing: Listing, output: Output) -> Result<(), Stopped> {
    caller.catch_up().await?;
    let write = |page| {
        output.write(listing.add(page));
        !output.is_closed()
    };
    caller.walk(String::new(), write).await?;
    output.write(listing.finish());
    output.finish(true);
    Ok(())
}
