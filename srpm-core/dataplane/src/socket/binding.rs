//! Holding one UDP port number in the default VRF and in others at once.
//!
//! To the kernel, a socket of the default VRF is on every device, so it clashes with each VRF's
//! unless both have `SO_REUSEADDR`. Left on, that would let any program share the port and take
//! its packets. So it is on only for the moment of binding, and only between our own sockets.

use std::io;
use std::net::SocketAddr;
use std::os::fd::{AsRawFd, RawFd};
use std::sync::{Mutex, MutexGuard, PoisonError};

use socket2::Socket;

use crate::IfIndex;
use crate::socket_option;

static BOUND: Mutex<Vec<Bound>> = Mutex::new(Vec::new());

struct Bound {
    /// A second descriptor of the port's socket.
    socket: Socket,
    address: SocketAddr,
    vrf: Option<IfIndex>,
}

/// The port is taken until both this and its socket are dropped.
pub struct Binding {
    descriptor: RawFd,
    pub port: u16,
}

impl Binding {
    pub fn new(socket: &Socket, address: SocketAddr, vrf: Option<IfIndex>) -> io::Result<Self> {
        if let Some(IfIndex(index)) = vrf {
            socket_option::set(socket, libc::SOL_SOCKET, libc::SO_BINDTOIFINDEX, index as _)?;
        }
        let socket = socket.try_clone()?;
        let mut bound = bound();
        let clashes =
            |other: &&Bound| other.address == address && other.vrf.is_some() != vrf.is_some();
        let clashing = Vec::from_iter(bound.iter().filter(clashes).map(|other| &other.socket));
        let share = |on| {
            let mut pairs = clashing.iter().flat_map(|&other| [other, &socket]);
            pairs.try_for_each(|socket| socket.set_reuse_address(on))
        };
        let outcome = share(true).and_then(|()| socket.bind(&address.into()));
        share(false)?;
        outcome?;

        let address = socket.local_addr()?.as_socket().unwrap_or(address);
        let binding = Self {
            descriptor: socket.as_raw_fd(),
            port: address.port(),
        };
        bound.push(Bound {
            socket,
            address,
            vrf,
        });
        Ok(binding)
    }
}

impl Drop for Binding {
    fn drop(&mut self) {
        bound().retain(|other| other.socket.as_raw_fd() != self.descriptor);
    }
}

fn bound() -> MutexGuard<'static, Vec<Bound>> {
    BOUND.lock().unwrap_or_else(PoisonError::into_inner)
}
