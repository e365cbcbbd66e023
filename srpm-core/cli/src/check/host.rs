//! The kernel and the clock, as this process's network namespace sees them.

use std::fs;
use std::path::Path;

use super::findings::{Findings, Verdict};

const MPLS: &str = "/proc/sys/net/mpls";
/// The end of FRR's default Segment Routing Global Block.
const MAX_SID: u32 = 23_999;
const SIZE_THE_TABLE: &str = "sysctl -w net.mpls.platform_labels=1048575";
const MIN_KERNEL_FOR_EBPF: (u32, u32) = (6, 1);

pub fn mpls(is_needed: bool, findings: &mut Findings) {
    let (detail, fix) = match number(Path::new(MPLS).join("platform_labels")) {
        None => (
            "the kernel has no MPLS routing",
            format!(
                "`modprobe -a mpls_router mpls_iptunnel` and `{SIZE_THE_TABLE}`, then restart FRR"
            ),
        ),
        Some(0) => ("the label table has size 0", format!("`{SIZE_THE_TABLE}`")),
        Some(size) if size <= MAX_SID => {
            let detail = format!("the label table ends at {size}, and FRR's SIDs at {MAX_SID}");
            return findings.warning("mpls", detail, &format!("`{SIZE_THE_TABLE}`"));
        }
        Some(_) if !any_link_takes_labels() => (
            "no interface accepts labelled packets",
            "`sysctl -w net.mpls.conf.IFNAME.input=1` for `lo` and each link of the MPLS network"
                .to_owned(),
        ),
        Some(size) => return findings.otherwise_ok("mpls", format!("{size} labels")),
    };
    let (verdict, aside) = match is_needed {
        true => (Verdict::Failed, ""),
        false => (Verdict::Warning, "; links are measured without MPLS"),
    };
    findings.add("mpls", verdict, format!("{detail}{aside}"), Some(&fix));
}

fn any_link_takes_labels() -> bool {
    let interfaces = fs::read_dir(Path::new(MPLS).join("conf"));
    let mut interfaces = interfaces.into_iter().flatten().flatten();
    interfaces.any(|it| it.file_name() != "lo" && number(it.path().join("input")) == Some(1))
}

fn number(path: impl AsRef<Path>) -> Option<u32> {
    fs::read_to_string(path).ok()?.trim().parse().ok()
}

pub fn clock(findings: &mut Findings) {
    if !srpm_engine::clock::state().synchronised {
        let detail = "not synchronized, which only one-way delay needs";
        findings.warning(
            "clock",
            detail,
            "run NTP or PTP, such as chrony or linuxptp",
        );
    }
    findings.otherwise_ok("clock", "synchronized");
}

/// Until an engine has tried to load the eBPF programs, only the kernel's version can be checked.
pub fn kernel_version(findings: &mut Findings) {
    let release = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
    let mut numbers = release
        .split(|it: char| !it.is_ascii_digit())
        .flat_map(str::parse);
    let Some(version @ (major, minor)) = numbers.next().zip(numbers.next()) else {
        return;
    };
    if version < MIN_KERNEL_FOR_EBPF {
        let detail = format!("Linux {major}.{minor} is too old for all of srpm's programs");
        findings.warning("ebpf", detail, "boot Linux 6.1 or later");
    }
    findings.otherwise_ok("ebpf", format!("Linux {major}.{minor} is recent enough"));
}
