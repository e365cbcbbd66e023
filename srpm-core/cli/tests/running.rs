//! `srpm run`, questioned by `srpm show` and `srpm clear`.

#![cfg(test)]

use std::fs;
use std::io::{self, BufRead, BufReader, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use tempfile::TempDir;

fn srpm(folder: &Path, words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_srpm"));
    command
        .current_dir(folder)
        .args(words.split(' '))
        .args(["--socket", "console"]);
    command
}

fn failure(folder: &Path, words: &str) -> String {
    let output = srpm(folder, words).output().unwrap();
    assert_eq!(
        (output.status.code(), output.stdout.len()),
        (Some(1), 0),
        "{output:?}"
    );
    String::from_utf8(output.stderr).unwrap()
}

struct Running {
    folder: TempDir,
    process: Child,
}

impl Running {
    /// Its one session waits for a profile, so nothing is sent.
    fn logging_to(log: impl Into<Stdio>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let line = "performance-measurement session near destination 127.0.0.1 profile absent";
        fs::write(folder.path().join("a.conf"), line).unwrap();
        let process = srpm(folder.path(), "run a.conf")
            .stderr(log)
            .spawn()
            .unwrap();
        Self { folder, process }
    }

    fn start() -> Self {
        let mut running = Self::logging_to(Stdio::piped());
        let log = BufReader::new(running.process.stderr.as_mut().unwrap());
        assert!(
            log.lines()
                .any(|line| line.unwrap().contains("the console is at"))
        );
        running
    }

    /// Whether it ends well.
    fn stop(&mut self, signal: &str) -> bool {
        let kill = format!("kill -{signal} {}", self.process.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
        self.process.wait().unwrap().success()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}

#[test]
fn show_and_clear_reach_the_engine() {
    let running = Running::start();
    let folder = running.folder.path();
    let shown = srpm(folder, "show sessions near --json").output().unwrap();
    let json = String::from_utf8(shown.stdout).unwrap();
    assert!(json.starts_with('{') && json.contains("\"near\""), "{json}");
    assert!(
        srpm(folder, "clear counters near")
            .status()
            .unwrap()
            .success()
    );
    assert!(failure(folder, "show sesions").starts_with("srpm: unknown word \"sesions\""));
}

#[test]
fn a_signal_stops_it_cleanly() {
    for signal in ["INT", "TERM"] {
        let mut running = Running::start();
        assert!(running.stop(signal));
        let log = io::read_to_string(running.process.stderr.take().unwrap()).unwrap();
        assert!(log.contains("stopping"), "{log}");
        assert!(!running.folder.path().join("console").exists());
        let shown = srpm(running.folder.path(), "show").output().unwrap();
        assert_eq!(shown.status.code(), Some(3));
        assert!(shown.stderr.starts_with(b"srpm: cannot reach the engine"));
    }
}

#[test]
fn a_second_engine_leaves_the_first_its_console() {
    let running = Running::start();
    let folder = running.folder.path();
    assert!(failure(folder, "run a.conf").contains("another process is listening"));
    assert!(srpm(folder, "show").output().unwrap().status.success());
}

#[test]
fn a_bad_line_stops_it_before_it_starts() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(
        folder.path().join("a.conf"),
        "!\nperformance-measurement profile p dscp 64",
    )
    .unwrap();
    let error = failure(folder.path(), "run a.conf");
    assert_eq!(
        error,
        "srpm: a.conf:2: dscp \"64\" is out of range (0 to 63)\n"
    );
    assert!(!folder.path().join("console").exists());
}

#[test]
fn a_log_that_is_closed_or_stalled_stops_nothing() {
    let (closed, _) = UnixStream::pair().unwrap();
    let (mut stalled, _unread) = UnixStream::pair().unwrap();
    stalled.set_nonblocking(true).unwrap();
    while stalled.write(&[0; 1024]).is_ok() {}
    stalled.set_nonblocking(false).unwrap();
    for log in [closed, stalled] {
        let mut running = Running::logging_to(OwnedFd::from(log));
        let started = Instant::now();
        while !srpm(running.folder.path(), "show sessions near")
            .output()
            .unwrap()
            .status
            .success()
        {
            assert!(started.elapsed() < Duration::from_secs(120));
            thread::sleep(Duration::from_millis(10));
        }
        assert!(running.stop("TERM"));
    }
}
