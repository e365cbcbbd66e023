//! The loss of a policy's data while one of its paths is cut.

use srpm_simulator::{Data, Impairment, Network, Outages, millis, seconds};
use srpm_view::State::{Active, Failed, Idle};

use super::two_paths::{
    FAILOVER, ON_PRIMARY, PRIMARY, STANDBY, guarded, policy, shown, stack, states,
};
use super::{PSID, TO_R3, chain, give_psid, measure, psid_line, send_data, session};
use crate::links::delay;
use crate::watch::Watch;

const METHODS: [[&str; 2]; 3] = [
    ["protocol stamp", "loss direct"],
    ["protocol rfc6374", "loss direct"],
    ["protocol rfc6374", "loss direct alternate-marking"],
];
const ONE_PSID: &[&str] = &[""];
const OWN_PSIDS: &[&str] = &["preference 200", "preference 100"];

fn counting(settings: &[&str], psids: &[&str]) -> Network {
    let mut net = guarded(settings);
    for (label, scope) in (PSID..).zip(psids) {
        give_psid(&mut net, 4, &psid_line(&policy(), label, scope));
    }
    net.run(seconds(4));
    net
}

fn path(net: &mut Network) -> Vec<u32> {
    stack(net)[..2].to_vec()
}

/// Sent, received and lost.
fn of_policy(net: &mut Network) -> Option<[u64; 3]> {
    shown(net).data.map(|it| [it.sent, it.received, it.lost])
}

fn lost_on(net: &mut Network, preference: u32) -> Option<u64> {
    Some(session(net, &policy(), preference).forward_data()?.lost)
}

fn lost_in_history(net: &mut Network, preference: u32) -> u64 {
    let windows = net.history(1, &policy().session(preference)).windows;
    windows
        .iter()
        .filter_map(|it| it.data_lost)
        .map(u64::from)
        .sum()
}

#[test]
fn the_loss_of_a_failover_is_exact_while_the_cut_lasts() {
    for (method, psids) in METHODS
        .iter()
        .flat_map(|it| [(it, ONE_PSID), (it, OWN_PSIDS)])
    {
        let mut net = counting(&[&FAILOVER[..], method].concat(), psids);
        let stream = net.start_data(&Data::by_policy(1, &policy()));
        net.run(millis(200));
        net.cut(ON_PRIMARY);
        net.reaches(seconds(1), path, STANDBY);
        net.run(seconds(4));
        let (lost, case) = (net.data_totals(stream).lost(), (method, psids));
        net.stop_data(stream);
        net.run(seconds(4));
        let truth = net.data_totals(stream);
        assert!(truth.lost() > 40 && truth.lost() <= lost, "{truth:?}");
        let expected = Some([truth.sent, truth.received, truth.lost()]);
        assert_eq!(states(&mut net), [Failed, Active]);
        assert_eq!(of_policy(&mut net), expected, "{case:?}");
        assert_eq!(lost_on(&mut net, 200), Some(truth.lost()), "{case:?}");
        assert_eq!(lost_on(&mut net, 100), Some(0), "{case:?}");
        assert_eq!(lost_in_history(&mut net, 200), truth.lost(), "{case:?}");

        net.mend(ON_PRIMARY);
        net.keeps(seconds(5), of_policy, expected);
        assert_eq!(path(&mut net), PRIMARY);
    }
}

#[test]
fn without_failover_the_loss_grows_as_the_data_is_sent() {
    for method in METHODS {
        let mut net = counting(&method, ONE_PSID);
        net.cut(ON_PRIMARY);
        for lost in [100, 200] {
            assert_eq!(send_data(&mut net, &policy()).lost(), 100);
            net.reaches(seconds(4), of_policy, Some([lost, 0, lost]));
        }
    }
}

#[test]
fn a_move_between_working_paths_loses_nothing() {
    for method in METHODS {
        let bounds = [
            "anomaly delay upper 60000 lower 40000",
            "failover on-anomaly",
        ];
        let mut net = counting(&[&FAILOVER[..], &method, &bounds].concat(), ONE_PSID);
        let stream = net.start_data(&Data::by_policy(1, &policy()));
        net.impair(ON_PRIMARY, delay(200));
        net.reaches(seconds(3), path, STANDBY);
        net.run(seconds(3));
        net.impair(ON_PRIMARY, delay(1));
        net.reaches(seconds(6), path, PRIMARY);
        net.stop_data(stream);
        net.run(seconds(4));
        let sent = net.data_totals(stream).sent;
        assert_eq!(of_policy(&mut net), Some([sent, sent, 0]), "{method:?}");
    }
}

#[test]
fn a_path_that_loses_its_route_or_is_removed_keeps_its_share() {
    for (method, psids) in METHODS
        .iter()
        .flat_map(|it| [(it, ONE_PSID), (it, OWN_PSIDS)])
    {
        let mut net = counting(&[&FAILOVER[..], method].concat(), psids);
        let stream = net.start_data(&Data::by_policy(1, &policy()));
        net.run(millis(200));
        net.cut(ON_PRIMARY);
        net.run(millis(205));
        net.stop_data(stream);
        for link in [ON_PRIMARY, (1, 2)] {
            net.set_link_up(link, false);
        }
        net.run(seconds(5));
        let (truth, case) = (net.data_totals(stream), (method, psids));
        let expected = Some([truth.sent, truth.received, truth.lost()]);
        assert!(truth.lost() >= 20);
        assert_eq!(states(&mut net), [Idle, Active]);
        assert_eq!(of_policy(&mut net), expected, "{case:?}");
        assert_eq!(lost_in_history(&mut net, 200), truth.lost(), "{case:?}");

        let mut standby_alone = policy();
        standby_alone.candidates.remove(&200);
        net.set_policy(1, &standby_alone);
        net.keeps(seconds(3), of_policy, expected);
    }
}

#[test]
fn a_cut_within_one_window_is_in_the_history() {
    for method in &METHODS[..2] {
        let (mut net, policy) = chain(&[(100, &TO_R3)]);
        measure(&mut net, 3, &[&method[..], &["window 30"]].concat());
        give_psid(&mut net, 3, &psid_line(&policy, PSID, ""));
        net.run(seconds(2));
        net.cut((2, 3));
        assert_eq!(send_data(&mut net, &policy).lost(), 100);
        net.run(millis(3800));
        net.mend((2, 3));
        net.run(seconds(3));
        let [window] = net
            .history(1, &policy.session(100))
            .windows
            .try_into()
            .unwrap();
        let seen = (window.interrupted, window.lost, window.data_lost);
        assert_eq!(seen, (Some(true), 100, Some(100)), "{method:?}");
    }
}

#[test]
fn outages_that_recur_count_as_loss() {
    for mode in ["mode two-way", "mode loopback", "mode one-way"] {
        let (mut net, _) = chain(&[(100, &TO_R3)]);
        let settings = [
            "window 32",
            "liveness multiplier 3",
            "anomaly loss upper 1 lower 0.5",
        ];
        measure(&mut net, 3, &[&settings[..], &[mode]].concat());
        net.set_profile(3, &[&["interval 100"], &settings[..]].concat());
        let outages = Some(Outages {
            every: seconds(8),
            lasting: seconds(2),
        });
        net.impair_one_way(
            (2, 3),
            Impairment {
                outages,
                ..delay(1)
            },
        );
        net.run(seconds(120));
        let results_at = if mode == "mode one-way" { 3 } else { 1 };
        let [session] = net.sessions(results_at).try_into().unwrap();
        let percent = session.results.main_loss().and_then(|it| it.percent);
        assert!(
            percent.is_some_and(|it| (it - 25.0).abs() < 1.0),
            "{session}"
        );
        assert_eq!(session.loss_anomalous, Some(true));
    }
}
