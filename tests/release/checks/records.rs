//! The folders, one for each release, that `python3 -m release.record` writes.

use std::fs;
use std::path::{Path, PathBuf};

pub fn releases() -> Vec<PathBuf> {
    let entries = fs::read_dir(env!("CARGO_MANIFEST_DIR")).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    let releases = Vec::from_iter(paths.filter(|it| version(it).starts_with(char::is_numeric)));
    assert!(!releases.is_empty(), "no release is recorded");
    releases
}

pub fn version(release: &Path) -> &str {
    release.file_name().unwrap().to_str().unwrap()
}

/// The lines of a record, without its comments. An indented line continues the one before.
pub fn lines(release: &Path, file: &str) -> Vec<String> {
    let text = fs::read_to_string(release.join(file)).unwrap();
    let text = text.replace("\n  ", " ");
    let lines = text
        .lines()
        .filter(|it| !it.is_empty() && !it.starts_with('#'));
    let lines = Vec::from_iter(lines.map(str::to_owned));
    assert!(!lines.is_empty(), "{file} is empty");
    lines
}

/// Fails if `breaks` finds anything for any release.
pub fn assert_kept(breaks: impl Fn(&Path) -> Vec<String>) {
    for release in releases() {
        let found = breaks(&release);
        let (count, version) = (found.len(), version(&release));
        let first = found[..count.min(30)].join("\n");
        assert!(count == 0, "{count} breaks of release {version}:\n{first}");
    }
}
