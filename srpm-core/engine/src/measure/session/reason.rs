//! Why a session that probes is not active, or not measuring as it was asked to, in words.

use srpm_config::{Mode, Protocol};
use srpm_protocol::measure::Liveness;

use super::flow::FlowFault;
use super::probing::Probing;

impl Probing {
    pub(super) fn reason(&self) -> Option<String> {
        match self.selected().meter.liveness() {
            Liveness::Active => self.fall_back_reason(),
            _ => Some(self.fault_reason().unwrap_or_else(|| self.silence())),
        }
    }

    fn far_end(&self) -> String {
        match self.setup.ends.destination {
            Some(address) => address.to_string(),
            None if self.setup.is_tree => "any leaf".to_owned(),
            None => "the endpoint".to_owned(),
        }
    }

    fn fall_back_reason(&self) -> Option<String> {
        let (best, selected, far_end) = (
            self.ranked_flows[0].variant,
            self.selected().variant,
            self.far_end(),
        );
        let psid = self.setup.ends.psid.filter(|_| !selected.with_psid).map(|psid| {
            format!("only probes without PSID {psid} are answered; {far_end} needs the same `psid` line")
        });
        let udp = (selected.over_udp && !best.over_udp).then(|| {
            "responses come over UDP, which measures the forward direction only; for two-way, \
             give this router a Prefix SID or set `return-labels`"
                .to_owned()
        });
        let reply_info = self.selected().reply_info.as_deref();
        let return_path = reply_info.filter(|reply_info| reply_info.return_path_refused).map(|_| {
            format!("replies come by IP, not by the return path; {far_end} needs `responder allow` for it, and a route")
        });
        let tlvs = reply_info
            .filter(|reply_info| reply_info.reflector_info.integrity_failed)
            .map(|_| format!("the TLVs fail their HMAC; {far_end} needs the same key"));
        let reasons: Vec<_> = [psid, udp, return_path, tlvs]
            .into_iter()
            .flatten()
            .collect();
        (!reasons.is_empty()).then(|| reasons.join("; "))
    }

    fn fault_reason(&self) -> Option<String> {
        let far_end = self.far_end();
        let mut awake = self.ranked_flows.iter().filter(|flow| flow.awake);
        Some(match awake.find_map(|flow| flow.fault.as_ref())? {
            FlowFault::Sending(error) => format!("cannot send: {error}"),
            FlowFault::Declined(code) => code.to_string(),
            FlowFault::RepliesElsewhere if self.setup.ends.link.is_none() => {
                format!("replies come from another address than {far_end}")
            }
            FlowFault::RepliesElsewhere => format!(
                "replies from {far_end} do not come over this link; \
                 its reflector must support reply on the same link (RFC 9503)"
            ),
            FlowFault::RepliesUnauthenticated => {
                format!("no key verifies the replies from {far_end}")
            }
            FlowFault::WrongNode => format!("the probes reach another router than {far_end}"),
            FlowFault::NoMicroSessions => {
                format!("{far_end} does not support micro-sessions (RFC 9534) on this link")
            }
            FlowFault::WrongMember => format!("replies from {far_end} do not keep to this member"),
            FlowFault::ZeroSsid => {
                format!("{far_end} returns no SSID, and the profile has `stamp zero-ssid stop`")
            }
            FlowFault::RepliesFiltered(port) => format!(
                "replies reach this router, which drops them; \
                 its firewall must accept UDP to port {port}, and `rp_filter` their source"
            ),
            FlowFault::RepliesLate => {
                format!("replies from {far_end} come too late; raise the profile's `timeout`")
            }
        })
    }

    fn silence(&self) -> String {
        let (far_end, profile, meter) =
            (self.far_end(), &self.setup.profile, &self.selected().meter);
        if self.setup.is_unanswered() {
            return "waiting to send the first probe".to_owned();
        }
        if profile.mode.is_looped() {
            return match meter.liveness() {
                Liveness::Starting => "waiting for the first probe to come back".to_owned(),
                _ if profile.mode == Mode::TimestampAndForward => format!(
                    "probes do not come back; {far_end} needs the same `timestamp-and-forward` line"
                ),
                _ => "probes do not come back; check the path and the return path".to_owned(),
            };
        }
        if meter.liveness() == Liveness::Starting {
            return format!("waiting for the first reply from {far_end}");
        }
        if self
            .ranked_flows
            .iter()
            .any(|flow| flow.meter.has_been_active())
        {
            return format!("no more replies from {far_end}");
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
        format!("no reply from {far_end}; it needs {needs}")
    }
}
