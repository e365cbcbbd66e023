use std::collections::BTreeSet;
use std::net::IpAddr;
use std::time::Duration;

use srpm_dataplane::{Address, Change, IfIndex, NeighbourState, Netlink, Topology};

use crate::lab::{FAR_MAC, Lab, NEAR, batch, ip, is_pending, soon, sysctl};

fn address(text: &str) -> IpAddr {
    text.parse().unwrap()
}

/// Returns all that changed on the way.
async fn until(netlink: &mut Netlink, holds: impl Fn(&Topology) -> bool) -> Change {
    let mut all = Change::default();
    while !holds(netlink.topology()) {
        let change = soon(netlink.changed()).await;
        all.interfaces |= change.interfaces;
        all.neighbours |= change.neighbours;
        all.gateways |= change.gateways;
    }
    all
}

fn state(topology: &Topology, neighbour: &str) -> Option<NeighbourState> {
    Some(topology.neighbour(NEAR, address(neighbour))?.state)
}

#[tokio::test]
async fn interfaces_are_loaded_and_followed() {
    let lab = Lab::new();
    let mut netlink = Netlink::open().unwrap();
    let near = netlink.topology().interface_named("near").unwrap();
    assert!(near.up && !near.loopback && !near.point_to_point && !near.no_arp);
    assert_eq!(
        (near.index, near.mtu, near.addresses.len()),
        (NEAR, 1500, 3)
    );
    assert!(netlink.topology().interface_named("lo").unwrap().loopback);

    lab.far(|| ip("link set far down"));
    let change = until(&mut netlink, |now| !now.interface(NEAR).unwrap().up).await;
    assert!(change.interfaces);

    ip("link add bridge type bridge
        link set near master bridge
        link set near nomaster
        link set near down
        link set near name renamed mtu 1400");
    let renamed = |now: &Topology| {
        now.interface_named("renamed")
            .is_some_and(|it| it.mtu == 1400)
    };
    until(&mut netlink, renamed).await;
    assert!(netlink.topology().interface_named("near").is_none());
    assert!(netlink.topology().is_local(address("192.0.2.1")));

    ip("link delete renamed");
    until(&mut netlink, |now| now.interface(NEAR).is_none()).await;
    assert!(!netlink.topology().is_local(address("192.0.2.1")));
}

#[tokio::test]
async fn addresses_have_their_peers_and_count_only_when_ready() {
    let _lab = Lab::new();
    sysctl("ipv6/conf/near/dad_transmits", "100");
    let mut netlink = Netlink::open().unwrap();
    ip("address add 2001:db8::2/64 dev near
        address add 2001:db8::7/64 dev near
        address add 198.51.100.1 peer 198.51.100.9/32 dev near
        address add 2001:db8:1::1 peer 2001:db8:1::9/128 dev near nodad
        address delete 192.0.2.1/24 dev near");
    until(&mut netlink, |now| {
        !now.is_local(address("192.0.2.1")) && now.is_local(address("2001:db8:1::1"))
    })
    .await;
    for topology in [netlink.topology(), Netlink::open().unwrap().topology()] {
        for (local, peer) in [
            ("198.51.100.1", "198.51.100.9"),
            ("2001:db8:1::1", "2001:db8:1::9"),
        ] {
            let expected = Address {
                local: address(local).into(),
                peer: Some(address(peer)),
            };
            assert!(
                topology
                    .interface(NEAR)
                    .unwrap()
                    .addresses
                    .contains(&expected)
            );
            assert!(!topology.is_local(address(peer)));
        }
        assert!(!topology.is_local(address("2001:db8::2")), "a duplicate");
        assert!(!topology.is_local(address("2001:db8::7")), "tentative");
    }
}

#[tokio::test]
async fn resolving_learns_a_neighbour_and_confirms_a_stale_one() {
    let _lab = Lab::new();
    sysctl("ipv4/neigh/near/delay_first_probe_time", "0");
    sysctl("ipv6/neigh/near/delay_first_probe_time", "0");
    let mut netlink = Netlink::open().unwrap();
    for far in ["192.0.2.2", "2001:db8::2"] {
        let confirmed = |now: &Topology| state(now, far) == Some(NeighbourState::Confirmed);
        netlink.resolve(NEAR, address(far));
        assert!(until(&mut netlink, confirmed).await.neighbours);
        let neighbour = netlink.topology().neighbour(NEAR, address(far)).unwrap();
        assert_eq!(neighbour.hardware, FAR_MAC.into());

        ip(&format!("neighbour change {far} dev near nud stale"));
        let change = until(&mut netlink, |now| {
            state(now, far) == Some(NeighbourState::Usable)
        })
        .await;
        assert!(!change.interfaces);
        netlink.resolve(NEAR, address(far));
        until(&mut netlink, confirmed).await;

        ip(&format!("neighbour delete {far} dev near"));
        until(&mut netlink, |now| state(now, far).is_none()).await;
    }
}

#[tokio::test]
async fn resolving_leaves_static_entries_alone_even_before_the_mirror_has_them() {
    let _lab = Lab::new();
    let mut netlink = Netlink::open().unwrap();
    ip(
        "neighbour add 192.0.2.7 lladdr 02:00:00:00:00:07 dev near nud permanent
        neighbour add 192.0.2.8 lladdr 02:00:00:00:00:08 dev near nud stale extern_learn",
    );
    let entries = || ip("neighbour show 192.0.2.7\nneighbour show 192.0.2.8");
    let before = entries();
    for neighbour in ["192.0.2.7", "192.0.2.8", "192.0.2.2"] {
        netlink.resolve(NEAR, address(neighbour));
    }
    until(&mut netlink, |now| state(now, "192.0.2.2").is_some()).await;
    assert_eq!(entries(), before);
}

#[tokio::test]
async fn soliciting_finds_a_link_local_router_even_if_it_knows_us_already() {
    for knows_us in [false, true] {
        let lab = Lab::new();
        ip("link set near address 02:00:00:00:00:01");
        lab.far(|| {
            sysctl("ipv6/conf/far/forwarding", "1");
            if knows_us {
                ip("neighbour add fe80::1 lladdr 02:00:00:00:00:01 dev far");
            }
        });
        let mut netlink = Netlink::open().unwrap();
        netlink.solicit_link_local(NEAR);
        until(&mut netlink, |now| {
            now.neighbours(NEAR).any(|found| found.router)
        })
        .await;
        let found = netlink
            .topology()
            .neighbours(NEAR)
            .map(|found| found.address);
        assert_eq!(found.collect::<Vec<_>>(), [address("fe80::2")]);
    }
}

#[tokio::test]
async fn gateways_come_from_every_kind_of_route_through_the_interface() {
    for compatible in ["1", "0"] {
        let lab = Lab::new();
        lab.add_link("other", IfIndex(21), "beyond", IfIndex(22));
        sysctl("ipv4/nexthop_compat_mode", compatible);
        ip("address add 198.51.100.1/24 dev other
            route add 10.0.1.0/24 via 192.0.2.3
            route add 10.0.2.0/24 via 192.0.2.3
            route add 10.0.3.0/24 nexthop via 198.51.100.2 nexthop via 192.0.2.4
            nexthop add id 1 via 192.0.2.5 dev near
            nexthop add id 2 via 198.51.100.3 dev other
            nexthop add id 3 group 1/2
            route add 10.0.4.0/24 nhid 3
            route add 10.0.5.0/24 via inet6 fe80::6 dev near table 7
            route add 2001:db8:5::/64 nexthop via fe80::9 dev other nexthop via fe80::7 dev near");
        let mut netlink = Netlink::open().unwrap();
        netlink.find_gateways([NEAR]);
        assert!(
            until(&mut netlink, |now| !now.gateways(NEAR).is_empty())
                .await
                .gateways
        );
        let expected = ["192.0.2.3", "192.0.2.4", "192.0.2.5", "fe80::6", "fe80::7"];
        assert_eq!(netlink.topology().gateways(NEAR), expected.map(address));

        ip("route delete 10.0.3.0/24");
        netlink.find_gateways([NEAR]);
        until(&mut netlink, |now| now.gateways(NEAR).len() == 4).await;
    }
}

#[tokio::test]
async fn a_large_table_hides_no_gateway() {
    let lab = Lab::new();
    let other = IfIndex(21);
    lab.add_link("other", other, "beyond", IfIndex(22));
    let route = |n| format!("route add 10.0.{}.{} via 192.0.2.3\n", n / 256, n % 256);
    ip(&(0..6000).map(route).collect::<String>());
    ip("route add 10.8.0.0/16 via 192.0.2.4
        route add 10.9.0.0/16 via 198.51.100.2 dev other onlink");
    let mut netlink = Netlink::open().unwrap();
    netlink.find_gateways([NEAR, other]);
    until(&mut netlink, |now| {
        now.gateways(other) == [address("198.51.100.2")]
    })
    .await;
    let expected = ["192.0.2.3", "192.0.2.4"].map(address);
    assert_eq!(netlink.topology().gateways(NEAR), expected);
}

async fn follow_until(netlink: &mut Netlink, links: &BTreeSet<IfIndex>, gateways: &[&str]) {
    let expected = Vec::from_iter(gateways.iter().copied().map(address));
    soon(async {
        while netlink.topology().gateways(NEAR) != expected {
            netlink.follow_gateways(links);
            let _ = tokio::time::timeout(Duration::from_millis(10), netlink.changed()).await;
        }
    })
    .await;
}

/// In all the netlink sockets of the namespace.
fn bytes_waiting() -> u64 {
    let sockets = std::fs::read_to_string("/proc/thread-self/net/netlink").unwrap();
    let waiting = |line: &str| line.split_whitespace().nth(4)?.parse::<u64>().ok();
    sockets.lines().filter_map(waiting).sum()
}

#[tokio::test]
async fn every_kind_of_new_route_through_a_followed_link_is_noticed() {
    // Few links and many are read in different ways, and so many leave no room for a full filter.
    for (compatible, others) in [("1", 0), ("0", 20), ("1", 600)] {
        let lab = Lab::new();
        lab.add_link("other", IfIndex(21), "beyond", IfIndex(22));
        sysctl("ipv4/nexthop_compat_mode", compatible);
        ip("address add 198.51.100.1/24 dev other
            route add 10.0.1.0/24 via 192.0.2.3");
        let links = (1..=others).map(|nth| IfIndex(100 * nth)).chain([NEAR]);
        let (links, mut netlink) = (links.collect(), Netlink::open().unwrap());
        let mut expected = vec!["192.0.2.3"];
        follow_until(&mut netlink, &links, &expected).await;
        for (gateway, lines) in [
            (
                "fe80::6",
                "route add 10.0.2.0/24 via inet6 fe80::6 dev near table 7",
            ),
            (
                "192.0.2.4",
                "route replace 10.0.1.0/24 nexthop via 198.51.100.2 nexthop via 192.0.2.4",
            ),
            (
                "192.0.2.5",
                "route delete 10.0.1.0/24\nnexthop add id 1 via 192.0.2.5 dev near\nroute add 10.0.1.0/24 nhid 1",
            ),
            (
                "fe80::7",
                "route delete 10.0.2.0/24 table 7\nroute add 2001:db8:5::/64 nexthop via fe80::9 dev other nexthop via fe80::7 dev near",
            ),
        ] {
            ip(lines);
            expected.retain(|known| known.contains(':') != gateway.contains(':'));
            expected.push(gateway);
            expected.sort_unstable();
            follow_until(&mut netlink, &links, &expected).await;
        }
    }
}

#[tokio::test]
async fn routes_over_other_links_and_a_bridges_entries_never_leave_the_kernel() {
    let lab = Lab::new();
    lab.add_link("other", IfIndex(21), "beyond", IfIndex(22));
    lab.add_link("port", IfIndex(31), "host", IfIndex(32));
    ip("address add 198.51.100.1/24 dev other
        link add bridge type bridge
        link set port master bridge
        route add 10.0.1.0/24 via 192.0.2.3");
    let links = (40..240).map(IfIndex).chain([NEAR]).collect();
    let mut netlink = Netlink::open().unwrap();
    follow_until(&mut netlink, &links, &["192.0.2.3"]).await;

    // A late event of the new links may spoil one try.
    let mut waiting = Vec::new();
    while waiting.last() != Some(&0) {
        assert!(waiting.len() < 5, "{waiting:?} bytes of events");
        let _ = tokio::time::timeout(Duration::from_millis(10), netlink.changed()).await;
        let n = waiting.len();
        ip(&format!(
            "route add 10.1.{n}.0/24 via 198.51.100.2
            route add 10.2.{n}.0/24 nexthop via 198.51.100.2 nexthop via 198.51.100.3
            route add fd0{n}::/64 nexthop via fe80::8 dev other nexthop via fe80::9 dev other
            route add blackhole 10.3.{n}.0/24
            route delete 10.1.{n}.0/24"
        ));
        batch(
            "bridge",
            &format!("fdb add 2:0:0:0:1:{n} dev port master static"),
        );
        waiting.push(bytes_waiting());
    }
    ip("route add 10.4.0.0/24 nexthop via 198.51.100.2 nexthop via 192.0.2.3");
    assert_ne!(bytes_waiting(), 0);
}

#[tokio::test]
async fn the_mirror_recovers_from_lost_events() {
    let _lab = Lab::new();
    let mut netlink = Netlink::open().unwrap();
    assert!(is_pending(netlink.changed()).await);
    ip("address add 198.51.100.1/24 dev near");
    let entry = |n| {
        format!(
            "neighbour replace 192.0.2.7 lladdr 2:0:0:0:0:{} dev near\n",
            n % 2
        )
    };
    ip(&(0..40_000).map(entry).collect::<String>());
    ip("address delete 198.51.100.1/24 dev near
        address add 203.0.113.1/24 dev near");
    let sockets = std::fs::read_to_string("/proc/thread-self/net/netlink").unwrap();
    let mut drops = sockets
        .lines()
        .skip(1)
        .map(|line| line.split_whitespace().nth(8));
    assert!(drops.any(|count| count != Some("0")), "nothing overflowed");

    until(&mut netlink, |now| now.is_local(address("203.0.113.1"))).await;
    ip("address add 203.0.113.2/24 dev near");
    until(&mut netlink, |now| now.is_local(address("203.0.113.2"))).await;
    assert!(!netlink.topology().is_local(address("198.51.100.1")));
}
