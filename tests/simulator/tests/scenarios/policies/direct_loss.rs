//! Which session reports the loss of a policy's data.

use srpm_simulator::{Network, millis, seconds};
use srpm_view::State;

use super::two_paths::{ON_PRIMARY, ON_STANDBY, PRIMARY, STANDBY, guarded, policy, stack};
use super::{PSID, give_psid, psid_line, send_data, session};
use crate::links::{delay, lossy};
use crate::watch::Watch;

/// Sent, received and lost.
fn counted(net: &mut Network, preference: u32) -> Option<[u64; 3]> {
    let forward = session(net, &policy(), preference).direct_loss?.forward?;
    Some([forward.sent, forward.received, forward.lost])
}

fn lose_data(net: &mut Network, link: (u8, u8), percent: u64) {
    net.impair_one_way(link, lossy(1, percent));
    assert_eq!(send_data(net, &policy()).lost(), percent);
    net.impair_one_way(link, delay(1));
    net.run(seconds(2));
}

#[test]
fn the_active_path_reports_a_shared_psid() {
    let mut net = guarded(&["protocol rfc6374", "loss direct"]);
    give_psid(&mut net, 4, &psid_line(&policy(), PSID, ""));
    net.reaches(millis(200), stack, [PRIMARY[0], PRIMARY[1], PSID]);
    net.reaches(millis(100), |it| counted(it, 200), Some([0; 3]));
    lose_data(&mut net, ON_PRIMARY, 10);
    assert_eq!(counted(&mut net, 200), Some([100, 90, 10]));
    let standby = session(&mut net, &policy(), 100);
    assert_eq!((standby.state, standby.direct_loss), (State::Active, None));
    assert!(standby.notes[0].contains("the active path reports"));

    let mut standby_alone = policy();
    standby_alone.candidates.remove(&200);
    net.set_policy(1, &standby_alone);
    net.reaches(millis(100), stack, [STANDBY[0], STANDBY[1], PSID]);
    net.reaches(millis(200), |it| counted(it, 100), Some([0; 3]));
    lose_data(&mut net, ON_STANDBY, 15);
    assert_eq!(counted(&mut net, 100), Some([100, 85, 15]));
}
