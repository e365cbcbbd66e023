//! Why a session is not active, or not measuring as it was asked to, in words.

use std::io::ErrorKind;

use srpm_plan::{Clues, Idle, LabelDoubt, Path};
use srpm_protocol::measure::{Discard, Liveness};
use srpm_protocol::mpls::Label;
use srpm_protocol::rfc6374::{BadResponse, Code};
use srpm_view::{Remark, Severity};

use super::data_loss::NoDirectLoss;
use super::fault::{FlowFault, Rejection};
use super::flow::Flow;
use super::probing::Probing;
use super::silence::Witnesses;
use crate::host::SendError;

const SEE_THE_RESPONDER: &str = "see `show performance-measurement responder` there";
const COMPARE_THE_KEYS: &str = "compare the `key-chain` and `authentication` lines of both ends";
const TRACE_THE_LABELS: &str = "run `traceroute mpls` to see where the labels lead";
const NO_RESPONDER: &str = "what answers there is no reflector or responder";
const CHECK_WHAT_ANSWERS: &str = "check the destination and the profile's `port`";
const PARTIAL_RFC6374: &str = "it knows only a part of RFC 6374";

pub(super) fn idle(why: &Idle) -> Remark {
    let remark = match why {
        Idle::MeasuredByNeighbor(_) => Remark::new(Severity::Info, why.to_string()),
        _ => Remark::fault(why.to_string()),
    };
    match (why.fix(), why.hint()) {
        (Some(fix), _) => remark.with_fix(fix),
        (_, Some(hint)) => remark.with_hint(hint),
        _ => remark,
    }
}

impl Probing {
    pub(super) fn reasons(
        &self,
        path: &Path,
        clues: Clues,
        witnesses: Option<Witnesses<'_>>,
    ) -> Vec<Remark> {
        if let Some(reason) = self.branch_reason() {
            return vec![reason];
        }
        if self.selected().meter.liveness() == Liveness::Active {
            return self.fall_back_reasons(clues);
        }
        let known = self.fault_reason(clues.doubt).or_else(|| self.waiting());
        vec![known.unwrap_or_else(|| self.silence(path, clues.doubt, witnesses))]
    }

    /// Why a session that was asked to count data does not.
    pub(crate) fn direct_loss_note(&self) -> Option<Remark> {
        let why = self.data_loss.as_ref()?.error.as_ref()?;
        let note = Remark::warning(format!("no direct loss: {why}"));
        Some(match why {
            NoDirectLoss::Path(uncounted) => note.with_hint(uncounted.hint()),
            NoDirectLoss::CountsTestPackets => note.with_hint("use `loss inferred`"),
            NoDirectLoss::Declined => note
                .with_guesses(&[
                    "it lacks its own `psid`, `interface` or service line",
                    "it has no counters",
                ])
                .with_fix("run `srpm check` there"),
            _ => note,
        })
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

    pub(super) fn far_end(&self) -> String {
        match self.setup.ends.destination {
            Some(address) => address.to_string(),
            None if self.setup.is_tree => "any leaf".to_owned(),
            None => "the endpoint".to_owned(),
        }
    }

    fn fall_back_reasons(&self, clues: Clues) -> Vec<Remark> {
        let (best, selected) = (self.ranked_flows[0].variant, self.selected().variant);
        let far_end = || self.far_end();
        let psid = self.setup.ends.psid.filter(|_| !selected.with_psid);
        let psid = psid.map(|psid| self.unanswered_psid(psid, clues.doubt));
        let udp = (selected.over_udp && !best.over_udp).then(|| self.over_udp(clues));
        let reply_info = self.selected().reply_info.as_ref();
        let return_path = reply_info.filter(|it| it.return_path_refused).map(|_| {
            Remark::warning("replies come by IP, not by the return path")
                .with_guesses(&[
                    "no `responder allow` line of the far end covers it",
                    "the far end has no route for it",
                    "the far end lacks RFC 9503",
                ])
                .with_fix(SEE_THE_RESPONDER)
        });
        let tlvs = reply_info.filter(|it| it.reflector_info().integrity_failed);
        let tlvs = tlvs.map(|_| {
            Remark::warning("the TLVs fail their HMAC")
                .with_guesses(&[format!("{} does not have the same key", far_end())])
                .with_fix(COMPARE_THE_KEYS)
        });
        let Flow {
            far_clock, meter, ..
        } = self.selected();
        let timestamps = far_clock.why_no_delay(meter, &far_end());
        [psid, udp, return_path, tlvs, timestamps]
            .into_iter()
            .flatten()
            .collect()
    }

    fn unanswered_psid(&self, psid: Label, doubt: Option<LabelDoubt>) -> Remark {
        let mut guesses = vec![
            format!("{} lacks the same `psid` line", self.far_end()),
            "it has refused that label".to_owned(),
            "it has `net.mpls.conf.IFNAME.input=0`".to_owned(),
        ];
        if let Some(LabelDoubt::EndsAt(owner)) = doubt {
            guesses.insert(0, format!("{owner} reads it since the labels end there"));
        }
        Remark::warning(format!("only probes without PSID {psid} are answered"))
            .with_guesses(&guesses)
            .with_fix("see `show performance-measurement psids` there")
    }

    fn over_udp(&self, clues: Clues) -> Remark {
        let seen = "responses come over UDP, which measures the forward direction only";
        let source = self.setup.ends.source;
        let source = source.map_or("the source".to_owned(), |it| it.to_string());
        match clues.source_has_sid {
            true => Remark::warning(format!("{seen}, though {source} has a Prefix SID"))
                .with_guesses(&[
                    "the labelled way back is broken",
                    "the far end has not learnt that SID",
                ])
                .with_fix("run `traceroute mpls` from there to here, or set `return-labels`"),
            false => Remark::warning(format!("{seen}, and no Prefix SID is known for {source}"))
                .with_fix("for two-way, use a `source` that has one, or set `return-labels`"),
        }
    }

    fn fault_reason(&self, doubt: Option<LabelDoubt>) -> Option<Remark> {
        let (far_end, fault) = (self.far_end(), |cause: String| Remark::fault(cause));
        let mut awake = self.ranked_flows.iter().filter(|flow| flow.awake);
        Some(match *awake.find_map(|flow| flow.fault.as_ref())? {
            FlowFault::Sending(ref error) => unsent(error),
            FlowFault::RepliesFiltered(port) => {
                Remark::fault("replies reach this router, which drops them")
                    .with_guesses(&[
                        format!("its firewall does not accept UDP to port {port}").as_str(),
                        "strict reverse-path filtering rejects their source",
                    ])
                    .with_fix("accept that port, or set `rp_filter` to 2")
            }
            FlowFault::Discarded(Discard::Late) => {
                fault(format!("replies from {far_end} come too late"))
                    .with_fix("raise the profile's `timeout`")
            }
            FlowFault::Discarded(Discard::Duplicate) => {
                fault(format!("replies from {far_end} only repeat earlier ones"))
                    .with_guesses(&["a loop on the way back", NO_RESPONDER])
                    .with_fix(CHECK_WHAT_ANSWERS)
            }
            FlowFault::Discarded(_) => fault(format!("replies from {far_end} match no probe"))
                .with_guesses(&[NO_RESPONDER])
                .with_fix(CHECK_WHAT_ANSWERS),
            FlowFault::Rejected(why) => self.rejection_reason(why, doubt),
        })
    }

    fn rejection_reason(&self, why: Rejection, doubt: Option<LabelDoubt>) -> Remark {
        let (far_end, fault) = (self.far_end(), |cause: String| Remark::fault(cause));
        match why {
            Rejection::Declined(code @ Code::INVALID_DESTINATION) => {
                misdirected(code.to_string(), doubt)
            }
            Rejection::Declined(code) => declined(code),
            Rejection::Elsewhere if self.setup.ends.link.is_none() => {
                fault(format!("replies come from another address than {far_end}"))
                    .with_guesses(&["a NAT", "a reflector that answers from its interface"])
                    .with_fix("probe the address that the replies come from")
            }
            Rejection::Elsewhere => {
                fault(format!("replies from {far_end} do not come over this link"))
                    .with_guesses(&["it routes them by IP, and routing prefers another link"])
                    .with_fix("use a reflector with RFC 9503, or measure with a `session` line")
            }
            Rejection::Unauthenticated => {
                fault(format!("no key verifies the replies from {far_end}"))
                    .with_guesses(&["it does not have the same key", "it does not sign them"])
                    .with_fix(COMPARE_THE_KEYS)
            }
            Rejection::TooShort(length) => fault(format!(
                "replies from {far_end} have only {length} bytes, too few for their timestamps"
            ))
            .with_guesses(&[NO_RESPONDER])
            .with_fix(CHECK_WHAT_ANSWERS),
            Rejection::Unreadable(BadResponse::Malformed) => {
                fault(format!("responses from {far_end} are malformed"))
                    .with_guesses(&[PARTIAL_RFC6374])
                    .with_fix("try another `rfc6374 message`")
            }
            Rejection::Unreadable(BadResponse::Unexpected) => fault(format!(
                "responses from {far_end} have another message type or way back than was asked for"
            ))
            .with_guesses(&[PARTIAL_RFC6374])
            .with_fix("try another `rfc6374 message` or `mode`"),
            // The U flag also means that the reflector does not know the TLV.
            Rejection::WrongNode => {
                let elsewhere = match doubt {
                    Some(LabelDoubt::EndsAt(owner)) => format!("the labels end at {owner}"),
                    _ => "the labels end at another router".to_owned(),
                };
                fault(format!(
                    "the reflector does not confirm that it is {far_end}"
                ))
                .with_guesses(&[&elsewhere[..], "it lacks RFC 9503"])
                .with_fix(TRACE_THE_LABELS)
            }
            Rejection::NoMicroSessions => fault(format!("replies from {far_end} name no member"))
                .with_guesses(&["it does not support micro-sessions (RFC 9534) on this link"])
                .with_hint("read the bundle's own session, which gives the link's value"),
            Rejection::WrongMember => {
                fault(format!("replies from {far_end} do not keep to this member"))
                    .with_guesses(&["a switch ends the bundle", "it hashes its replies"])
                    .with_hint("read the bundle's own session, which gives the link's value")
            }
            Rejection::ZeroSsid => fault(format!(
                "{far_end} returns no SSID, and the profile has `stamp zero-ssid stop`"
            ))
            .with_fix("remove that line to measure it all the same"),
        }
    }

    /// `None` once the session has failed.
    fn waiting(&self) -> Option<Remark> {
        let is_starting = self.selected().meter.liveness() == Liveness::Starting;
        Some(Remark::warning(match self.setup.profile.mode {
            _ if self.setup.is_unanswered() => "waiting to send the first probe".to_owned(),
            _ if !is_starting => return None,
            mode if mode.is_looped() => "waiting for the first probe to come back".to_owned(),
            _ => format!("waiting for the first reply from {}", self.far_end()),
        }))
    }
}

fn unsent(error: &SendError) -> Remark {
    let remark = Remark::fault(format!("cannot send: {error}"));
    match error {
        SendError::Unresolved => remark
            .with_guesses(&["the link is cut", "the neighbor has another address"])
            .with_fix("see `ip neighbor`"),
        SendError::NoKey => remark.with_fix("add one with `key-chain NAME key N secret TEXT`"),
        SendError::Io(error) if error.kind() == ErrorKind::NetworkUnreachable => {
            remark.with_fix("add a route to the destination")
        }
        _ => remark,
    }
}

/// The far end has said that it is not the destination.
fn misdirected(seen: String, doubt: Option<LabelDoubt>) -> Remark {
    match doubt {
        Some(LabelDoubt::EndsAt(owner)) => {
            Remark::fault(format!("{seen}, and the labels end at {owner}"))
                .with_fix("end them with the destination's Prefix SID")
        }
        _ => Remark::fault(seen).with_fix(TRACE_THE_LABELS),
    }
}

/// The guesses are what makes srpm's own responder send that code.
fn declined(code: Code) -> Remark {
    let remark = Remark::fault(code.to_string());
    let guess = match code {
        Code::ADMINISTRATIVE_BLOCK => "no `responder allow` line there covers this source",
        Code::RESOURCE_UNAVAILABLE => "it has no route for the first of the `return-labels`",
        Code::TEMPORARILY_UNAVAILABLE => "it cannot count this data, or has too many sessions",
        Code::UNSUPPORTED_INTERVAL => return remark.with_fix("raise the profile's `interval`"),
        Code::UNSUPPORTED_CONTROL_CODE => return remark.with_fix("try another `mode`"),
        Code::UNSUPPORTED_DATA_FORMAT => {
            return remark.with_fix("try another `timestamp-format` or `rfc6374 counter-size`");
        }
        _ => return remark.with_hint("look at the responder's counters and log"),
    };
    remark.with_guesses(&[guess]).with_fix(SEE_THE_RESPONDER)
}
