//! `srpm run`: the engine without FRR.

use std::path::Path;

use srpm_engine::command::saved_text;
use srpm_engine::privilege::{self, Duty};
use srpm_engine::{Engine, Options};
use tokio::signal::unix::{SignalKind, signal};

use crate::log::Log;
use crate::socket::{Location, grpc_beside};
use crate::{Failure, file, print};

pub fn check(path: &Path) -> Result<(), Failure> {
    print(load(path)?.running_config().as_bytes())
}

pub fn run(path: &Path, location: &Location) -> Result<(), Failure> {
    let _log = Log::start()?;
    let mut engine = load(path)?;
    if engine.running_config().is_empty() {
        tracing::warn!("{} configures no measurement", path.display());
    }

    // Signals are caught before the engine starts, so that none leaves the socket behind.
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_io()
        .build()?;
    let catch = |kind| runtime.block_on(async { signal(kind) });
    let mut interrupt = catch(SignalKind::interrupt())?;
    let mut terminate = catch(SignalKind::terminate())?;

    let socket = location.prepare()?;
    engine.keep_state_in(socket.with_extension("state"));
    engine.start(Options {
        console_socket: Some(socket.clone()),
        grpc_socket: Some(grpc_beside(&socket)),
        ..Options::default()
    })?;
    privilege::keep_only_for(Duty::Waiting);
    tracing::info!("started; the console is at {}", socket.display());
    runtime.block_on(async {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    });
    tracing::info!("stopping");
    Ok(())
}

fn load(path: &Path) -> Result<Engine, Failure> {
    let name = path.display();
    let bytes = file::read(path).map_err(|error| format!("{name}: {error}"))?;
    // Unlike `new`, this leaves loading eBPF to `start`, which `--check` never calls.
    let mut engine = Engine::default();
    for (number, line) in file::own_lines(&saved_text::decode(&bytes)) {
        let note = (engine.configure_with_note(line))
            .map_err(|error| format!("{name}:{number}: {error}"))?;
        note.inspect(|note| tracing::warn!("{name}:{number}: {note}"));
    }
    Ok(engine)
}
