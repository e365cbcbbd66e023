//! `show performance-measurement topology`.

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Impairment, Network, Policy, millis, seconds};
use srpm_view::topology::{TopologyView, Unanswerable};

use super::{DIAMOND, diamond, spoil};

/// All links but the first are measured. The IGP avoids r3, which is the faster way.
fn measured() -> Network {
    let mut net = diamond();
    for &link in &DIAMOND[1..] {
        net.measure(link, &crate::links::QUICK);
    }
    net.set_metric((2, 3), 50);
    net.run(seconds(5));
    net.converge();
    net
}

#[test]
fn the_worst_link_comes_first_and_one_that_is_not_measured_has_no_figures() {
    let mut net = measured();
    spoil(&mut net, 2, 20.0);
    net.impair((3, 5), Impairment::delay(millis(30)));
    net.set_profile(5, &["anomaly delay upper 20000 lower 10000"]);
    net.run(seconds(60));
    net.converge();
    let Ok(TopologyView::Network(network)) = net.topology(1, "") else {
        panic!()
    };
    let order = Vec::from_iter(
        network
            .links
            .iter()
            .map(|it| format!("{}>{}", it.from, it.to)),
    );
    assert_eq!(order[..3], ["r5>r3", "r2>r3", "r3>r5"]);
    let [anomalous, lossy, .., own, _] = &network.links[..] else {
        panic!()
    };
    assert_eq!(
        (anomalous.anomalous, anomalous.delay_us),
        (true, Some(30_000))
    );
    assert!(
        (15.0..25.0).contains(&lossy.loss_percent.unwrap()),
        "{lossy:?}"
    );
    assert_eq!(
        (own.igp_cost, own.delay_us, own.loss_percent),
        (Some(10), None, None)
    );
    assert!(
        network
            .to_string()
            .contains("r5    r3  10.0.3.2  ANOMALOUS"),
        "{network}"
    );
}

#[test]
fn the_igps_path_stands_beside_the_fastest() {
    let mut net = measured();
    let Ok(TopologyView::Paths(paths)) = net.topology(2, "to 192.0.2.5") else {
        panic!()
    };
    let sums = [&paths.igp_path, paths.fastest_path.as_ref().unwrap()];
    let sums = sums.map(|it| (&it.links[0].to[..], it.igp_cost, it.delay_us));
    assert_eq!(
        sums,
        [("r4", Some(20), Some(9000)), ("r3", Some(60), Some(5000))]
    );
    assert!(paths.to_string().contains("saves 4000 us"), "{paths}");

    let Ok(TopologyView::Paths(paths)) = net.topology(1, "to 10.0.5.2") else {
        panic!()
    };
    let igp = &paths.igp_path;
    assert_eq!(
        (igp.links.len(), igp.delay_us, &paths.fastest_path),
        (3, None, &None)
    );
    assert!(matches!(
        net.topology(1, "to 203.0.113.1"),
        Err(Unanswerable::NoRoute(_))
    ));
}

#[test]
fn a_policys_path_has_each_of_its_branches() {
    let mut net = diamond();
    net.set_policy(1, &Policy::new(7, router_v4(5), &[(100, &[16005])]));
    net.run(seconds(1));
    let Ok(TopologyView::Policy(path)) = net.topology(1, "policy color 7 endpoint 192.0.2.5")
    else {
        panic!()
    };
    assert_eq!((path.preference, path.links.len()), (100, 5));
}
