"""On a LAN, each neighbour's Adjacency SIDs share one TLV of 255 bytes with the measured values."""

import errno
import socket

from lab import PM, QUICK_PROFILE, Link, Topology, contains, measure, wait_for
from lab.own_lsps import has_neighbors, lsps_of, originated

ROUTERS = [f"r{number}" for number in range(1, 10)]
TOPOLOGY = Topology(
    Link("r1", "r2", name="direct", metric=50), Link(*ROUTERS, name="lan", ipv4=24, ipv6=64)
)

ALL_METRICS = {"delayUs", "minDelayUs", "maxDelayUs", "variationUs", "lossPercent"}
ENTRY_IS_FULL = "because the link's entry in the LSP is full"


def measure_towards_r2(net):
    r1, r2 = net["r1"], net["r2"]
    r2.configure(f"{PM} responder stamp")
    r1.configure(*QUICK_PROFILE, f"{PM} interface lan peer {r2.interfaces['lan'].ipv4}")


def wait_for_state(net, neighbors, metrics, note):
    def state():
        lines = originated(net["r1"], seen_by=net["r2"])
        notes = net["r1"].measured_interface("lan")["notes"]
        return {
            "neighbors": len({line.split()[-1] for line in lines if "Neighbor-ID" in line}),
            "metrics": set(net.flooded("r1", "lan", seen_by="r2")),
            "note": " ".join(note for note in notes if note.startswith("left out")),
        }

    wait_for(state, {"neighbors": neighbors, "metrics": metrics, "note": note})


def knock(source, destination):
    """A closed port's refusal shows that packets pass both ways."""
    with socket.socket() as client:
        client.bind((source, 0))
        client.settimeout(10)
        return client.connect_ex((destination, 9))


def assert_r1_was_always_reachable(net, capture):
    r1 = net["r1"]
    firsts = [lsp for lsp in lsps_of(r1, capture) if lsp.number == 0]
    assert firsts
    assert all(map(has_neighbors, firsts))
    assert net["r2"].call(knock, net["r2"].node.loopback, r1.node.loopback) == errno.ECONNREFUSED


def test_nine_routers_stay_reachable_and_removal_restores_the_lsp(net):
    r1, r2 = net["r1"], net["r2"]
    before = wait_for(
        lambda: originated(r1, seen_by=r2),
        lambda lines: sum("Lan-Adjacency-SID" in line for line in lines) == 16,
    )
    capture = r2.capture("lan")
    measure_towards_r2(net)
    left_out = f"left out of IS-IS: min/max delay, loss, variation, IPv6 address, {ENTRY_IS_FULL}"
    wait_for_state(net, 8, {"delayUs"}, contains(left_out))
    assert f"Note: {left_out}" in r1.vtysh(f"show {PM} interfaces")
    assert left_out in " ".join(r1.attempt("srpm -N r1 check").stdout.split())
    assert_r1_was_always_reachable(net, capture)

    r1.configure(f"no {PM} interface lan")
    wait_for(lambda: originated(r1, seen_by=r2), before)


def join_lan(router):
    router.ask("isisd", "configure", "interface lan", "no isis passive")


def test_metrics_give_way_as_neighbors_join(net):
    # The designated router, which is the last, stays.
    latecomers = [net["r7"], net["r8"]]
    for router in latecomers:
        router.configure("interface lan", "isis passive", undo=["interface lan", "no isis passive"])
    # isisd gives no SIDs to a neighbour that it remembers as down.
    net["r1"].restart("isisd")
    measure_towards_r2(net)
    wait_for_state(net, 6, ALL_METRICS, "")

    capture = net["r2"].capture("lan")
    join_lan(latecomers[0])
    wait_for_state(net, 7, ALL_METRICS, contains(f"IS-IS: IPv6 address, {ENTRY_IS_FULL}"))
    join_lan(latecomers[1])
    wait_for_state(net, 8, {"delayUs"}, contains("IS-IS: min/max delay, loss, variation"))
    assert_r1_was_always_reachable(net, capture)


def test_another_links_values_do_not_push_the_long_entry_out_of_its_fragment(net):
    r1 = net["r1"]
    measure(net, "direct")
    wait_for(lambda: set(net.flooded("r1", "direct", seen_by="r2")), ALL_METRICS)

    # The LAN's entry ends just within this, and only without the values before it.
    r1.configure("router isis lab", "lsp-mtu 370", undo=["router isis lab", "no lsp-mtu"])
    wait_for(lambda: net.flooded("r1", "direct", seen_by="r2"), {}, seconds=20)
    wait_for(lambda: " ".join(r1.measured_interface("direct")["notes"]), contains("can abort"))


def test_each_topology_has_its_own_room_and_both_levels_share_it(net):
    capture = net["r2"].capture("lan")
    measure_towards_r2(net)
    wait_for_state(net, 8, {"delayUs"}, contains(ENTRY_IS_FULL))

    for router in net.routers:
        router.ask("isisd", "configure", "router isis lab", "topology ipv6-unicast")
    wait_for_state(net, 8, ALL_METRICS, "")
    assert_r1_was_always_reachable(net, capture)

    # With seven neighbours in level 1 too, the entry for IPv6 has 15 SIDs.
    # The designated router goes first. One that resigns can start a storm of purges in isisd.
    for router in reversed(net.routers[:-1]):
        router.ask("isisd", "configure", "router isis lab", "is-type level-1-2")
    wait_for_state(net, 8, {"minDelayUs", "maxDelayUs"}, contains("IS-IS: delay, loss, variation"))
    assert all(len(lsp.content) > 15 for lsp in lsps_of(net["r1"], capture))
    net.wait_for_routes()
