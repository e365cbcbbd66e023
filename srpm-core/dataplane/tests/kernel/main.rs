//! The crate against the running kernel, in network namespaces of the tests' own. Needs root.

#![cfg(test)]

mod conntrack;
mod counters;
mod departures;
mod groups;
mod ipsec;
mod lab;
mod labels;
mod netlink;
mod nic;
mod timer;
mod udp;
