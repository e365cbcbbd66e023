use std::fs;
use std::io::{ErrorKind, Read, Write};
use std::net::Shutdown;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use srpm_config::command::Query;
use tempfile::TempDir;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};

use super::server::Question;
use super::*;
use crate::clients::{Budget, MAX_CONNECTIONS};

const SHOW: &str = "show performance-measurement json";
const BUDGET: usize = 4 << 20;
const PATIENCE: Duration = Duration::from_secs(30);

/// The server runs only while a method waits for something.
struct Console {
    runtime: Runtime,
    requests: mpsc::Receiver<Question>,
    path: PathBuf,
    folder: TempDir,
}

impl Console {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("console");
        let runtime = Builder::new_current_thread().enable_all().build().unwrap();
        let requests = runtime
            .block_on(async { listen(&path, Budget::of(BUDGET)) })
            .unwrap();
        Self {
            runtime,
            requests,
            path,
            folder,
        }
    }

    fn send(&self, bytes: &str) -> UnixStream {
        let mut client = UnixStream::connect(&self.path).unwrap();
        client.write_all(bytes.as_bytes()).unwrap();
        client
    }

    fn ask(&self, line: &str) -> JoinHandle<(Status, String)> {
        let (client, line) = (self.send(""), line.to_owned());
        thread::spawn(move || {
            let mut text = Vec::new();
            let status = ask(client, &line, &mut text).unwrap();
            (status, String::from_utf8(text).unwrap())
        })
    }

    fn request(&mut self) -> Question {
        let next = async { timeout(PATIENCE, self.requests.recv()).await };
        self.runtime.block_on(next).unwrap().unwrap()
    }

    fn until(&self, condition: impl Fn() -> bool) {
        let start = Instant::now();
        while !condition() {
            assert!(start.elapsed() < PATIENCE);
            self.runtime
                .block_on(async { sleep(Duration::from_millis(1)).await });
        }
    }

    fn join<T>(&self, client: JoinHandle<T>) -> T {
        self.until(|| client.is_finished());
        client.join().unwrap()
    }

    fn assert_fails(&self, client: JoinHandle<(Status, String)>, start: &str) {
        let (status, text) = self.join(client);
        assert!(
            status == Status::Failure && text.starts_with(start),
            "{text}"
        );
    }

    fn read_all(&self, mut client: UnixStream) -> String {
        self.join(thread::spawn(move || {
            let mut text = String::new();
            client.read_to_string(&mut text).unwrap();
            text
        }))
    }
}

#[test]
fn the_answer_is_text_then_nul_and_status_even_after_a_half_close() {
    let mut console = Console::new();
    let client = console.send(&format!("{SHOW}\n"));
    client.shutdown(Shutdown::Write).unwrap();
    let Question { query, output } = console.request();
    assert_eq!(query, Query::Summary { json: true });
    output.write("one\n");
    output.write("t\0o\n");
    output.finish(true);
    assert_eq!(console.read_all(client), "one\nt\u{fffd}o\n\u{0}0");
}

#[test]
fn a_half_close_interrupts_a_ping_and_its_summary_still_arrives() {
    let mut console = Console::new();
    let client = console.send("ping mpls labels 16002\n");
    let output = console.request().output;
    output.write("reply\n");
    assert!(!output.interruption().load(Ordering::Relaxed));
    client.shutdown(Shutdown::Write).unwrap();
    console.until(|| output.interruption().load(Ordering::Relaxed));
    output.write("summary\n");
    output.finish(true);
    assert_eq!(console.read_all(client), "reply\nsummary\n\u{0}0");
}

#[test]
fn bad_lines_are_answered_without_the_engine() {
    let console = Console::new();
    console.assert_fails(console.ask("shoe"), "% unknown word \"shoe\"");
    let configuration = "performance-measurement responder stamp";
    console.assert_fails(
        console.ask(configuration),
        "% the console does not configure",
    );
    console.assert_fails(
        console.ask(&"x".repeat(1 << 20)),
        "% the line is longer than",
    );
    assert!(console.requests.is_empty());
}

#[test]
fn a_dropped_request_is_a_failure() {
    let mut console = Console::new();
    let client = console.ask(SHOW);
    drop(console.request());
    console.assert_fails(client, "% the engine stopped");
}

#[test]
fn a_client_that_hangs_up_closes_its_output() {
    let mut console = Console::new();
    let client = console.send(&format!("{SHOW}\n"));
    let output = console.request().output;
    assert!(!output.is_closed());
    drop(client);
    console.until(|| output.is_closed());
}

#[test]
fn a_client_that_does_not_read_makes_room_for_one_that_does_and_can_still_read_why() {
    let mut console = Console::new();
    let text = "x".repeat(BUDGET * 3 / 4);
    let stalled = console.send(&format!("{SHOW}\n"));
    let output = console.request().output;
    output.write(&text);
    output.finish(true);

    let other = console.ask(SHOW);
    let output = console.request().output;
    output.write(&text);
    output.finish(true);
    assert!(console.join(other) == (Status::Success, text));

    let answer = console.read_all(stalled);
    let end = answer.trim_start_matches('x');
    assert!(end.starts_with("\n% the 64 MiB for output"), "{end}");
    assert!(end.ends_with("read faster\n\u{0}1"), "{end}");
}

#[test]
fn a_list_waits_for_its_reader() {
    let mut console = Console::new();
    let client = console.send(&format!("{SHOW}\n"));
    let output = console.request().output;
    output.write("x".repeat(BUDGET / 2));
    let writer = console.runtime.spawn(async move {
        assert!(output.wants_more().await);
        output.write("more");
        output.finish(true);
    });
    let other = console.ask(SHOW);
    console.request().output.finish(true);
    console.join(other);
    assert!(!writer.is_finished());
    assert!(console.read_all(client).ends_with("xmore\u{0}0"));
}

#[test]
fn a_stalled_client_gives_way_to_the_33rd_and_can_still_read_why() {
    let mut console = Console::new();
    let stalled = console.send(&format!("{SHOW}\n"));
    let output = console.request().output;
    output.write("x".repeat(BUDGET / 2));
    let _others = Vec::from_iter((1..MAX_CONNECTIONS).map(|_| {
        let client = console.send(&format!("{SHOW}\n"));
        (client, console.request())
    }));
    console.until(|| {
        console.send(&format!("{SHOW}\n"));
        output.is_closed()
    });
    let answer = console.read_all(stalled);
    assert!(answer.ends_with("another has taken its place\n\u{0}1"));
}

#[test]
fn silent_clients_fill_the_console_only_for_a_while() {
    let mut console = Console::new();
    let silent = Vec::from_iter((0..MAX_CONNECTIONS).map(|_| console.send("show")));
    console.assert_fails(console.ask(SHOW), "% the console already has 32 clients");
    for client in silent {
        assert!(console.read_all(client).starts_with("% no whole line came"));
    }
    let client = console.ask(SHOW);
    console.request().output.finish(true);
    assert_eq!(console.join(client), (Status::Success, String::new()));
}

#[test]
fn only_a_stale_socket_is_replaced() {
    let console = Console::new();
    let _context = console.runtime.enter();
    assert_eq!(
        listen(&console.path, Budget::default()).unwrap_err().kind(),
        ErrorKind::AddrInUse
    );
    assert!(console.path.exists());

    let file = console.folder.path().join("file");
    fs::write(&file, "kept").unwrap();
    assert_eq!(
        listen(&file, Budget::default()).unwrap_err().kind(),
        ErrorKind::AlreadyExists
    );
    assert_eq!(fs::read(&file).unwrap(), b"kept");

    let stale = console.folder.path().join("stale");
    drop(UnixListener::bind(&stale).unwrap());
    let _requests = listen(&stale, Budget::default()).unwrap();
    UnixStream::connect(&stale).unwrap();
}

#[test]
fn the_socket_is_for_its_group_and_goes_with_the_receiver_or_the_runtime() {
    let mut console = Console::new();
    let mode = fs::metadata(&console.path).unwrap().permissions().mode();
    assert_eq!(mode & 0o777, 0o770);
    console.requests.close();
    console.until(|| !console.path.exists());

    let console = Console::new();
    drop(console.runtime);
    assert!(!console.path.exists());
}

#[test]
fn an_answer_without_its_status_is_an_error() {
    let (client, mut server) = UnixStream::pair().unwrap();
    server.write_all(b"half an ans").unwrap();
    server.shutdown(Shutdown::Write).unwrap();
    let error = ask(client, SHOW, &mut Vec::new()).unwrap_err();
    assert_eq!(error.to_string(), "the answer was cut short");
}
