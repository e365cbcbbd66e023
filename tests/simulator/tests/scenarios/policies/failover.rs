//! Which failures move a policy's data, and where to.

use srpm_simulator::{Network, millis, seconds};
use srpm_view::State::{Active, Failed};

use super::two_paths::{
    FAILOVER, ON_PRIMARY, ON_STANDBY, PRIMARY, STANDBY, guard, guarded, network, policy, shown,
    stack, states,
};
use super::{PROTOCOLS, PSID, assert_delivers, give_psid, measure, psid_line};
use crate::links::delay;
use crate::watch::Watch;

const PRIMARY_WITH_PSID: [u32; 3] = [PRIMARY[0], PRIMARY[1], PSID];

#[track_caller]
fn assert_never_moved(net: &mut Network) {
    let shown = shown(net);
    assert_eq!(shown.active_preference, Some(200));
    assert_eq!(shown.last_failover, None);
    let mut log = net.log(1).iter();
    assert_eq!(log.find(|(_, line)| line.contains("data moves")), None);
}

#[test]
fn the_last_path_stays_and_data_takes_the_first_to_be_repaired() {
    let mut net = guarded(&[FAILOVER[0], "failover hold-time 600"]);
    net.cut(ON_PRIMARY);
    net.keeps(millis(490), stack, PRIMARY);
    net.reaches(millis(110), stack, STANDBY);

    net.cut(ON_STANDBY);
    net.keeps(seconds(5), stack, STANDBY);
    assert_eq!(states(&mut net), [Failed; 2]);

    net.mend(ON_PRIMARY);
    // The standby is known to be dead only once the primary is answered steadily.
    net.reaches(millis(250), stack, PRIMARY);
    let suspension = shown(&mut net).candidate_paths.remove(0).suspended;
    assert_eq!(suspension.and_then(|it| it.returns_in_seconds), Some(600));
    assert_delivers(&mut net, &policy());
}

#[test]
fn a_path_that_has_never_answered_is_left_once_another_has_for_the_timeout() {
    const TO_NOBODY: [u32; 2] = [16002, 16099];
    let mut policy = policy();
    policy.candidates.insert(200, TO_NOBODY.into());
    let mut net = network();
    net.cut(ON_STANDBY);
    net.set_policy(1, &policy);
    measure(&mut net, 4, &FAILOVER);
    net.keeps(seconds(5), stack, TO_NOBODY);
    assert_eq!(states(&mut net), [Failed; 2]);
    assert_never_moved(&mut net);

    net.mend(ON_STANDBY);
    net.keeps(seconds(1), stack, TO_NOBODY);
    net.reaches(millis(200), stack, STANDBY);
    assert_delivers(&mut net, &policy);
}

#[test]
fn an_endpoint_whose_engine_restarts_moves_no_data() {
    for protocol in PROTOCOLS {
        let mut net = network();
        // Probes reach the endpoint at different times, as they do over paths of different lengths.
        net.impair_one_way((1, 2), delay(25));
        guard(&mut net, &[FAILOVER[0], "failover hold-time 1", protocol]);
        give_psid(&mut net, 4, &psid_line(&policy(), PSID, ""));
        net.reaches(millis(200), stack, PRIMARY_WITH_PSID);
        net.run(seconds(1));

        for _ in 0..2 {
            net.stop_engine(4);
            net.reaches(millis(700), states, [Failed; 2]);
            assert_delivers(&mut net, &policy());
            net.start_engine(4);
            net.reaches(millis(200), states, [Active; 2]);
            net.keeps(seconds(3), stack, PRIMARY_WITH_PSID);
        }
        assert_never_moved(&mut net);
    }
}

#[test]
fn a_psid_that_the_endpoint_loses_causes_no_failover() {
    let mut net = network();
    // With a round trip longer than the interval, a probe sent only then would be too late.
    net.impair(ON_PRIMARY, delay(150));
    guard(&mut net, &FAILOVER);
    let line = psid_line(&policy(), PSID, "preference 200");
    give_psid(&mut net, 4, &line);
    net.reaches(millis(400), stack, PRIMARY_WITH_PSID);
    net.run(seconds(1));

    net.configure(4, &[format!("no {line}")]);
    net.reaches(millis(700), stack, PRIMARY);
    net.keeps(seconds(5), stack, PRIMARY);
    assert_delivers(&mut net, &policy());
    assert_never_moved(&mut net);
}
