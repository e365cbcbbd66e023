//! The real [`Kernel`](super::Kernel).

mod all_routers;
mod clock;
mod firewall;
mod ports;
mod receive;
mod reply_tap;
mod routing;
mod transmit;
mod watches;

use std::io;

use srpm_dataplane::Netlink;

use all_routers::AllRouters;
use firewall::Firewall;
use ports::Ports;

pub(crate) use clock::now;
pub(crate) use receive::Ready;

pub(crate) struct Linux {
    netlink: Netlink,
    ports: Ports,
    firewall: Firewall,
    all_routers: AllRouters,
}

impl Linux {
    /// Must be called within a tokio runtime.
    pub(crate) fn open() -> io::Result<Self> {
        Ok(Self {
            netlink: Netlink::open()?,
            ports: Ports::new(),
            firewall: Firewall::default(),
            all_routers: AllRouters::new(),
        })
    }

    /// Waits until they are removed, since the process is ending.
    pub(crate) fn remove_bypass_routes(&self) {
        self.netlink.remove_bypass_routes();
    }
}
