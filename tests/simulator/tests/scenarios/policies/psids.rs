//! Which PSID goes on a policy's data, and when none does.

use srpm_simulator::addresses::{router_v4, router_v6};
use srpm_simulator::{Network, Policy, millis, seconds};
use srpm_view::policies::Traffic;
use srpm_view::psids::PsidView;
use srpm_view::{PsidState, PsidVerdict, State};

use super::{
    PROTOCOLS, PSID, TO_R3, assert_delivers, chain, give_psid, measure, psid_line, session,
};
use crate::links::QUICK;
use crate::watch::Watch;

const WITH_PSID: [u32; 3] = [TO_R3[0], TO_R3[1], PSID];

fn psid(net: &mut Network, router: u8, label: u32) -> PsidView {
    let mut all = net.psids(router).into_iter();
    all.find(|it| it.psid == label).expect("a `psid` line")
}

#[track_caller]
fn assert_says(reason: Option<String>, part: &str) {
    assert!(
        reason.as_ref().is_some_and(|it| it.contains(part)),
        "{reason:?}"
    );
}

#[test]
fn the_most_specific_psid_goes_on_probes_and_data() {
    const LEVELS: [(u32, &str); 3] = [
        (14001, ""),
        (14002, "preference 200"),
        (14003, "preference 200 segment-list-id 1"),
    ];
    let families = [(router_v4(3), 16003, 20), (router_v6(3), 16103, 40)];
    for (protocol, (endpoint, sid, ip_header)) in PROTOCOLS
        .into_iter()
        .flat_map(|protocol| families.map(|family| (protocol, family)))
    {
        let mut net = Network::new(1, &[(1, 2), (2, 3)]);
        let policy = Policy::new(1, endpoint, &[(200, &[sid]), (100, &[sid - 1, sid])]);
        net.set_policy(1, &policy);
        measure(&mut net, 3, &[protocol]);
        let probed_with = |net: &mut Network, preference| {
            let session = session(net, &policy, preference);
            session.psid.zip(session.psid_state)
        };
        let counts = Some(Traffic {
            packets: 100,
            bytes: 100 * (ip_header + 8 + 100),
        });

        for (label, level) in LEVELS {
            give_psid(&mut net, 3, &psid_line(&policy, label, level));
            net.reaches(millis(200), |it| it.data_stack(1, &policy), [sid, label]);
            let answered = Some((label, PsidVerdict::Answered));
            assert_eq!(probed_with(&mut net, 200), answered);
            assert_delivers(&mut net, &policy);
            let [headend, endpoint] = [1, 3].map(|router| psid(&mut net, router, label));
            assert_eq!((headend.state, headend.sent), (PsidState::Pushed, counts));
            assert_eq!(endpoint.state, PsidState::Installed);
            assert_eq!(endpoint.received, counts);
        }
        let answered = Some((14001, PsidVerdict::Answered));
        assert_eq!(probed_with(&mut net, 100), answered);
        assert_eq!(
            LEVELS.map(|(label, _)| psid(&mut net, 1, label).state),
            [PsidState::Standby, PsidState::Unused, PsidState::Pushed]
        );
    }
}

#[test]
fn a_psid_is_withheld_whenever_the_endpoint_does_not_know_it() {
    const WHY: &str = "192.0.2.3 lacks the same `psid` line";
    for protocol in PROTOCOLS {
        let (mut net, policy) = chain(&[(100, &TO_R3)]);
        let stack = |net: &mut Network| net.data_stack(1, &policy);
        let lost = |net: &mut Network| Some(session(net, &policy, 100).direct_loss?.forward?.lost);
        let line = psid_line(&policy, PSID, "");
        measure(&mut net, 3, &[protocol, "loss direct"]);
        net.configure(1, &[&line]);

        for _ in ["from the start", "after it has worked"] {
            net.reaches(millis(650), stack, TO_R3);
            net.keeps(seconds(3), stack, TO_R3);
            let unanswered = session(&mut net, &policy, 100);
            assert_eq!(unanswered.state, State::Active);
            assert_eq!(unanswered.psid_state, Some(PsidVerdict::Unanswered));
            assert_eq!(unanswered.direct_loss, None);
            assert_says(unanswered.reason, WHY);
            let withheld = psid(&mut net, 1, PSID);
            assert_eq!(withheld.state, PsidState::Withheld);
            assert_says(withheld.reason, WHY);
            assert_delivers(&mut net, &policy);

            net.configure(3, &[&line]);
            net.reaches(millis(200), stack, WITH_PSID);
            assert_delivers(&mut net, &policy);
            let healed = session(&mut net, &policy, 100);
            assert_eq!(healed.psid_state, Some(PsidVerdict::Answered));
            assert_eq!(healed.reason, None);
            // A responder that did not count is asked again within five seconds.
            net.reaches(seconds(5), lost, Some(0));
            net.configure(3, &[format!("no {line}")]);
        }
    }
}

#[test]
fn without_a_responder_data_arrives_and_the_session_says_so() {
    for protocol in PROTOCOLS {
        let (mut net, policy) = chain(&[(100, &TO_R3)]);
        net.set_profile(1, &[&QUICK[..], &[protocol]].concat());
        net.configure(1, &["policy all", &psid_line(&policy, PSID, "")]);
        net.keeps(seconds(5), |it| it.data_stack(1, &policy), TO_R3);
        let session = session(&mut net, &policy, 100);
        assert_eq!(session.state, State::Failed);
        assert_says(session.reason, "responder");
        assert_eq!(psid(&mut net, 1, PSID).state, PsidState::Withheld);
        assert_delivers(&mut net, &policy);
    }
}

#[test]
fn a_forced_psid_is_pushed_though_the_endpoint_does_not_know_it() {
    let (mut net, policy) = chain(&[(100, &TO_R3)]);
    let stack = |net: &mut Network| net.data_stack(1, &policy);
    measure(&mut net, 3, &["protocol rfc6374"]);
    net.configure(1, &[psid_line(&policy, PSID, "force")]);
    net.reaches(millis(100), stack, WITH_PSID);
    net.keeps(seconds(5), stack, WITH_PSID);
    let verdict = session(&mut net, &policy, 100).psid_state;
    assert_eq!(verdict, Some(PsidVerdict::Unanswered));
    assert_eq!(psid(&mut net, 1, PSID).state, PsidState::Pushed);
}

#[test]
fn a_psid_that_no_session_tests_is_pushed_as_configured() {
    let (mut net, policy) = chain(&[(100, &TO_R3)]);
    let stack = |net: &mut Network| net.data_stack(1, &policy);
    net.configure(1, &[psid_line(&policy, PSID, "")]);
    net.reaches(millis(100), stack, WITH_PSID);

    measure(&mut net, 3, &["protocol rfc6374"]);
    net.reaches(millis(300), stack, TO_R3);
    net.keeps(seconds(3), stack, TO_R3);

    net.configure(1, &["no policy all"]);
    net.reaches(millis(100), stack, WITH_PSID);
}
