//! Making and closing TCX links on a thread of their own. The kernel may wait out an RCU grace
//! period for each, which is longer than probes can wait.

use std::os::fd::{AsFd, OwnedFd};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use std::{io, mem, thread};

use super::place::Place;
use super::tcx::{self, Link};
use crate::IfIndex;

type Outcomes = Vec<(IfIndex, io::Result<Link>)>;

pub struct Linker {
    program: Arc<OwnedFd>,
    place: Place,
    to_close: Vec<Link>,
    to_make: Vec<IfIndex>,
    /// The interfaces that a thread is working on, and where it will report. The mutex is never
    /// locked: it is there because `Counters` is `Sync`, and a receiver is not.
    running: Option<(Vec<IfIndex>, Mutex<Receiver<Outcomes>>)>,
}

impl Linker {
    pub fn new(program: Arc<OwnedFd>, place: Place) -> Self {
        Self {
            program,
            place,
            to_close: Vec::new(),
            to_make: Vec::new(),
            running: None,
        }
    }

    pub fn make(&mut self, interface: IfIndex) {
        self.to_make.push(interface);
    }

    pub fn close(&mut self, link: Link) {
        self.to_close.push(link);
    }

    pub fn is_idle(&self) -> bool {
        self.running.is_none() && self.to_close.is_empty() && self.to_make.is_empty()
    }

    /// Starts the queued work, unless earlier work is still running. Then waits a while for the
    /// results of whichever is running.
    pub fn advance(&mut self, timeout: Duration) -> Outcomes {
        if self.running.is_none() && !self.is_idle() {
            self.start();
        }
        let Some((interfaces, report)) = &mut self.running else {
            return Vec::new();
        };
        let report = report.get_mut().unwrap_or_else(PoisonError::into_inner);
        let no_thread = |&interface| (interface, Err(io::Error::other("cannot start a thread")));
        let outcomes = match report.recv_timeout(timeout) {
            Ok(outcomes) => outcomes,
            Err(RecvTimeoutError::Timeout) => return Vec::new(),
            Err(RecvTimeoutError::Disconnected) => interfaces.iter().map(no_thread).collect(),
        };
        self.running = None;
        outcomes
    }

    fn start(&mut self) {
        let (to_close, to_make) = (mem::take(&mut self.to_close), mem::take(&mut self.to_make));
        let (program, place) = (self.program.clone(), self.place);
        let (reporter, report) = mpsc::channel();
        self.running = Some((to_make.clone(), Mutex::new(report)));
        // A failure shows as a closed channel.
        let _ = thread::Builder::new()
            .name("srpm-tcx".into())
            .spawn(move || {
                // Closing comes first, since a hook accepts a program only once.
                drop(to_close);
                let make = |interface| (interface, tcx::attach(program.as_fd(), interface, place));
                let _ = reporter.send(to_make.into_iter().map(make).collect());
            });
    }
}
