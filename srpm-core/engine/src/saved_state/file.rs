//! Reading and writing the state file. Both block.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Serialize;
use srpm_dataplane::privilege;

use super::format::{self, Header, SavedState, unix_time};

/// Older state is not trusted, since the network may have changed in any way.
pub(crate) const MAX_AGE: Duration = Duration::from_secs(300);
/// Several times what the largest configuration needs.
const MAX_FILE_SIZE: u64 = 64 << 20;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

#[derive(Debug, thiserror::Error)]
pub(super) enum Unusable {
    #[error("there is no such file")]
    Missing,
    #[error("it cannot be read: {0}")]
    Unreadable(io::Error),
    #[error("it is not a plain file")]
    NotAFile,
    #[error("it belongs to user {0}, who is neither this user nor root")]
    OtherOwner(u32),
    #[error("it is cut short")]
    CutShort,
    #[error("it is not a state file of srpm")]
    Foreign,
    #[error("it has format {0}, and this srpm reads format {known}", known = format::VERSION)]
    OtherVersion(u32),
    #[error("it is damaged: {0}")]
    Damaged(serde_json::Error),
    #[error("it is {0} s old, and is trusted for {limit} s", limit = MAX_AGE.as_secs())]
    TooOld(u64),
    #[error("it is dated {0} s in the future, so its age is unknown")]
    FromTheFuture(u64),
}

/// Logs one line, and gives an empty state if there is none to trust.
pub(crate) fn load(path: &Path) -> SavedState {
    let name = path.display();
    let why = match read(path).and_then(|bytes| decode(&bytes, unix_time::now())) {
        Ok(state) => {
            let (policies, links) = (state.policies.len(), state.links.len());
            tracing::info!("resuming from {name}: policies: {policies}, links: {links}");
            return state;
        }
        Err(why) => why,
    };
    let message = format!("starting without saved state from {name}: {why}");
    let aside = beside(path, ".rejected");
    match why {
        Unusable::Missing | Unusable::TooOld(_) => tracing::info!("{message}"),
        Unusable::NotAFile | Unusable::FromTheFuture(_) => tracing::warn!("{message}"),
        // The file is set aside, since our next save would replace it and someone may need it.
        _ => match fs::rename(path, &aside) {
            Ok(()) => tracing::warn!("{message}; it is kept as {}", aside.display()),
            Err(_) => tracing::warn!("{message}"),
        },
    }
    SavedState::default()
}

pub(super) fn read(path: &Path) -> Result<Vec<u8>, Unusable> {
    let unreadable = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => Unusable::Missing,
        _ => Unusable::Unreadable(error),
    };
    // This is checked before opening, since opening a pipe would block for ever.
    let metadata = fs::symlink_metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(Unusable::NotAFile);
    }
    // Whoever can write this file can steer traffic, so its owner must be trusted.
    if ![0, privilege::user()].contains(&metadata.uid()) {
        return Err(Unusable::OtherOwner(metadata.uid()));
    }
    if metadata.len() > MAX_FILE_SIZE {
        return Err(Unusable::Foreign);
    }
    fs::read(path).map_err(unreadable)
}

/// `now` is in Unix time.
pub(super) fn decode(bytes: &[u8], now: i64) -> Result<SavedState, Unusable> {
    let bytes = bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes);
    // A file that is cut inside a number gives a syntax error, and not an end-of-file error.
    let is_unclosed = bytes.starts_with(b"{") && !bytes.trim_ascii_end().ends_with(b"}");
    let header: Header = match serde_json::from_slice(bytes) {
        Ok(header) => header,
        Err(error) if error.is_eof() || is_unclosed => return Err(Unusable::CutShort),
        Err(error) if String::from_utf8_lossy(bytes).contains(format::NAME) => {
            return Err(Unusable::Damaged(error));
        }
        Err(_) => return Err(Unusable::Foreign),
    };
    if header.format != format::NAME {
        return Err(Unusable::Foreign);
    }
    if header.version != format::VERSION {
        return Err(Unusable::OtherVersion(header.version));
    }
    match now.abs_diff(header.saved_at) {
        // A time slightly in the future is accepted, since a clock may be stepped back.
        apart if apart <= MAX_AGE.as_secs() => {
            serde_json::from_slice(bytes).map_err(Unusable::Damaged)
        }
        age if header.saved_at < now => Err(Unusable::TooOld(age)),
        lead => Err(Unusable::FromTheFuture(lead)),
    }
}

pub(super) fn encode(state: &SavedState, now: i64) -> serde_json::Result<Vec<u8>> {
    #[derive(Serialize)]
    struct Contents<'a> {
        #[serde(flatten)]
        header: Header,
        #[serde(flatten)]
        state: &'a SavedState,
    }
    let header = Header {
        format: format::NAME.to_owned(),
        version: format::VERSION,
        saved_at: now,
    };
    let mut bytes = serde_json::to_vec_pretty(&Contents { header, state })?;
    bytes.push(b'\n');
    Ok(bytes)
}

/// Replaces the file atomically. If there is nothing to save, it removes the file.
pub(super) fn store(path: &Path, state: &SavedState) -> io::Result<()> {
    let draft = beside(path, ".new");
    remove_if_present(&draft)?;
    if *state == SavedState::default() {
        return match fs::symlink_metadata(path) {
            Ok(metadata) if metadata.is_file() => fs::remove_file(path),
            _ => Ok(()),
        };
    }
    let write = || {
        let mut options = File::options();
        let mut file = (options.write(true).create_new(true).mode(0o640)).open(&draft)?;
        file.write_all(&encode(state, unix_time::now())?)?;
        file.sync_all()?;
        fs::rename(&draft, path)
    };
    write().inspect_err(|_| drop(fs::remove_file(&draft)))
}

fn remove_if_present(path: &Path) -> io::Result<()> {
    match fs::symlink_metadata(path) {
        Ok(_) => fs::remove_file(path),
        Err(_) => Ok(()),
    }
}

fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
