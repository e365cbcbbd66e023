//! Configuration files, as people save them.

mod frr;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use srpm_engine::command::saved_text;

const MAX_SIZE: usize = 64 << 20;

/// Reads up to a limit, since a device or a pipe may never end.
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?
        .take(MAX_SIZE as u64 + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() > MAX_SIZE {
        let cause = format!("the file is larger than {} MiB", MAX_SIZE >> 20);
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, cause));
    }
    Ok(bytes)
}

/// The numbered lines that are not blank, a comment or FRR's. A doubtful line is included, so that
/// the parser refuses it.
pub fn own_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut frr = frr::Recognizer::new();
    saved_text::lines(text).filter(move |(_, line)| {
        let words = line.trim_start();
        !words.is_empty() && !words.starts_with(['!', '#']) && !frr.owns(line)
    })
}
