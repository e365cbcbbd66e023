//! A NIC's timestamp settings. They hold for every program, and changing them restarts some ports.

use std::collections::{BTreeMap, BTreeSet};
use std::os::fd::AsRawFd;
use std::{fs, io, mem};

use socket2::{Domain, Socket, Type};

use crate::IfIndex;
use crate::netlink::{links, wire};

const TX_OFF: i32 = libc::HWTSTAMP_TX_OFF as i32;
const TX_ON: i32 = libc::HWTSTAMP_TX_ON as i32;
const FILTER_ALL: i32 = libc::HWTSTAMP_FILTER_ALL as i32;

/// PTP's groups over Ethernet, IPv4 and IPv6 (IEEE 1588, annexes D to F), as the kernel prints them.
const PTP_GROUPS: [&str; 3] = ["011b19000000", "01005e000181", "333300000181"];

/// `struct hwtstamp_config`.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Settings {
    flags: i32,
    tx_type: i32,
    rx_filter: i32,
}

impl Settings {
    pub(super) fn stamp_probes(self) -> bool {
        self.tx_type != TX_OFF && self.rx_filter == FILTER_ALL
    }

    /// Only adds to the settings, so a PTP daemon keeps what it has set up.
    fn with_probes(self) -> Self {
        Self {
            tx_type: self.tx_type.max(TX_ON),
            rx_filter: FILTER_ALL,
            ..self
        }
    }
}

/// What is asked of the kernel.
trait Drivers {
    fn get(&mut self, interface: IfIndex) -> io::Result<Settings>;
    /// Returns the settings that the driver really applied.
    fn set(&mut self, interface: IfIndex, settings: Settings) -> io::Result<Settings>;
    fn runs_ptp(&mut self, interface: IfIndex) -> bool;
}

struct Kernel;

impl Drivers for Kernel {
    fn get(&mut self, interface: IfIndex) -> io::Result<Settings> {
        read(interface)
    }

    fn set(&mut self, interface: IfIndex, settings: Settings) -> io::Result<Settings> {
        ioctl(interface, libc::SIOCSHWTSTAMP, settings)
    }

    fn runs_ptp(&mut self, interface: IfIndex) -> bool {
        let groups = fs::read_to_string("/proc/thread-self/net/dev_mcast");
        has_joined_ptp(&groups.unwrap_or_default(), interface)
    }
}

fn has_joined_ptp(groups: &str, interface: IfIndex) -> bool {
    groups.lines().any(|line| {
        let mut words = line.split_whitespace();
        words.next().and_then(|index| index.parse().ok()) == Some(interface.0)
            && words.last().is_some_and(|it| PTP_GROUPS.contains(&it))
    })
}

/// It fails for a NIC that cannot stamp, and for a device that is no NIC.
pub(super) fn read(interface: IfIndex) -> io::Result<Settings> {
    ioctl(interface, libc::SIOCGHWTSTAMP, Settings::default())
}

fn ioctl(interface: IfIndex, call: libc::c_ulong, mut settings: Settings) -> io::Result<Settings> {
    let (_, attributes) = links::get(interface)?;
    let details = wire::attribute(&attributes, libc::IFLA_LINKINFO);
    // A VLAN or a bond would pass the request on to a NIC whose stamps we could not tell apart.
    let is_virtual = details.is_some_and(|it| wire::attribute(it, libc::IFLA_INFO_KIND).is_some());
    let name = wire::attribute(&attributes, libc::IFLA_IFNAME).filter(|_| !is_virtual);
    let name = name.ok_or(io::ErrorKind::Unsupported)?;

    // SAFETY: `ifreq` is integers and a raw pointer, so zero is a valid value.
    let mut request: libc::ifreq = unsafe { mem::zeroed() };
    for (to, &from) in request.ifr_name[..libc::IFNAMSIZ - 1].iter_mut().zip(name) {
        *to = from as _;
    }
    request.ifr_ifru.ifru_data = (&raw mut settings).cast();
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    // SAFETY: both calls take an `ifreq` that points to a `hwtstamp_config`, which outlives them.
    match unsafe { libc::ioctl(socket.as_raw_fd(), call as _, &raw mut request) } {
        0 => Ok(settings),
        _ => Err(io::Error::last_os_error()),
    }
}

struct Change {
    before: Settings,
    after: Settings,
}

/// Turns NICs' timestamps on. Dropping it puts back what it has changed.
pub struct NicTimestamps {
    drivers: Box<dyn Drivers + Send>,
    /// Each NIC is set only once. Setting it can restart its port, which briefly drops out of the
    /// wanted set, and so would be set and restarted for ever.
    asked: BTreeMap<IfIndex, Option<Change>>,
}

impl Default for NicTimestamps {
    fn default() -> Self {
        Self {
            drivers: Box::new(Kernel),
            asked: BTreeMap::new(),
        }
    }
}

impl NicTimestamps {
    /// Makes these NICs stamp every received packet, and each sent one that asks for it, if they
    /// can. It blocks while a driver restarts its port.
    pub fn turn_on(&mut self, interfaces: &BTreeSet<IfIndex>) {
        for &interface in interfaces {
            if !self.asked.contains_key(&interface) {
                let change = self.change(interface);
                self.asked.insert(interface, change);
            }
        }
    }

    fn change(&mut self, interface: IfIndex) -> Option<Change> {
        let before = self.drivers.get(interface).ok();
        let before = before.filter(|settings| !settings.stamp_probes())?;
        let set = self.drivers.set(interface, before.with_probes());
        let after = set.inspect_err(|error| {
            tracing::warn!("interface {interface} cannot timestamp probes in hardware: {error}");
        });
        let after = after.ok()?;
        Some(Change { before, after })
    }

    fn put_back(&mut self, interface: IfIndex, Change { before, after }: Change) -> io::Result<()> {
        // Many drivers stamp everything when a PTP daemon asks for its own packets, so one that
        // started later may rely on the very settings that we made.
        let is_needed_for_ptp = before.tx_type == TX_OFF && self.drivers.runs_ptp(interface);
        if self.drivers.get(interface)? == after && !is_needed_for_ptp {
            self.drivers.set(interface, before)?;
        }
        Ok(())
    }
}

impl Drop for NicTimestamps {
    fn drop(&mut self) {
        for (interface, change) in mem::take(&mut self.asked) {
            match change.map(|change| self.put_back(interface, change)) {
                Some(Err(error)) if error.raw_os_error() != Some(libc::ENODEV) => {
                    tracing::warn!("interface {interface} goes on timestamping: {error}");
                }
                _ => {}
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Mutex};

    use super::*;

    const NIC: IfIndex = IfIndex(4);
    const OFF: Settings = settings(0, 0);
    const ON: Settings = settings(1, 1);
    /// One-step transmission, and only PTP's events.
    const PTP: Settings = settings(2, 12);

    const fn settings(tx_type: i32, rx_filter: i32) -> Settings {
        Settings {
            flags: 0,
            tx_type,
            rx_filter,
        }
    }

    #[derive(Default)]
    struct Nic {
        settings: Settings,
        refuses: bool,
        runs_ptp: bool,
        requests: Vec<Settings>,
    }

    impl Drivers for Arc<Mutex<Nic>> {
        fn get(&mut self, _: IfIndex) -> io::Result<Settings> {
            Ok(self.lock().unwrap().settings)
        }

        fn set(&mut self, _: IfIndex, settings: Settings) -> io::Result<Settings> {
            let mut nic = self.lock().unwrap();
            nic.requests.push(settings);
            if nic.refuses {
                return Err(io::Error::from_raw_os_error(libc::ERANGE));
            }
            nic.settings = settings;
            Ok(settings)
        }

        fn runs_ptp(&mut self, _: IfIndex) -> bool {
            self.lock().unwrap().runs_ptp
        }
    }

    /// The settings that the NIC is asked for, from when timestamps are configured until that is
    /// removed. Its link flaps once.
    fn requests(nic: Nic, meanwhile: impl FnOnce(&mut Nic)) -> Vec<Settings> {
        let nic = Arc::new(Mutex::new(nic));
        let mut timestamps = NicTimestamps {
            drivers: Box::new(nic.clone()),
            asked: BTreeMap::new(),
        };
        timestamps.turn_on(&[NIC].into());
        meanwhile(&mut nic.lock().unwrap());
        timestamps.turn_on(&[].into());
        timestamps.turn_on(&[NIC].into());
        drop(timestamps);
        mem::take(&mut nic.lock().unwrap().requests)
    }

    fn nic(settings: Settings) -> Nic {
        Nic {
            settings,
            ..Nic::default()
        }
    }

    #[test]
    fn a_nic_is_set_once_and_put_back() {
        assert_eq!(requests(nic(OFF), |_| {}), [ON, OFF]);
    }

    #[test]
    fn stamps_that_are_on_already_are_left_alone() {
        assert_eq!(requests(nic(ON), |_| {}), []);
    }

    #[test]
    fn a_ptp_daemons_settings_are_only_added_to() {
        assert_eq!(
            requests(nic(PTP), |nic| nic.runs_ptp = true),
            [settings(2, 1), PTP]
        );
    }

    #[test]
    fn what_another_program_has_set_since_stays() {
        assert_eq!(requests(nic(OFF), |nic| nic.settings = PTP), [ON]);
    }

    #[test]
    fn a_ptp_daemon_that_came_later_keeps_the_stamps_that_it_found() {
        assert_eq!(requests(nic(OFF), |nic| nic.runs_ptp = true), [ON]);
    }

    #[test]
    fn a_nic_that_refuses_is_not_asked_again() {
        let refusing = Nic {
            refuses: true,
            ..nic(OFF)
        };
        assert_eq!(requests(refusing, |_| {}), [ON]);
    }

    #[test]
    fn ptp_is_known_by_the_groups_of_its_own_interface() {
        let groups = "3    eth0            1     0     01005e000181\n\
                      4    eth1            1     0     01005e000001\n";
        assert!(has_joined_ptp(groups, IfIndex(3)));
        assert!(!has_joined_ptp(groups, IfIndex(4)));
    }
}
