//! Hands descriptors to tokio.

use std::io;
use std::os::fd::{AsRawFd, OwnedFd};

use tokio::io::{Interest, unix::AsyncFd};

/// `T` is a socket, or another owner of a descriptor.
pub fn watch<T: AsRawFd + Into<OwnedFd>>(owner: T, interest: Interest) -> io::Result<AsyncFd<T>> {
    // SAFETY: `owner` owns its descriptor, and this crate never replaces it in an `AsyncFd`.
    Ok(unsafe { AsyncFd::register_with_interest(owner, interest) }?)
}
