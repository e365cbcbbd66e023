//! Threads for netlink requests, which wait on a kernel-wide lock that others can hold for long.

use std::collections::{HashSet, VecDeque};
use std::net::{IpAddr, Ipv6Addr};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{io, thread};

use srpm_protocol::mpls::Label;
use tokio::sync::mpsc::UnboundedSender;
use tracing::{debug, warn};

use super::neighbours::{self, Solicitation};
use super::wire::Dump;
use super::{labels, mirror, psid_device};
use crate::{IfIndex, LabelHop, Topology};

/// Longer than the round trip of a satellite link.
const ANSWER_TIME: Duration = Duration::from_secs(1);
/// Bounds the descriptors in use. Beyond it, the oldest solicitation is cut short.
const MAX_SOLICITATIONS: usize = 64;
const RELOAD_PAUSE: Duration = Duration::from_millis(100);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Job {
    Reload,
    Resolve(IfIndex, IpAddr),
    Solicit(IfIndex, Ipv6Addr),
    InstallPopRoute(Label),
    RemovePopRoute(Label),
    PreparePsidDevice,
    RemovePsidDevice,
    SetBypassRoute(Label, Vec<LabelHop>),
}

impl Job {
    fn opposite(&self) -> Option<Self> {
        match *self {
            Self::PreparePsidDevice => Some(Self::RemovePsidDevice),
            Self::RemovePsidDevice => Some(Self::PreparePsidDevice),
            Self::InstallPopRoute(label) => Some(Self::RemovePopRoute(label)),
            Self::RemovePopRoute(label) => Some(Self::InstallPopRoute(label)),
            _ => None,
        }
    }
}

pub enum JobResult {
    Tables(io::Result<(Box<Topology>, Dump)>),
    PopRouteFailure(Label, Option<labels::PopRouteError>),
}

#[derive(Clone, Default)]
struct Waiting(Arc<Mutex<HashSet<Job>>>);

impl Waiting {
    fn jobs(&self) -> MutexGuard<'_, HashSet<Job>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A thread with its creator's namespace and capabilities. It ends when this is dropped.
pub struct Worker {
    queue: mpsc::Sender<Job>,
    waiting: Waiting,
}

impl Worker {
    pub fn spawn(name: &str, results: UnboundedSender<JobResult>) -> io::Result<Self> {
        let (queue, jobs) = mpsc::channel();
        let waiting = Waiting::default();
        let state = WorkerState {
            results,
            waiting: waiting.clone(),
            solicitations: VecDeque::new(),
            lacks_psid_device: false,
        };
        thread::Builder::new()
            .name(name.into())
            .spawn(move || state.serve(&jobs))?;
        Ok(Self { queue, waiting })
    }

    /// A job that is already waiting is not queued again, which bounds the queue. Of two
    /// opposite jobs that wait, only the later is done.
    pub fn submit(&self, job: Job) {
        let mut waiting = self.waiting.jobs();
        if let Some(opposite) = job.opposite() {
            waiting.remove(&opposite);
        }
        if waiting.insert(job.clone()) && self.queue.send(job.clone()).is_err() {
            warn!("the netlink thread has ended; {job:?} is not done");
        }
    }
}

struct WorkerState {
    results: UnboundedSender<JobResult>,
    waiting: Waiting,
    /// With the time at which each has waited long enough.
    solicitations: VecDeque<(Instant, Solicitation)>,
    /// Keeps a lasting failure to one line in the log.
    lacks_psid_device: bool,
}

impl WorkerState {
    fn serve(mut self, jobs: &mpsc::Receiver<Job>) {
        while !self.results.is_closed() {
            let timeout = self.finish_solicitations().unwrap_or(Duration::MAX);
            let job = match jobs.recv_timeout(timeout) {
                Ok(job) => job,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return,
            };
            if !self.waiting.jobs().remove(&job) {
                continue;
            }
            // A link can vanish during a request. The caller asks again if it still cares.
            if let Err(error) = self.run(job.clone()) {
                debug!("netlink: {job:?} failed: {error}");
            }
        }
    }

    fn run(&mut self, job: Job) -> io::Result<()> {
        let result = match job {
            Job::Resolve(interface, address) => return neighbours::resolve(interface, address),
            Job::Solicit(interface, from) => {
                let sent = Solicitation::send(interface, from)?;
                self.solicitations
                    .push_back((Instant::now() + ANSWER_TIME, sent));
                return Ok(());
            }
            Job::InstallPopRoute(label) => {
                JobResult::PopRouteFailure(label, labels::install_pop_route(label).err())
            }
            Job::RemovePopRoute(label) => {
                if let Err(error) = labels::remove_pop_route(label) {
                    debug!("netlink: no pop route for label {label} was removed: {error}");
                }
                JobResult::PopRouteFailure(label, None)
            }
            Job::PreparePsidDevice => return self.prepare_psid_device(),
            Job::RemovePsidDevice => return psid_device::remove(),
            Job::SetBypassRoute(label, hops) => return labels::set_bypass_route(label, &hops),
            Job::Reload => {
                // Lets the burst pass, and keeps repeated reloads from spinning.
                thread::sleep(RELOAD_PAUSE);
                JobResult::Tables(mirror::load().map(|(fresh, dump)| (Box::new(fresh), dump)))
            }
        };
        self.results
            .send(result)
            .map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    fn prepare_psid_device(&mut self) -> io::Result<()> {
        let outcome = psid_device::prepare();
        if let (Err(error), false) = (&outcome, self.lacks_psid_device) {
            warn!(
                "cannot set up the device {}: {error}",
                crate::PSID_DEVICE_EXIT
            );
        }
        self.lacks_psid_device = outcome.is_err();
        outcome
    }

    /// Finishes the solicitations that are due, and returns the time until the next one is.
    fn finish_solicitations(&mut self) -> Option<Duration> {
        loop {
            let left = self
                .solicitations
                .front()?
                .0
                .saturating_duration_since(Instant::now());
            if !left.is_zero() && self.solicitations.len() < MAX_SOLICITATIONS {
                return Some(left);
            }
            if let Err(error) = self.solicitations.pop_front()?.1.resolve_answers() {
                debug!("netlink: cannot resolve a link-local neighbour: {error}");
            }
        }
    }
}
