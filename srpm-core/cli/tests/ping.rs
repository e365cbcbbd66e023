//! `srpm ping` and `srpm traceroute`, against a console that the test plays.

#![cfg(test)]

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

struct Client {
    process: Child,
    console: UnixStream,
    asked: String,
}

impl Client {
    fn start(words: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("console");
        let listener = UnixListener::bind(&path).unwrap();
        let process = Command::new(env!("CARGO_BIN_EXE_srpm"))
            .args(words.split(' '))
            .arg("--socket")
            .arg(path)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (console, _) = listener.accept().unwrap();
        console
            .set_read_timeout(Some(Duration::from_secs(30)))
            .unwrap();
        let mut asked = String::new();
        BufReader::new(&console).read_line(&mut asked).unwrap();
        Self {
            process,
            console,
            asked,
        }
    }

    fn interrupt(&mut self) {
        let kill = format!("kill -INT {}", self.process.id());
        let status = Command::new("sh").args(["-c", &kill]).status();
        assert!(status.unwrap().success());
        assert_eq!(self.console.read(&mut [0]).unwrap(), 0);
    }

    /// The exit code, standard output and standard error after the console's last bytes.
    fn end(mut self, answer: &str) -> (Option<i32>, String, String) {
        self.console.write_all(answer.as_bytes()).unwrap();
        let output = self.process.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let code = output.status.code();
        (code, text(output.stdout), text(output.stderr))
    }
}

#[test]
fn a_reply_is_printed_as_it_comes_and_the_summary_after_an_interrupt() {
    let mut client = Client::start("ping mpls labels 16002 count 9");
    assert_eq!(client.asked, "ping mpls labels 16002 count 9\n");
    client.console.write_all(b"reply\n").unwrap();
    let mut printed = [0; 6];
    let stdout = client.process.stdout.as_mut().unwrap();
    stdout.read_exact(&mut printed).unwrap();
    assert_eq!(&printed, b"reply\n");
    client.interrupt();
    let expected = (Some(0), "summary\n".into(), String::new());
    assert_eq!(client.end("summary\n\u{0}0"), expected);
}

#[test]
fn a_second_interrupt_waits_for_nothing() {
    let mut client = Client::start("ping mpls labels 16002");
    client.interrupt();
    client.interrupt();
    assert_eq!(client.end("").0, Some(130));
}

#[test]
fn a_failure_keeps_its_results_on_standard_output_and_its_cause_off_it() {
    let client = Client::start("traceroute --json mpls labels 16002");
    assert_eq!(client.asked, "traceroute mpls labels 16002 json\n");
    let expected = (Some(1), "{}\n".into(), "srpm: no route\n".into());
    assert_eq!(client.end("{}\n% no route\n\u{0}1"), expected);
}
