//! Notes on the settings that cannot work on a session.

use srpm_config::{Clocks, Ecmp, Mode, Profile, Protocol};
use srpm_plan::{Ignored, Path, Plan, Subject};
use srpm_protocol::measure::WindowResult;
use srpm_protocol::time::ClockState;
use srpm_view::{Remark, Severity};

pub(super) fn ignored(Ignored { settings, why }: &Ignored) -> Remark {
    let cause = format!("`{}` cannot work here: {why}", settings.join("`, `"));
    match why.fix() {
        Some(fix) => Remark::warning(cause).with_fix(fix),
        None => Remark::new(Severity::Info, cause),
    }
}

pub(super) fn far_ends_time() -> Remark {
    let cause =
        "ICMP has no timestamps, so the delay includes the time that the far end takes to answer";
    Remark::new(Severity::Info, cause)
}

/// For a session whose profile has `ecmp`, and which has no sweep.
pub(super) fn unswept(plan: &Plan, path: &Path) -> Remark {
    let profile = &plan.profile;
    let by_destination = matches!(profile.ecmp, Some(Ecmp::DestinationSweep(_)));
    let (why, fix) = if path.ends.link.is_some() || plan.subject == Subject::Tree {
        let why = "a link or a tree has no equal-cost paths";
        (why, "give it a `profile` without `ecmp`")
    } else if path.hops.is_empty() {
        ("the probes have no labels", "add `labels`")
    } else if by_destination {
        let why = "`destination-sweep` takes STAMP, and a mode that is no loopback";
        (why, "use `ecmp entropy-label`")
    } else {
        let why = "a looped probe cannot return by IP with an entropy label";
        (why, "add `return-labels`")
    };
    Remark::warning(format!("this path cannot be swept as `ecmp` asks: {why}")).with_fix(fix)
}

/// For a link whose profile has `advertise one-way`, and which does not advertise one-way delay.
pub(super) fn unused_one_way(
    profile: &Profile,
    window: &WindowResult,
    clock: ClockState,
) -> Remark {
    const SYNCHRONIZE: &str = "run NTP or PTP at both ends";
    const TRUST: &str = "if the clocks agree, use `advertise one-way trust-clocks`";
    let is_checked = profile.advertising.one_way == Some(Clocks::IfSynchronised);
    let (why, fix) = if profile.mode == Mode::Loopback {
        ("`mode loopback` measures none", "use `mode two-way`")
    } else if is_checked && (profile.protocol, profile.mode) != (Protocol::Stamp, Mode::TwoWay) {
        ("only two-way STAMP tells of the far clock", TRUST)
    } else if window.forward.is_none() {
        let fix = "if replies come, the clocks probably differ, so run NTP or PTP at both ends";
        ("the last window gave none", fix)
    } else if !clock.synchronised {
        ("this router's clock is not synchronized", SYNCHRONIZE)
    } else if !window.responder_synchronised {
        ("the peer does not call its clock synchronized", SYNCHRONIZE)
    } else {
        let why = "the clocks state an error of more than a tenth of the delay";
        (why, TRUST)
    };
    Remark::warning(format!("one-way delay is not used: {why}")).with_fix(fix)
}
