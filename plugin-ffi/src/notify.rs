//! Wakes FRR's event loop from another thread: on request, and when the notifier is dropped, even
//! by a panic.

use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixStream;

/// Dropping it wakes the receiver one last time.
pub(crate) struct Notifier(UnixStream);
pub(crate) struct NotifyReceiver(UnixStream);

pub(crate) fn pair() -> io::Result<(Notifier, NotifyReceiver)> {
    let (notifier, receiver) = UnixStream::pair()?;
    notifier.set_nonblocking(true)?;
    receiver.set_nonblocking(true)?;
    Ok((Notifier(notifier), NotifyReceiver(receiver)))
}

impl Notifier {
    /// Never blocks. If the socket is full, a notification is pending already.
    pub(crate) fn notify(&self) {
        let _ = (&self.0).write(&[0]);
    }
}

impl NotifyReceiver {
    pub(crate) fn fd(&self) -> RawFd {
        self.0.as_raw_fd()
    }

    /// Consumes the pending notifications. Returns whether the notifier still exists.
    pub(crate) fn drain(&self) -> bool {
        !matches!((&self.0).read(&mut [0; 1024]), Ok(0))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_receiver_tells_a_quiet_notifier_from_one_that_is_gone() {
        let (notifier, receiver) = super::pair().unwrap();
        notifier.notify();
        assert!(receiver.drain());
        assert!(receiver.drain());
        drop(notifier);
        assert!(!receiver.drain());
    }
}
