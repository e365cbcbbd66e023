//! The engine, as pathd holds it.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::sync::Arc;

use srpm_engine::{Engine, Options};

use crate::ffi::{CandidateRow, ListRow, LogLine, PolicyRow, SteeringRow};
use crate::log::{self, LogReader};
use crate::notify::{self, NotifyReceiver};
use crate::policies::Rows;

const PANICKED: &str = "internal error in srpm; pathd's log has the details";
const STOPPED: &str = "pathd is shutting down";

pub(crate) struct Plugin {
    engine: Option<Engine>,
    log: LogReader,
    note: Option<String>,
    rows: Rows,
    /// `None` unless the engine's thread runs.
    steering_changes: Option<NotifyReceiver>,
}

pub(crate) fn new_plugin() -> io::Result<Box<Plugin>> {
    let create = || {
        let (subscriber, log) = log::channel()?;
        tracing::subscriber::set_global_default(subscriber).map_err(io::Error::other)?;
        // A daemon has no stderr.
        panic::set_hook(Box::new(|panic| tracing::error!("{panic}")));
        Ok(Box::new(Plugin::new(log)))
    };
    contain(create).unwrap_or_else(|| Err(io::Error::other("the engine panicked")))
}

impl Plugin {
    fn new(log: LogReader) -> Self {
        Self {
            engine: Some(Engine::new()),
            log,
            note: None,
            rows: Rows::default(),
            steering_changes: None,
        }
    }

    pub(crate) fn start(
        &mut self,
        console_socket: &[u8],
        grpc_socket: &[u8],
        module_socket: &[u8],
        state_file: &[u8],
    ) -> String {
        let path = |bytes| Some(PathBuf::from(OsStr::from_bytes(bytes)));
        let (notifier, receiver) = match notify::pair() {
            Ok(pair) => pair,
            Err(error) => return error.to_string(),
        };
        self.steering_changes = Some(receiver);
        let notify = move || notifier.notify();
        #[cfg(feature = "panic-on-request")]
        let notify = panicking_on_request(notify, PathBuf::from(OsStr::from_bytes(console_socket)));
        let options = Options {
            console_socket: path(console_socket),
            grpc_socket: path(grpc_socket),
            module_socket: path(module_socket),
            steering_changed: Some(Arc::new(notify)),
        };
        self.attempt(|engine| {
            engine.keep_state_in(OsStr::from_bytes(state_file).into());
            engine.start(options)
        })
    }

    pub(crate) fn stop(&mut self) {
        contain(|| self.engine = None);
    }

    pub(crate) fn configure(&mut self, line: &[u8]) -> String {
        let Ok(line) = str::from_utf8(line) else {
            return "The line is not valid UTF-8; check the terminal's encoding".into();
        };
        let mut note = None;
        let refusal = self.attempt(|engine| engine.configure_with_note(line).map(|it| note = it));
        self.note = note;
        refusal
    }

    pub(crate) fn take_note(&mut self) -> String {
        self.note.take().unwrap_or_default()
    }

    pub(crate) fn running_config(&self) -> String {
        let engine = self.engine.as_ref();
        let lines = engine.and_then(|engine| contain(|| engine.running_config()));
        lines.unwrap_or_default()
    }

    pub(crate) fn set_policies(
        &mut self,
        policies: &[PolicyRow],
        candidates: &[CandidateRow],
        labels: &[u32],
    ) {
        contain(|| {
            if let Some(engine) = &self.engine
                && let Some(policies) = self.rows.update(policies, candidates, labels)
            {
                engine.set_policies(policies);
            }
        });
    }

    pub(crate) fn steering_fd(&self) -> i32 {
        self.steering_changes
            .as_ref()
            .map_or(-1, NotifyReceiver::fd)
    }

    pub(crate) fn take_steering(&mut self) -> Vec<SteeringRow> {
        self.steering_changes.take_if(|receiver| !receiver.drain());
        let running = self.steering_changes.as_ref().and(self.engine.as_ref());
        let steering = running.and_then(|engine| contain(|| engine.steering()));
        let rows = steering.into_iter().flatten().map(|steering| SteeringRow {
            id: steering.policy.into(),
            stack: steering.stack(),
            is_detour: steering.detour.is_some(),
            labels: steering.labels,
        });
        rows.collect()
    }

    pub(crate) fn computed_lists(&self) -> Vec<ListRow> {
        let lists = self.engine.as_ref().map(Engine::computed_lists);
        let rows = lists.iter().flat_map(|it| it.iter()).map(|list| ListRow {
            id: list.policy.into(),
            preference: list.preference,
            labels: list.labels.clone(),
        });
        rows.collect()
    }

    pub(crate) fn log_fd(&self) -> i32 {
        self.log.fd()
    }

    pub(crate) fn take_log(&self) -> Vec<LogLine> {
        contain(|| self.log.take()).unwrap_or_default()
    }

    /// Returns why `action` failed, or nothing.
    fn attempt<E: ToString>(
        &mut self,
        action: impl FnOnce(&mut Engine) -> Result<(), E>,
    ) -> String {
        let Some(engine) = &mut self.engine else {
            return STOPPED.into();
        };
        let failure = || action(engine).err().map(|error| error.to_string());
        contain(failure).map_or_else(|| PANICKED.into(), Option::unwrap_or_default)
    }
}

/// For the lab: if the file `srpm.panic` exists, the engine's thread panics at its next
/// notification.
#[cfg(feature = "panic-on-request")]
fn panicking_on_request(notify: impl Fn(), console: PathBuf) -> impl Fn() {
    move || {
        let is_requested = std::fs::remove_file(console.with_extension("panic")).is_ok();
        assert!(!is_requested, "the lab has asked for a panic");
        notify();
    }
}

/// Catches a panic. cxx would abort the process, and pathd's policies would go with it.
fn contain<T>(action: impl FnOnce() -> T) -> Option<T> {
    panic::catch_unwind(AssertUnwindSafe(action)).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plugin() -> Plugin {
        let (_, log) = log::channel().unwrap();
        Plugin::new(log)
    }

    #[test]
    fn a_panic_becomes_a_refusal_and_the_configuration_stays() {
        let mut plugin = plugin();
        let line = "performance-measurement interface eth0\n";
        assert_eq!(plugin.configure(line.trim().as_bytes()), "");
        assert_eq!(plugin.attempt::<String>(|_| panic!("a bug")), PANICKED);
        assert_eq!(plugin.running_config(), line);
    }

    #[test]
    fn a_line_that_is_not_utf8_is_refused() {
        let mut plugin = plugin();
        let refusal = plugin.configure(b"performance-measurement interface caf\xe9");
        assert!(refusal.contains("UTF-8"), "{refusal}");
        assert_eq!(plugin.running_config(), "");
    }
}
