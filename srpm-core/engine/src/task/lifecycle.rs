//! Starts the task, and starts it again after a panic.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::panic::{self, AssertUnwindSafe};
use std::rc::Rc;
use std::sync::Once;
use std::time::{Duration, Instant};
use std::{io, thread};

use srpm_config::command::Change;
use srpm_config::{Config, Controlled, Listeners};
use srpm_dataplane::privilege::{self, Duty};
use srpm_dataplane::{Batch, Counters, KernelReflector, Netlink, Timer, clock, scheduling};
use srpm_plan::labels::Holders;
use srpm_plan::{BindingSids, PeerSearch};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::{mpsc, watch};

use super::{Call, ClientShare, PUBLISH_WAIT, RECONCILE_WAIT, Task};
use crate::accounting::{Accounting, NoEbpf};
use crate::api::{ListenerStates, Subscribers};
use crate::bgp_ls::BgpLs;
use crate::bypass::Bypasses;
use crate::debounce::Debounce;
use crate::failover::Failover;
use crate::frr::Frr;
use crate::handle::Options;
use crate::labels::Endpoint;
use crate::network::Network;
use crate::ping::Pings;
use crate::policies::{Policy, Steering};
use crate::responder::Responder;
use crate::saved_state;
use crate::session::{RecalledLinks, Sessions};

/// The pause before a restart doubles between these, so a panic that recurs costs little.
const SHORTEST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

thread_local! {
    static HAS_PANICKED: Cell<bool> = const { Cell::new(false) };
}

/// The task's end of its channels to the other threads.
pub(crate) struct Host {
    pub changes: mpsc::UnboundedReceiver<Change>,
    pub calls: mpsc::Receiver<Call>,
    pub policies: watch::Receiver<Vec<Policy>>,
    pub steering: watch::Sender<Vec<Steering>>,
    pub holders: watch::Sender<Holders>,
    pub listeners: watch::Sender<Listeners>,
    pub listener_states: watch::Receiver<ListenerStates>,
    pub state_writer: Option<saved_state::Writer>,
    pub options: Options,
}

/// The eBPF programs, or why the kernel would not have them.
pub(crate) struct Programs {
    counters: Result<Counters, NoEbpf>,
    reflector: Result<KernelReflector, NoEbpf>,
}

impl Programs {
    /// It takes root.
    pub(crate) fn load() -> Self {
        let explain = |error: io::Error| NoEbpf(error.to_string().into());
        Self {
            counters: Counters::load().map_err(explain),
            reflector: KernelReflector::load().map_err(explain),
        }
    }
}

/// What one task leaves to the next, because that could not get it again.
struct Estate {
    config: Config,
    controlled: Controlled,
    failover: Failover,
    recalled_links: RecalledLinks,
    subscribers: Subscribers,
    host: Host,
    programs: Programs,
    restarts: u64,
}

/// What can fail to open.
struct Equipment {
    netlink: Netlink,
    frr: Frr,
    bgp_ls: BgpLs,
    timer: Timer,
}

impl Equipment {
    fn open(options: &Options) -> io::Result<(Runtime, Self)> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let databases = watch::Sender::default();
        let context = runtime.enter();
        let equipment = Self {
            netlink: Netlink::open()?,
            bgp_ls: BgpLs::new(databases.subscribe()),
            frr: Frr::listen(options.module_socket.as_deref(), databases)?,
            timer: Timer::new()?,
        };
        drop(context);
        Ok((runtime, equipment))
    }
}

/// The engine's thread. It tells `started` how the first start went, and ends with the handle.
pub(crate) fn supervise(
    config: Config,
    host: Host,
    programs: Programs,
    failover: Failover,
    recalled_links: RecalledLinks,
    started: impl FnOnce(io::Result<()>),
) {
    notice_panics();
    if let Err(error) = scheduling::ask_to_run_promptly() {
        tracing::debug!("probes may be late on a busy host: {error}");
    }
    // First, since the equipment starts threads of its own.
    privilege::keep_only_for(Duty::Measuring);
    let mut opened = Equipment::open(&host.options);
    if let Err(error) = opened {
        return started(Err(error));
    }
    started(Ok(()));
    let mut estate = Estate {
        config,
        controlled: Controlled::default(),
        failover,
        recalled_links,
        subscribers: Subscribers::default(),
        host,
        programs,
        restarts: 0,
    };
    let mut pause = SHORTEST_PAUSE;
    loop {
        let began = Instant::now();
        match opened {
            Ok((runtime, equipment)) => {
                let mut task = runtime.block_on(async { Task::new(estate, equipment) });
                let _ = panic::catch_unwind(AssertUnwindSafe(|| runtime.block_on(task.run())));
                if !HAS_PANICKED.take() {
                    return;
                }
                tracing::error!("the engine restarts after a panic; please report the lines above");
                estate = task.into_estate();
            }
            Err(error) => tracing::error!("the engine cannot restart yet: {error}"),
        }
        if began.elapsed() > LONGEST_PAUSE {
            pause = SHORTEST_PAUSE;
        }
        // In steps, since FRR's thread waits for this one as the daemon stops.
        for _ in 0..pause.as_millis() / SHORTEST_PAUSE.as_millis() {
            if estate.host.changes.is_closed() {
                return;
            }
            thread::sleep(SHORTEST_PAUSE);
        }
        pause = LONGEST_PAUSE.min(2 * pause);
        opened = Equipment::open(&estate.host.options);
    }
}

/// tokio swallows the panic of a spawned task, such as the one that follows netlink.
fn notice_panics() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            HAS_PANICKED.set(true);
            report(panic);
        }));
    });
}

pub(super) fn has_panicked() -> bool {
    HAS_PANICKED.get()
}

impl Task {
    fn new(estate: Estate, equipment: Equipment) -> Self {
        let now = clock::monotonic();
        let endpoint = Endpoint::new(&equipment.netlink, equipment.frr.is_present(), now);
        Self {
            config: Rc::new(estate.config),
            controlled: estate.controlled,
            failover: estate.failover,
            recalled_links: estate.recalled_links,
            binding_sids: BindingSids::default(),
            bypasses: Bypasses::default(),
            subscribers: estate.subscribers,
            restarts: estate.restarts,
            host: estate.host,
            bgp_ls: equipment.bgp_ls,
            frr: equipment.frr,
            timer: equipment.timer,
            endpoint,
            network: Network::new(equipment.netlink, Accounting::new(estate.programs.counters)),
            responder: Responder::new(estate.programs.reflector),
            batch: Batch::new(),
            frames: Batch::new(),
            sessions: Sessions::new(),
            pings: Pings::default(),
            peer_search: PeerSearch::default(),
            solicitation: Default::default(),
            policies: BTreeMap::new(),
            reconciling: Debounce::new(RECONCILE_WAIT),
            publishing: Debounce::new(PUBLISH_WAIT),
            housekeeping_at: now,
            planned_ports: BTreeSet::new(),
            planned_egresses: BTreeSet::new(),
            clean_up_at: None,
            client_share: ClientShare::default(),
            catching_up: Vec::new(),
        }
    }

    fn into_estate(self) -> Estate {
        Estate {
            config: Rc::unwrap_or_clone(self.config),
            controlled: self.controlled,
            failover: self.failover,
            recalled_links: self.recalled_links,
            subscribers: self.subscribers,
            host: self.host,
            programs: Programs {
                counters: self.network.accounting.into_programs(),
                reflector: self.responder.shortcuts.into_kernel(),
            },
            restarts: self.restarts + 1,
        }
    }
}
