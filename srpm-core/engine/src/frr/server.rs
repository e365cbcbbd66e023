//! The engine's end of the module socket.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{io, mem};

use srpm_plan::Reports;
use srpm_topology::{Database, DatabaseChanges, Databases, Graph};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::unix::{ReadHalf, WriteHalf};
use tokio::net::{UnixListener, UnixStream};
use tokio::sync::{Semaphore, watch};

use super::messages::{Orders, Report};

/// The longest line that either side accepts: tens of thousands of interfaces.
pub(super) const MAX_LINE: u64 = 8 << 20;
const MAX_CONNECTIONS: usize = 16;
const ACCEPT_RETRY: Duration = Duration::from_secs(1);

/// The server's ends of its channels to the engine.
#[derive(Clone)]
pub(super) struct Channels {
    /// `None` until the engine has decided, since empty orders would release every label.
    pub orders: watch::Receiver<Option<Arc<Orders>>>,
    pub reports: watch::Sender<Arc<Reports>>,
    pub databases: watch::Sender<Databases>,
    pub graph: watch::Sender<Arc<Graph>>,
}

/// Serves the modules at `path`, on tasks of the current runtime.
pub(super) fn listen(path: &Path, channels: Channels) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
        _ => {}
    }
    let listener = UnixListener::bind(path)?;
    fs::set_permissions(path, Permissions::from_mode(0o600))?;
    tokio::spawn(accept(listener, channels));
    Ok(())
}

async fn accept(listener: UnixListener, channels: Channels) {
    let permits = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    let mut ownership = Ownership::default();
    while let Ok(permit) = permits.clone().acquire_owned().await {
        match listener.accept().await {
            Ok((stream, _)) => {
                ownership.serial += 1;
                let connection = serve(stream, ownership.clone(), channels.clone());
                tokio::spawn(async move {
                    connection.await;
                    drop(permit);
                });
            }
            Err(error) => {
                tracing::warn!("cannot accept a module's connection: {error}");
                tokio::time::sleep(ACCEPT_RETRY).await;
            }
        }
    }
}

async fn serve(mut stream: UnixStream, ownership: Ownership, channels: Channels) {
    let (reader, writer) = stream.split();
    let mut daemon = None;
    let outcome = tokio::select! {
        outcome = read_reports(reader, &ownership, &channels, &mut daemon) => outcome,
        outcome = write_orders(writer, channels.orders.clone()) => outcome,
    };
    if let Err(error) = outcome
        && error.kind() == io::ErrorKind::InvalidData
    {
        tracing::warn!("dropped a module's connection: {error}; is it from another srpm version?");
    }
    if let Some(daemon) = daemon
        && ownership.release(daemon)
    {
        tracing::info!("{} has gone", daemon.name());
        channels.edit_reports(|reports| daemon.forget(reports));
        daemon.pass_on(Arc::default(), &channels.databases);
    }
}

async fn write_orders(
    mut writer: WriteHalf<'_>,
    mut orders: watch::Receiver<Option<Arc<Orders>>>,
) -> io::Result<()> {
    loop {
        let latest = orders.borrow_and_update().clone();
        if let Some(latest) = latest {
            let mut line = serde_json::to_vec(&*latest)?;
            line.push(b'\n');
            writer.write_all(&line).await?;
        }
        if orders.changed().await.is_err() {
            return Ok(());
        }
    }
}

async fn read_reports(
    reader: ReadHalf<'_>,
    ownership: &Ownership,
    channels: &Channels,
    daemon: &mut Option<Daemon>,
) -> io::Result<()> {
    let mut reader = BufReader::new(reader);
    let mut databases = Arc::<Vec<Database>>::default();
    loop {
        let mut line = Vec::new();
        let mut bounded = (&mut reader).take(MAX_LINE);
        bounded.read_until(b'\n', &mut line).await?;
        if !line.ends_with(b"\n") {
            return match bounded.limit() {
                0 => Err(invalid("its line is too long")),
                _ => Ok(()),
            };
        }
        // An interface's name may be any bytes.
        let mut report = serde_json::from_str(&String::from_utf8_lossy(&line)).map_err(invalid)?;
        if let Some(latest) = take_databases(&mut report, &databases) {
            databases = Arc::new(latest);
        }
        let author = Daemon::of(&report);
        if !ownership.take(author) {
            continue;
        }
        if daemon.replace(author).is_none() {
            tracing::info!("{} is connected", author.name());
        }
        match report {
            Report::Zebra(report) => channels.edit_reports(|all| all.zebra = Some(report)),
            Report::Ospf6(report) => channels.edit_reports(|all| all.ospf6 = Some(report)),
            Report::Isis(line) => channels.edit_reports(|all| all.isis = Some(line.report)),
            Report::Ospf(line) => channels.edit_reports(|all| all.ospf = Some(line.report)),
            Report::IsisDatabases(_) | Report::OspfDatabases(_) => {}
        }
        author.pass_on(databases.clone(), &channels.databases);
    }
}

/// The daemon's whole databases, if the report says anything of them.
fn take_databases(report: &mut Report, old: &[Database]) -> Option<Vec<Database>> {
    match report {
        Report::Isis(line) | Report::Ospf(line) => line.databases.take(),
        Report::IsisDatabases(changes) | Report::OspfDatabases(changes) => {
            let apply = |(nth, it): (_, DatabaseChanges)| it.applied_to(old.get(nth));
            Some(changes.drain(..).enumerate().map(apply).collect())
        }
        Report::Zebra(_) | Report::Ospf6(_) => None,
    }
}

impl Channels {
    /// Edits and compares a copy, so that the engine never waits for either.
    pub(super) fn edit_reports(&self, edit: impl FnOnce(&mut Reports)) {
        let before = self.reports.borrow().clone();
        let mut after = Reports::clone(&before);
        edit(&mut after);
        if after != *before {
            self.reports.send_replace(Arc::new(after));
        }
    }
}

/// Stores `value`. True if it differs from the old one.
fn update<T: PartialEq>(stored: &mut T, value: T) -> bool {
    mem::replace(stored, value) != *stored
}

fn invalid(cause: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.to_string())
}

/// Decides which connection represents a daemon. The newest one does, since an old connection's
/// last report or its close may be read after the new one's first report.
#[derive(Clone, Default)]
struct Ownership {
    serial: u64,
    /// For each daemon, the serial number of the connection that represents it.
    owners: Arc<[AtomicU64; 4]>,
}

impl Ownership {
    fn take(&self, daemon: Daemon) -> bool {
        self.owners[daemon as usize].fetch_max(self.serial, Relaxed) <= self.serial
    }

    /// True if this connection still represented the daemon.
    fn release(&self, daemon: Daemon) -> bool {
        let owner = &self.owners[daemon as usize];
        owner
            .compare_exchange(self.serial, 0, Relaxed, Relaxed)
            .is_ok()
    }
}

#[derive(Clone, Copy)]
enum Daemon {
    Zebra,
    Isis,
    Ospf,
    Ospf6,
}

impl Daemon {
    fn of(report: &Report) -> Self {
        match report {
            Report::Zebra(_) => Self::Zebra,
            Report::Isis(_) | Report::IsisDatabases(_) => Self::Isis,
            Report::Ospf(_) | Report::OspfDatabases(_) => Self::Ospf,
            Report::Ospf6(_) => Self::Ospf6,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Zebra => "zebra",
            Self::Isis => "isisd",
            Self::Ospf => "ospfd",
            Self::Ospf6 => "ospf6d",
        }
    }

    fn pass_on(self, own: Arc<Vec<Database>>, databases: &watch::Sender<Databases>) {
        databases.send_if_modified(|all| match self {
            Self::Zebra | Self::Ospf6 => false,
            Self::Isis => update(&mut all.isis, own),
            Self::Ospf => update(&mut all.ospf, own),
        });
    }

    fn forget(self, reports: &mut Reports) {
        match self {
            Self::Zebra => reports.zebra = None,
            Self::Isis => reports.isis = None,
            Self::Ospf => reports.ospf = None,
            Self::Ospf6 => reports.ospf6 = None,
        }
    }
}
