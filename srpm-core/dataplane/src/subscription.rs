//! Receiving the kernel's change notifications over netlink.

use std::io::{self, ErrorKind, Read};
use std::task::{Context, Poll, ready};

use socket2::Socket;
use tokio::io::{Interest, unix::AsyncFd};

use crate::netlink::wire::{self, Message};
use crate::readiness;

/// Bounds one drain, so that another program's burst of changes cannot hold the caller.
pub const DATAGRAMS_PER_DRAIN: usize = 256;

pub struct Subscription {
    socket: AsyncFd<Socket>,
    buffer: Vec<u8>,
    may_have_more: bool,
}

/// The kernel dropped messages for lack of room.
pub struct Overflow;

impl Subscription {
    pub fn new(socket: Socket) -> io::Result<Self> {
        socket.set_nonblocking(true)?;
        Ok(Self {
            socket: readiness::watch(socket, Interest::READABLE)?,
            buffer: vec![0; wire::BUFFER_LEN],
            may_have_more: false,
        })
    }

    /// Ready until [`Self::drain`] has found nothing more.
    pub fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if !self.may_have_more {
            let Ok(mut event) = ready!(self.socket.poll_read_ready(cx)) else {
                // The runtime is shutting down.
                return Poll::Pending;
            };
            event.clear_ready();
            self.may_have_more = true;
        }
        Poll::Ready(())
    }

    pub fn drain(&mut self, mut each: impl FnMut(Message<'_>)) -> Result<(), Overflow> {
        self.may_have_more = true;
        for _ in 0..DATAGRAMS_PER_DRAIN {
            match self.socket.get_ref().read(&mut self.buffer) {
                Ok(len) => wire::messages(&self.buffer[..len]).for_each(&mut each),
                Err(error) if error.raw_os_error() == Some(libc::ENOBUFS) => return Err(Overflow),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(_) => {
                    self.may_have_more = false;
                    break;
                }
            }
        }
        Ok(())
    }
}
