//! A packet socket that sees replies ahead of this host's firewall.

use std::io;
use std::net::IpAddr;

use srpm_dataplane::{Family, LabelPort, ReplyPort};

pub(super) struct ReplyTap {
    pub port: ReplyPort,
    pub dropped: u64,
    numbers: Vec<u16>,
    /// This host's addresses. `None` until the first check.
    addresses: Option<Vec<IpAddr>>,
}

impl ReplyTap {
    pub(super) fn open(family: Family) -> io::Result<Self> {
        Ok(Self {
            port: ReplyPort::open(family)?,
            dropped: 0,
            numbers: Vec::new(),
            addresses: None,
        })
    }

    pub(super) fn set_numbers(&mut self, mut numbers: Vec<u16>) {
        numbers.truncate(LabelPort::MAX_UDP_PORTS);
        if self.numbers != numbers {
            self.numbers = numbers;
            self.refilter();
        }
    }

    pub(super) fn set_addresses(&mut self, addresses: Vec<IpAddr>) {
        if self.addresses.as_ref() != Some(&addresses) {
            self.addresses = Some(addresses);
            self.refilter();
        }
    }

    fn refilter(&self) {
        let addresses = self.addresses.as_deref();
        if let Err(error) = self.port.set_destinations(&self.numbers, addresses) {
            tracing::warn!("replies that a firewall drops may go unseen: {error}");
        }
    }
}
