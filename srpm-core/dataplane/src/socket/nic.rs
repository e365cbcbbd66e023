//! Turning on a NIC's own timestamps.

use std::io;
use std::os::fd::AsRawFd;

use libc::{HWTSTAMP_FILTER_ALL, HWTSTAMP_TX_OFF, HWTSTAMP_TX_ON, hwtstamp_config};
use socket2::Socket;

use crate::IfIndex;
use crate::netlink::{links, wire};

/// Has the NIC stamp all that it receives, and what asks for it when sent. A PTP daemon keeps
/// what it has set up, since this only adds. It fails for a NIC that cannot.
pub fn enable_timestamps(socket: &Socket, interface: IfIndex) -> io::Result<()> {
    let (_, attributes) = links::get(interface)?;
    let details = wire::attribute(&attributes, libc::IFLA_LINKINFO);
    // A VLAN or a bond would pass the request on to a NIC whose stamps we could not tell apart.
    let is_virtual = details.is_some_and(|it| wire::attribute(it, libc::IFLA_INFO_KIND).is_some());
    let name = wire::attribute(&attributes, libc::IFLA_IFNAME).filter(|_| !is_virtual);
    let name = name.ok_or(io::ErrorKind::Unsupported)?;

    let mut config = hwtstamp_config {
        flags: 0,
        tx_type: HWTSTAMP_TX_OFF as _,
        rx_filter: 0,
    };
    exchange(socket, name, libc::SIOCGHWTSTAMP, &mut config)?;
    match with_our_needs(config) {
        Some(mut wanted) => exchange(socket, name, libc::SIOCSHWTSTAMP, &mut wanted),
        None => Ok(()),
    }
}

/// `None` if `config` has them already.
fn with_our_needs(config: hwtstamp_config) -> Option<hwtstamp_config> {
    let (off, all) = (HWTSTAMP_TX_OFF as _, HWTSTAMP_FILTER_ALL as _);
    (config.tx_type == off || config.rx_filter != all).then_some(hwtstamp_config {
        tx_type: config.tx_type.max(HWTSTAMP_TX_ON as _),
        rx_filter: all,
        ..config
    })
}

fn exchange(
    socket: &Socket,
    name: &[u8],
    call: libc::c_ulong,
    config: &mut hwtstamp_config,
) -> io::Result<()> {
    // SAFETY: `ifreq` is integers and a raw pointer, so zero is a valid value.
    let mut request: libc::ifreq = unsafe { std::mem::zeroed() };
    for (to, &from) in request.ifr_name[..libc::IFNAMSIZ - 1].iter_mut().zip(name) {
        *to = from as _;
    }
    request.ifr_ifru.ifru_data = std::ptr::from_mut(config).cast();
    // SAFETY: both calls take an `ifreq` that points to a `hwtstamp_config`, which outlives them.
    match unsafe { libc::ioctl(socket.as_raw_fd(), call as _, &raw mut request) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ptp_daemons_settings_are_only_added_to() {
        let wanted = |tx_type, rx_filter| {
            let flags = 0;
            let config = with_our_needs(hwtstamp_config {
                flags,
                tx_type,
                rx_filter,
            });
            config.map(|config| (config.tx_type, config.rx_filter))
        };
        let (one_step, ptp_events) = (2, 12);
        assert_eq!(wanted(0, 0), Some((1, 1)));
        assert_eq!(wanted(one_step, ptp_events), Some((one_step, 1)));
        assert_eq!(wanted(1, 1), None);
    }
}
