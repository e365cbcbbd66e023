//! Linux's tables, over netlink.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::sync::{Arc, LazyLock};

use srpm_dataplane::{IfIndex, LabelHop, Topology, sysctl};
use srpm_protocol::mpls::Label;

use super::Linux;
use crate::host::kernel::Routing;

impl Routing for Linux {
    fn topology(&self) -> &Topology {
        self.netlink.topology()
    }

    fn snapshot(&self) -> Arc<Topology> {
        self.netlink.snapshot()
    }

    fn neighbours_changed_on(&self) -> &BTreeSet<IfIndex> {
        self.netlink.neighbours_changed_on()
    }

    fn resolve(&self, interface: IfIndex, address: IpAddr) {
        self.netlink.resolve(interface, address)
    }

    fn solicit_link_local(&self, interface: IfIndex) {
        self.netlink.solicit_link_local(interface)
    }

    fn follow_gateways(&mut self, interfaces: &BTreeSet<IfIndex>) {
        self.netlink.follow_gateways(interfaces)
    }

    fn prepare_psid_device(&self) {
        self.netlink.prepare_psid_device()
    }

    fn remove_psid_device(&self) {
        self.netlink.remove_psid_device()
    }

    fn install_pop_route(&self, label: Label) {
        self.netlink.install_pop_route(label)
    }

    fn remove_pop_route(&self, label: Label) {
        self.netlink.remove_pop_route(label)
    }

    fn set_bypass_route(&self, label: Label, hops: Vec<LabelHop>) {
        self.netlink.set_bypass_route(label, hops)
    }

    fn label_table_size(&self) -> u32 {
        sysctl::label_table_size()
    }

    fn loopback_filters_strictly(&self) -> bool {
        sysctl::loopback_filters_strictly()
    }

    fn release(&self) -> &str {
        static RELEASE: LazyLock<String> = LazyLock::new(|| {
            let read = |name| std::fs::read_to_string(format!("/proc/sys/kernel/{name}"));
            // Debian 12 calls every release 6.1.0, and has the true one in `uname -v`.
            match read("version").unwrap_or_default().split_once(" Debian ") {
                Some((_, release)) => release.to_owned(),
                None => read("osrelease").unwrap_or_default(),
            }
        });
        RELEASE.split_whitespace().next().unwrap_or_default()
    }
}
