//! The loss of data is counted to the packet.

use proptest::prelude::*;
use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Data, DataTotals, Impairment, Network, Policy, micros, millis, seconds};

use super::{LINK, cases, pair, protocol};

/// Sends the data over a link that is impaired meanwhile, and waits until all is counted.
fn send(
    net: &mut Network,
    data: &Data,
    link: (u8, u8),
    clean: Impairment,
    impaired: Impairment,
) -> DataTotals {
    net.run(seconds(3));
    net.impair_one_way(link, impaired);
    let stream = net.start_data(data);
    net.run(seconds(6));
    net.stop_data(stream);
    net.impair_one_way(link, clean);
    net.run(seconds(4));
    net.data_totals(stream)
}

fn counted(net: &mut Network, session: &str) -> (DataTotals, u64) {
    let session = net.session(1, session);
    let forward = session.direct_loss.as_ref().and_then(|it| it.forward);
    let forward = forward.unwrap_or_else(|| panic!("nothing is counted: {session:?}"));
    (
        DataTotals {
            sent: forward.sent,
            received: forward.received,
        },
        forward.lost,
    )
}

/// From r1 by r2 to r3, with a PSID.
fn measured_policy(seed: u64, settings: &[&str]) -> (Network, Policy) {
    let mut net = Network::new(seed, &[(1, 2), (2, 3)]);
    let policy = Policy::new(10, router_v4(3), &[(100, &[16002, 16003])]);
    let psid = "psid 14001 headend 192.0.2.1 color 10 endpoint 192.0.2.3";
    net.configure(3, &[psid, "responder stamp", "responder rfc6374"]);
    net.set_policy(1, &policy);
    net.set_profile(
        1,
        &[
            &["interval 100", "window 1", "liveness multiplier 20"],
            settings,
        ]
        .concat(),
    );
    net.configure(1, &[psid, "policy all"]);
    (net, policy)
}

proptest! {
    #![proptest_config(cases(32))]

    #[test]
    fn a_link_counts_its_data_exactly(
        pair in pair(50_000),
        loss_percent in 0.0..30.0,
        burst_length in prop::option::of(1.0..10.0),
    ) {
        let mut net = pair.start(&["loss direct", "interval 100", "window 1"]);
        net.configure(2, &["profile default mode one-way", "interface r1-r2"]);
        let clean = Impairment::delay(micros(pair.delays_us[0]));
        let lossy = Impairment { burst_length, ..clean.with_loss(loss_percent).with_jitter(millis(3)) };
        let real = send(&mut net, &Data::routed(1, router_v4(2)), LINK, clean, lossy);
        prop_assert_eq!(counted(&mut net, "link-r1-r2"), (real, real.lost()));
    }

    #[test]
    fn a_policy_counts_its_data_exactly_wherever_it_is_lost(
        seed: u64,
        protocol in protocol(),
        link in prop_oneof![Just((1, 2)), Just((2, 3))],
        loss_percent in 0.0..30.0,
    ) {
        let (mut net, policy) = measured_policy(seed, &[protocol, "loss direct"]);
        let clean = Impairment::default();
        let real = send(&mut net, &Data::by_policy(1, &policy), link, clean, clean.with_loss(loss_percent));
        prop_assert_eq!(net.data_stack(1, &policy), [16002, 16003, 14001]);
        prop_assert_eq!(counted(&mut net, &policy.session(100)), (real, real.lost()));
    }

    #[test]
    fn with_marking_reordered_data_is_never_shown_as_lost(seed: u64, reordering in 1.0..40.0) {
        let (mut net, policy) = measured_policy(seed, &["protocol rfc6374", "loss direct alternate-marking"]);
        let clean = Impairment::default();
        let real = send(&mut net, &Data::by_policy(1, &policy), (2, 3), clean, clean.with_reordering(reordering, millis(25)));
        prop_assert_eq!(counted(&mut net, &policy.session(100)), (real, 0));
        let windows = net.history(1, &policy.session(100)).windows;
        let losses = Vec::from_iter(windows.iter().filter_map(|it| it.direct_loss_percent));
        prop_assert!(losses.len() >= 5 && losses.iter().all(|&it| it == 0.0), "{losses:?}");
    }
}
