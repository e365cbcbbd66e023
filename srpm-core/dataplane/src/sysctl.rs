//! The kernel's settings that decide whether data survives a pop route.

use std::fs;

/// Whether the kernel drops IPv4 that comes in on the loopback device from elsewhere, as all
/// data does after its PSID is popped. The higher of two settings holds: 1 is strict, 2 loose.
pub fn loopback_filters_strictly() -> bool {
    let setting = |scope| fs::read_to_string(format!("/proc/sys/net/ipv4/conf/{scope}/rp_filter"));
    let values = ["all", "lo"].map(|scope| setting(scope).ok()?.trim().parse::<u8>().ok());
    values.into_iter().flatten().max() == Some(1)
}
