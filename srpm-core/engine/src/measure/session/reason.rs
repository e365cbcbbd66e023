//! Why a session is not active, or not measuring as it was asked to, in words.

use srpm_config::{Mode, Protocol};
use srpm_plan::Idle;
use srpm_protocol::measure::{Discard, Liveness};
use srpm_protocol::rfc6374::BadResponse;
use srpm_view::Remark;

use super::fault::{FlowFault, Rejection};
use super::flow::Flow;
use super::probing::Probing;

pub(super) const MEND_THE_PATH: &str = "mend the path, or the far end's configuration";

pub(super) fn idle(why: &Idle) -> Remark {
    let remark = Remark::fault(why.to_string());
    match (why.fix(), why.hint()) {
        (Some(fix), _) => remark.with_fix(fix),
        (_, Some(hint)) => remark.with_hint(hint),
        _ => remark,
    }
}

impl Probing {
    pub(super) fn reasons(&self) -> Vec<Remark> {
        match self.selected().meter.liveness() {
            Liveness::Active => self.fall_back_reasons(),
            _ => vec![self.fault_reason().unwrap_or_else(|| self.silence())],
        }
    }

    /// Why a session that has a round trip has no forward or backward delay, where that is plain.
    pub(crate) fn clock_note(&self) -> Option<Remark> {
        let flow = self.selected();
        flow.far_clock
            .why_only_two_way(&flow.meter, &self.far_end())
    }

    /// That looped probes may turn back before the destination.
    pub(crate) fn shortfall_note(&self) -> Option<Remark> {
        let flow = self.selected();
        let is_short = flow.is_active() && !flow.variant.with_closing_sid;
        let ends_at = self.setup.ends.shortfall.filter(|_| is_short)?.ends_at;
        let far_end = self.far_end();
        let cause = format!("the probes turn back at {ends_at}, where their labels end");
        Some(Remark::warning(cause).with_fix(format!(
            "unless {far_end} is the same router, use `mode two-way` to measure the whole path"
        )))
    }

    fn far_end(&self) -> String {
        match self.setup.ends.destination {
            Some(address) => address.to_string(),
            None if self.setup.is_tree => "any leaf".to_owned(),
            None => "the endpoint".to_owned(),
        }
    }

    fn fall_back_reasons(&self) -> Vec<Remark> {
        let (best, selected) = (self.ranked_flows[0].variant, self.selected().variant);
        let far_end_needs = |what| format!("{} needs {what}", self.far_end());
        let psid = self.setup.ends.psid.filter(|_| !selected.with_psid);
        let psid = psid.map(|psid| {
            Remark::warning(format!("only probes without PSID {psid} are answered"))
                .with_fix(far_end_needs("the same `psid` line"))
        });
        let udp = (selected.over_udp && !best.over_udp).then(|| {
            Remark::warning("responses come over UDP, which measures the forward direction only")
                .with_fix("for two-way, give this router a Prefix SID or set `return-labels`")
        });
        let reply_info = self.selected().reply_info.as_deref();
        let return_path = reply_info.filter(|it| it.return_path_refused).map(|_| {
            Remark::warning("replies come by IP, not by the return path")
                .with_fix(far_end_needs("`responder allow` for it, and a route"))
        });
        let tlvs = reply_info.filter(|it| it.reflector_info.integrity_failed);
        let tlvs = tlvs.map(|_| {
            Remark::warning("the TLVs fail their HMAC").with_fix(far_end_needs("the same key"))
        });
        let Flow {
            far_clock, meter, ..
        } = self.selected();
        let timestamps = far_clock.why_no_delay(meter, &self.far_end());
        [psid, udp, return_path, tlvs, timestamps]
            .into_iter()
            .flatten()
            .collect()
    }

    fn fault_reason(&self) -> Option<Remark> {
        let (far_end, fault) = (self.far_end(), |cause: String| Remark::fault(cause));
        let mut awake = self.ranked_flows.iter().filter(|flow| flow.awake);
        Some(match *awake.find_map(|flow| flow.fault.as_ref())? {
            FlowFault::Sending(ref error) => fault(format!("cannot send: {error}")),
            FlowFault::RepliesFiltered(port) => {
                Remark::fault("replies reach this router, which drops them").with_fix(format!(
                    "its firewall must accept UDP to port {port}, and `rp_filter` their source"
                ))
            }
            FlowFault::Discarded(Discard::Late) => {
                fault(format!("replies from {far_end} come too late"))
                    .with_fix("raise the profile's `timeout`")
            }
            FlowFault::Discarded(Discard::Duplicate) => {
                fault(format!("replies from {far_end} only repeat earlier ones"))
            }
            FlowFault::Discarded(_) => fault(format!("replies from {far_end} match no probe"))
                .with_fix("whatever answers there may be no reflector or responder"),
            FlowFault::Rejected(why) => self.rejection_reason(why),
        })
    }

    fn rejection_reason(&self, why: Rejection) -> Remark {
        let (far_end, fault) = (self.far_end(), |cause: String| Remark::fault(cause));
        match why {
            Rejection::Declined(code) => fault(code.to_string()),
            Rejection::Elsewhere if self.setup.ends.link.is_none() => {
                fault(format!("replies come from another address than {far_end}"))
            }
            Rejection::Elsewhere => {
                fault(format!("replies from {far_end} do not come over this link"))
                    .with_fix("its reflector must support reply on the same link (RFC 9503)")
            }
            Rejection::Unauthenticated => {
                fault(format!("no key verifies the replies from {far_end}"))
            }
            Rejection::TooShort(length) => fault(format!(
                "replies from {far_end} have only {length} bytes, too few for their timestamps"
            ))
            .with_fix("whatever answers there may be no reflector, so check the profile's `port`"),
            Rejection::Unreadable(BadResponse::Malformed) => {
                fault(format!("responses from {far_end} are malformed"))
                    .with_fix("it may know only another `rfc6374 message`")
            }
            Rejection::Unreadable(BadResponse::Unexpected) => fault(format!(
                "responses from {far_end} have another message type or way back than was asked for"
            ))
            .with_fix("it may know only another `rfc6374 message` or `mode`"),
            Rejection::WrongNode => {
                fault(format!("the probes reach another router than {far_end}"))
            }
            Rejection::NoMicroSessions => fault(format!(
                "{far_end} does not support micro-sessions (RFC 9534) on this link"
            )),
            Rejection::WrongMember => {
                fault(format!("replies from {far_end} do not keep to this member"))
            }
            Rejection::ZeroSsid => fault(format!(
                "{far_end} returns no SSID, and the profile has `stamp zero-ssid stop`"
            )),
        }
    }

    fn silence(&self) -> Remark {
        let (far_end, profile) = (self.far_end(), &self.setup.profile);
        let is_starting = self.selected().meter.liveness() == Liveness::Starting;
        if self.setup.is_unanswered() {
            return Remark::warning("waiting to send the first probe");
        }
        if profile.mode.is_looped() {
            let lost = Remark::fault("probes do not come back");
            return match profile.mode {
                _ if is_starting => Remark::warning("waiting for the first probe to come back"),
                Mode::TimestampAndForward => lost.with_fix(format!(
                    "{far_end} needs the same `timestamp-and-forward` line"
                )),
                _ => lost.with_fix("check the path and the return path"),
            };
        }
        if is_starting {
            return Remark::warning(format!("waiting for the first reply from {far_end}"));
        }
        if (self.ranked_flows.iter()).any(|flow| flow.meter.has_been_active()) {
            return Remark::fault(format!("no more replies from {far_end}"))
                .with_hint(MEND_THE_PATH);
        }
        let needs = match profile.protocol {
            _ if profile.stamp.authentication.is_some() => {
                "a STAMP responder that has the same key".to_owned()
            }
            _ if self.setup.is_tree => "`performance-measurement tree-sid`".to_owned(),
            _ if self.setup.ends.link.is_some() => {
                "`performance-measurement interface` on this link".to_owned()
            }
            Protocol::Rfc6374 => "`performance-measurement responder rfc6374`, \
                and its `responder allow` lines, if any, must cover this source"
                .to_owned(),
            Protocol::Stamp => format!("a STAMP responder on port {}", profile.port),
        };
        Remark::fault(format!("no reply from {far_end}")).with_fix(format!("it needs {needs}"))
    }
}
