//! Giving up capabilities, which each thread holds for itself.

use caps::{CapSet, Capability, CapsHashSet};

#[derive(Clone, Copy, Debug)]
pub enum Duty {
    /// Packet sockets, routes, tc filters, and port 862.
    Measuring,
    /// Listening on whichever port the operator names.
    Serving,
    Waiting,
}

/// Gives up all the capabilities that `duty` does not need. That is permanent, and is inherited by
/// the threads that this one starts later.
pub fn keep_only_for(duty: Duty) {
    let needed: &[Capability] = match duty {
        Duty::Measuring => &[
            Capability::CAP_NET_RAW,
            Capability::CAP_NET_ADMIN,
            Capability::CAP_NET_BIND_SERVICE,
        ],
        Duty::Serving => &[Capability::CAP_NET_BIND_SERVICE],
        Duty::Waiting => &[],
    };
    keep_only(needed);
}

/// The same for a thread that writes files, in any folder that root may have named.
pub fn keep_only_file_access() {
    keep_only(&[Capability::CAP_DAC_OVERRIDE]);
}

fn keep_only(needed: &[Capability]) {
    let needed = CapsHashSet::from_iter(needed.iter().copied());
    // In this order, since each set must lie within the permitted one.
    for set in [CapSet::Effective, CapSet::Inheritable, CapSet::Permitted] {
        let narrowed =
            caps::read(None, set).and_then(|held| caps::set(None, set, &(&held & &needed)));
        if let Err(error) = narrowed {
            tracing::warn!("cannot give up capabilities: {error}");
        }
    }
}

/// The effective user ID.
pub fn user() -> u32 {
    rustix::process::geteuid().as_raw()
}
