//! The kernel's settings that decide whether labelled data survives. Names are paths under
//! `/proc/sys/net`.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// Whether strict reverse-path filtering applies to the loopback device, where it drops IPv4 data
/// whose PSID is popped to it. The higher of two settings applies: 1 is strict, and 2 loose.
pub fn loopback_filters_strictly() -> bool {
    let values = ["all", "lo"].map(|scope| read(&format!("ipv4/conf/{scope}/rp_filter")));
    values.into_iter().flatten().max() == Some(1)
}

/// Only labels below this can have a route.
pub fn label_table_size() -> u32 {
    read("mpls/platform_labels").unwrap_or(0)
}

/// Whether IPv4 is forwarded from any interface that takes labels, apart from `except`.
pub(crate) fn any_labelled_link_forwards(except: &str) -> bool {
    let links = fs::read_dir(path("mpls/conf")).into_iter().flatten();
    let mut names = links.filter_map(|link| link.ok()?.file_name().into_string().ok());
    names.any(|name| {
        name != except
            && read(&format!("mpls/conf/{name}/input")) == Some(1)
            && read(&format!("ipv4/conf/{name}/forwarding")) == Some(1)
    })
}

pub(crate) fn read(name: &str) -> Option<u32> {
    fs::read_to_string(path(name)).ok()?.trim().parse().ok()
}

/// Writes only if the value differs, since a write has side effects.
pub(crate) fn ensure(name: &str, value: u32) -> io::Result<()> {
    match read(name) == Some(value) {
        true => Ok(()),
        false => fs::write(path(name), value.to_string()).map_err(|error| named(name, &error)),
    }
}

pub(crate) fn check_writable(name: &str) -> io::Result<()> {
    let opened = File::options().write(true).open(path(name));
    opened.map(drop).map_err(|error| named(name, &error))
}

fn named(name: &str, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path(name).display()))
}

fn path(name: &str) -> PathBuf {
    Path::new("/proc/sys/net").join(name)
}
