//! The console's blocking client.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use super::{END_OF_TEXT, SUCCESS};

const MAX_SILENCE: Duration = Duration::from_secs(60);

/// Whether the engine carried a command out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Success,
    /// The text says why.
    Failure,
}

/// Sends `line` over a new connection to the console, and copies the answer to `text` as it comes.
pub fn ask(console: UnixStream, line: &str, text: &mut impl Write) -> io::Result<Status> {
    console.set_read_timeout(Some(MAX_SILENCE))?;
    follow(console, line, text)
}

/// As [`ask`], for a command that may be silent for any time, such as a ping. To interrupt it,
/// shut down the writing half of a clone of `console`.
pub fn follow(mut console: UnixStream, line: &str, text: &mut impl Write) -> io::Result<Status> {
    console.set_write_timeout(Some(MAX_SILENCE))?;
    let line = line.replace('\n', " ") + "\n";
    match console.write_all(line.as_bytes()) {
        // A server that refuses early has closed its end, but its reason is there to read.
        Err(error) if !is_closed(&error) => Err(error),
        _ => read_answer(BufReader::new(console), text),
    }
    .map_err(|error| match error.kind() {
        ErrorKind::WouldBlock => io::Error::new(
            ErrorKind::TimedOut,
            format!("no answer for {} seconds", MAX_SILENCE.as_secs()),
        ),
        ErrorKind::UnexpectedEof => io::Error::new(error.kind(), "the answer was cut short"),
        _ => error,
    })
}

fn is_closed(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::BrokenPipe | ErrorKind::ConnectionReset
    )
}

fn read_answer(mut console: BufReader<UnixStream>, text: &mut impl Write) -> io::Result<Status> {
    loop {
        let received = match console.fill_buf() {
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            other => other?,
        };
        let end = received.iter().position(|&byte| byte == END_OF_TEXT);
        let length = end.unwrap_or(received.len());
        if length == 0 {
            break;
        }
        text.write_all(&received[..length])?;
        console.consume(length);
    }
    let mut trailer = [0; 2];
    console.read_exact(&mut trailer)?;
    Ok(match trailer {
        [_, SUCCESS] => Status::Success,
        _ => Status::Failure,
    })
}
