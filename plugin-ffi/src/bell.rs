//! Wakes FRR's event loop from the engine's thread, and when that thread ends, however it ends.

use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixStream;

pub(crate) struct Ear(UnixStream);

/// Returns a function that rings and never waits. Dropping it rings for the last time.
pub(crate) fn pair() -> io::Result<(impl Fn() + Send + Sync, Ear)> {
    let (bell, ear) = UnixStream::pair()?;
    bell.set_nonblocking(true)?;
    ear.set_nonblocking(true)?;
    // A full socket has rung already.
    Ok((move || drop((&bell).write(&[0])), Ear(ear)))
}

impl Ear {
    pub(crate) fn fd(&self) -> RawFd {
        self.0.as_raw_fd()
    }

    /// Takes the rings so far. Returns whether the bell still exists.
    pub(crate) fn listen(&mut self) -> bool {
        !matches!(self.0.read(&mut [0; 1024]), Ok(0))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_ear_tells_a_quiet_bell_from_one_that_is_gone() {
        let (ring, mut ear) = super::pair().unwrap();
        ring();
        assert!(ear.listen());
        assert!(ear.listen());
        drop(ring);
        assert!(!ear.listen());
    }
}
