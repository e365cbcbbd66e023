//! Configuration files, as people save them.

mod encoding;
mod frr;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

const MAX_SIZE: usize = 64 << 20;

/// The file's text, with `\n` line ends.
pub fn read(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?
        .take(MAX_SIZE as u64 + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() > MAX_SIZE {
        let cause = format!("the file is larger than {} MiB", MAX_SIZE >> 20);
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, cause));
    }
    Ok(encoding::decode(&bytes)
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

/// The numbered lines that are not blank, a comment or FRR's. Whatever is in doubt is among them,
/// for the parser to refuse.
pub fn own_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut frr = frr::Recognizer::default();
    // Files joined by `cat` have a byte-order mark at the start of each part.
    let lines = text.lines().map(|line| line.trim_start_matches('\u{feff}'));
    (1..).zip(lines).filter(move |(_, line)| {
        let words = line.trim_start();
        !words.is_empty() && !words.starts_with(['!', '#']) && !frr.owns(line)
    })
}
