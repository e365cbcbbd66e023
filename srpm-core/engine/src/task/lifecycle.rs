//! Starts the task, and starts it again after a panic.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{io, thread};

use srpm_config::Config;
use srpm_dataplane::privilege::{self, Duty};
use srpm_dataplane::{Counters, KernelReflector, Timer, clock, scheduling};
use tokio::runtime::{Builder, Runtime};

use super::channels::Channels;
use super::computer::Computer;
use super::{Ending, Task};
use crate::frr::{FrrThread, RemoteSpeaker};
use crate::host::Linux;
use crate::host::accounting::NoEbpf;
use crate::node::{Durable, Node, Programs};
use crate::panics;
use crate::saved_state::SavedState;

/// The pause before a restart doubles between these, so a panic that recurs costs little.
const MIN_PAUSE: Duration = Duration::from_millis(100);
const MAX_PAUSE: Duration = Duration::from_secs(30);

/// Linux's eBPF programs, on their way to the task's thread.
pub(crate) struct LoadedPrograms {
    counters: Result<Counters, NoEbpf>,
    reflector: Result<KernelReflector, NoEbpf>,
}

impl LoadedPrograms {
    /// Needs root privileges.
    pub(crate) fn load() -> Self {
        let explain = |error: io::Error| NoEbpf(error.to_string().into());
        Self {
            counters: Counters::load().map_err(explain),
            reflector: KernelReflector::load().map_err(explain),
        }
    }
}

impl From<LoadedPrograms> for Programs {
    fn from(loaded: LoadedPrograms) -> Self {
        Self {
            counters: loaded.counters.map(|it| Box::new(it) as _),
            reflector: loaded.reflector,
        }
    }
}

/// What each task opens for itself.
struct Resources {
    linux: Linux,
    frr: FrrThread,
    computer: Computer,
    speaker: RemoteSpeaker,
    timer: Timer,
    /// Declared last so that it is dropped last, since the other fields are registered with it.
    runtime: Runtime,
}

impl Resources {
    fn open(channels: &Channels) -> io::Result<Self> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let context = runtime.enter();
        let (linux, timer) = (Linux::open()?, Timer::new()?);
        drop(context);
        let (frr, speaker) = FrrThread::start(channels.module_socket.as_deref())?;
        Ok(Self {
            linux,
            frr,
            computer: Computer::start()?,
            speaker,
            timer,
            runtime,
        })
    }
}

/// The body of the engine's thread. It gives `started` the outcome of the first start, and returns
/// when the `Engine` stops it.
pub(crate) fn supervise(
    (config, saved): (Config, SavedState),
    programs: LoadedPrograms,
    mut channels: Channels,
    started: impl FnOnce(io::Result<()>),
) {
    panics::notice();
    if let Err(error) = scheduling::ask_to_run_promptly() {
        tracing::debug!("probes may be late on a busy host: {error}");
    }
    // Privileges are dropped first, since the threads that the resources start inherit them.
    privilege::keep_only_for(Duty::Measuring);
    let mut durable = Durable::new(config, saved, programs.into(), clock::monotonic());
    // pathd may read its configuration before the task has run.
    channels
        .shared
        .steering
        .store(Arc::new(durable.recalled_detours()));
    let mut opened = Resources::open(&channels);
    if let Err(error) = opened {
        return started(Err(error));
    }
    started(Ok(()));

    let mut pause = MIN_PAUSE;
    loop {
        let began = Instant::now();
        match opened {
            Ok(resources) => match run(durable, resources, &mut channels) {
                Some(left) => durable = left,
                None => return,
            },
            Err(error) => tracing::error!("the engine cannot restart yet: {error}"),
        }
        if began.elapsed() > MAX_PAUSE {
            pause = MIN_PAUSE;
        }
        // The pause is taken in steps, since FRR's thread waits for this one when the daemon stops.
        for _ in 0..pause.as_millis() / MIN_PAUSE.as_millis() {
            if channels.inputs.is_closed() {
                return;
            }
            thread::sleep(MIN_PAUSE);
        }
        pause = MAX_PAUSE.min(2 * pause);
        opened = Resources::open(&channels);
    }
}

/// Runs one task. After a panic, it returns the state that the next task starts from.
fn run(durable: Durable, resources: Resources, channels: &mut Channels) -> Option<Durable> {
    let runtime = resources.runtime;
    let has_frr = channels.module_socket.is_some();
    let mut task = Task {
        node: Node::new(durable, resources.linux, has_frr),
        channels,
        frr: resources.frr,
        computer: resources.computer,
        receiver: Default::default(),
        timer: resources.timer,
        client_share: Default::default(),
    };
    task.node.use_speaker(resources.speaker);
    let ending = panic::catch_unwind(AssertUnwindSafe(|| runtime.block_on(task.run())));
    if let Ok(Ending::Stopped) = ending {
        return None;
    }
    // A failover that was decided just before the panic must still reach pathd.
    let _ = panic::catch_unwind(AssertUnwindSafe(|| task.serving().deliver_outputs()));
    panics::forget();
    tracing::error!("the engine restarts after a panic; please report the lines above");
    drop(task.frr);
    Some(task.node.into_durable())
}
