//! Wakes FRR's event loop from another thread: on request, and when the notifier is dropped, even
//! by a panic.

use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixStream;

/// Dropping it wakes the receiver one last time.
pub(crate) struct Bell(UnixStream);
pub(crate) struct Ear(UnixStream);

pub(crate) fn pair() -> io::Result<(Bell, Ear)> {
    let (bell, ear) = UnixStream::pair()?;
    bell.set_nonblocking(true)?;
    ear.set_nonblocking(true)?;
    Ok((Bell(bell), Ear(ear)))
}

impl Bell {
    /// Never blocks. If the socket is full, a notification is pending already.
    pub(crate) fn ring(&self) {
        let _ = (&self.0).write(&[0]);
    }
}

impl Ear {
    pub(crate) fn fd(&self) -> RawFd {
        self.0.as_raw_fd()
    }

    /// Consumes the pending notifications. Returns whether the notifier still exists.
    pub(crate) fn listen(&self) -> bool {
        !matches!((&self.0).read(&mut [0; 1024]), Ok(0))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_ear_tells_a_quiet_bell_from_one_that_is_gone() {
        let (bell, ear) = super::pair().unwrap();
        bell.ring();
        assert!(ear.listen());
        assert!(ear.listen());
        drop(bell);
        assert!(!ear.listen());
    }
}
