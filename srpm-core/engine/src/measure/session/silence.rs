//! Why nothing at all comes back: what was seen, and then the causes that the evidence leaves open.

use srpm_config::{Mode, Protocol, Service};
use srpm_plan::{LabelDoubt, Path};
use srpm_view::Remark;

use super::probing::Probing;

/// Up to this size, a probe fits the smallest MTU that IPv6 allows.
const MAX_SAFE_SIZE: u16 = 1200;

/// What other sessions to the same far end show, by being answered since this one has failed.
#[derive(Clone, Copy, Default)]
pub(super) struct Witnesses<'a> {
    /// One that asks the same responder in the same way.
    pub of_responder: Option<Witness<'a>>,
    /// The name of one that takes the same path.
    pub of_path: Option<&'a str>,
}

#[derive(Clone, Copy)]
pub(super) struct Witness<'a> {
    pub name: &'a str,
    /// Its probes arrive as a neighbour's, which need no `responder` line, and this session's may not.
    pub is_privileged: bool,
}

impl Probing {
    /// Without `witnesses`, as in the log, a session that has worked says only that it has stopped.
    pub(super) fn silence(
        &self,
        path: &Path,
        doubt: Option<LabelDoubt>,
        witnesses: Option<Witnesses<'_>>,
    ) -> Remark {
        let far_end = self.far_end();
        let has_worked = (self.ranked_flows.iter()).any(|flow| flow.meter.has_been_active());
        let is_looped = self.setup.profile.mode.is_looped();
        let mut seen = match has_worked {
            _ if is_looped => "probes do not come back".to_owned(),
            true => format!("no more replies from {far_end}"),
            false => format!("no reply from {far_end}"),
        };
        if has_worked && witnesses.is_none() {
            return Remark::fault(seen);
        }
        if let Some(LabelDoubt::Unassigned(label)) = doubt {
            seen += &format!(", and the IGP knows no Prefix SID with label {label}");
            return Remark::fault(seen)
                .with_guesses(&["that label is wrong", "its router is cut off"])
                .with_fix("compare the labels with `show mpls table`");
        }

        let Witnesses {
            of_responder,
            of_path,
        } = witnesses.unwrap_or_default();
        if let Some(name) = of_responder.map(|it| it.name).or(of_path) {
            seen += &format!(", though session {name} is answered");
        }
        let mut guesses = Vec::new();
        match doubt.filter(|_| !has_worked && of_path.is_none() && !self.setup.is_tree) {
            Some(LabelDoubt::EndsAt(owner)) => {
                seen += &format!(", and the labels end at {owner}");
                guesses.push("the last label is wrong".to_owned());
            }
            Some(LabelDoubt::Unchecked(label)) => guesses.push(format!("label {label} is wrong")),
            _ => {}
        }
        let suspects_path = of_path.is_none() || of_responder.is_some();
        guesses.extend(suspects_path.then(|| self.broken_path().to_owned()));
        let size = (self.setup.profile.packet_size).filter(|&it| it > MAX_SAFE_SIZE);
        guesses.extend(size.map(|size| format!("`packet-size {size}` exceeds an MTU")));
        let suspects_far_end = of_responder.is_none_or(|it| it.is_privileged);
        if suspects_far_end {
            guesses.extend(self.far_end_guesses(has_worked));
        }
        guesses.extend(of_responder.is_none().then(|| self.firewall()).flatten());

        let fix = match (suspects_path && !path.labels.is_empty(), suspects_far_end) {
            _ if self.setup.profile.protocol == Protocol::Icmp => "try `ping`",
            (true, true) => "run `traceroute mpls` here, and `srpm check` there",
            (true, false) => "run `traceroute mpls` to see where it breaks",
            (false, _) if suspects_path => "try `ping`, and run `srpm check` there",
            (false, _) => "run `srpm check` there",
        };
        Remark::fault(seen).with_guesses(&guesses).with_fix(fix)
    }

    fn broken_path(&self) -> &'static str {
        match (self.setup.ends.member, self.setup.ends.link) {
            (Some(_), _) => "this member is cut",
            (_, Some(_)) => "the link is cut",
            _ => "this path or its way back is broken",
        }
    }

    /// What may be amiss in the far end's configuration.
    fn far_end_guesses(&self, has_worked: bool) -> Vec<String> {
        let (ends, profile) = (&self.setup.ends, &self.setup.profile);
        let lacks = |what: &str| format!("the far end lacks {what}");
        let mut guesses = Vec::from_iter(ends.service.map(|service| match service {
            Service::L3(label) => lacks(&format!("a VRF with label {label}")),
            Service::L2(label) => lacks(&format!("`l2-service {label}`")),
        }));
        if profile.mode.is_looped() {
            guesses.push(match profile.mode {
                Mode::TimestampAndForward => lacks("the same `timestamp-and-forward` line"),
                _ => "the far end does not forward them".to_owned(),
            });
            return guesses;
        }
        guesses.push(match profile.protocol {
            Protocol::Icmp => {
                return vec!["the far end or a firewall drops or limits ICMP echo".to_owned()];
            }
            _ if has_worked => "the responder has stopped".to_owned(),
            _ if self.setup.is_tree => "no leaf has `performance-measurement tree-sid`".to_owned(),
            _ if ends.link.is_some() => lacks("`performance-measurement interface` on this link"),
            Protocol::Rfc6374 => lacks("`responder rfc6374`"),
            Protocol::Stamp if ends.vrf.is_some() && ends.service.is_none() => {
                lacks("`responder stamp` or `responder stamp vrf`")
            }
            Protocol::Stamp => lacks(&format!("`responder stamp` on port {}", profile.port)),
        });
        // A measured link answers its neighbour whatever those lines say.
        if ends.link.is_none() {
            let source = (ends.source).map_or("this router".to_owned(), |it| it.to_string());
            guesses.push(format!("its `responder allow` lines omit {source}"));
        }
        if profile.protocol == Protocol::Stamp && profile.stamp.authentication.is_some() {
            guesses.push("it does not have the same key".to_owned());
        }
        guesses
    }

    /// Only STAMP passes the far end's firewall, and not on a member.
    fn firewall(&self) -> Option<String> {
        let profile = &self.setup.profile;
        let is_filtered = profile.protocol == Protocol::Stamp
            && !profile.mode.is_looped()
            && self.setup.ends.member.is_none();
        is_filtered.then(|| format!("a firewall drops UDP port {}", profile.port))
    }
}
