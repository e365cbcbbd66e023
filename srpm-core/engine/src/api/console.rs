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
        tokio::spawn(async move {
            match request.query {
                Query::Sessions { detail, json } => {
                    list(&caller, Listing::new(detail, json), request.output).await
                }
                Query::Interfaces { json } => {
                    print(&caller, |it| it.interfaces_snapshot(), json, request.output).await
                }
                Query::Policies { json } => {
                    print(&caller, |it| it.policies_snapshot(), json, request.output).await
                }
                Query::Psids { json } => {
                    print(&caller, |it| it.psids_snapshot(), json, request.output).await
                }
                Query::Responder { json } => {
                    print(&caller, |it| it.responder_snapshot(), json, request.output).await
                }
                _ => caller.call(|task| task.answer(request)).await,
            }
        });
    }
}

async fn print(
    caller: &Caller,
    view: fn(Show<'_>) -> Snapshot,
    json: bool,
    output: Output,
) -> Result<(), Stopped> {
    caller.call(Task::catch_up).await?;
    let snapshot = caller.call(move |task| view(task.show())).await?;
    output.write(snapshot(json));
    output.finish(true);
    Ok(())
}

async fn list(caller: &Caller, mut listing: Listing, output: Output) -> Result<(), Stopped> {
    caller.call(Task::catch_up).await?;
    let write = |page| {
        output.write(listing.add(page));
        !output.is_closed()
    };
    caller.walk(String::new(), write).await?;
    output.write(listing.finish());
    output.finish(true);
    Ok(())
}
