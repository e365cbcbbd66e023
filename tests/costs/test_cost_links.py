"""Costs on parallel links, on a LAN, and towards a far end that runs nothing of ours."""

from functools import partial

from lab import PM, Link, Topology, between, contains, near, wait_for
from lab.routing import cost_in_igp, round_trip_ms, route_by_cost

TOPOLOGY = Topology(
    Link("r1", "r2", name="one", delay_ms=5),
    Link("r1", "r2", name="two", delay_ms=5),
    Link("r2", "r3", "r4", name="lan", delay_ms=2, ipv4=24),
    segment_routing=False,
)


def test_parallel_links_share_traffic_while_they_are_equal(net):
    r1, r2 = net["r1"], net["r2"]

    def ways():
        words = r1.run(f"ip route show {r2.node.loopback}").split()
        return [name for name in ("one", "two") if name in words]

    route_by_cost(r1, r2)
    for link in "one", "two":
        wait_for(partial(cost_in_igp, net, r1, link), between(60, 65))
    wait_for(ways, ["one", "two"])
    net.impair("one", delay_ms=30)
    wait_for(ways, ["two"])
    net.impair("one", delay_ms=2)
    wait_for(ways, ["one"])
    wait_for(partial(round_trip_ms, r1, r2.node.loopback, r1.node.loopback), between(4, 6))

    net.impair("one", towards="r2", delay_ms=2, loss_percent=15)
    wait_for(ways, ["two"])
    assert "loss rose" in r1.measured_interface("one")["cost"]["reason"]


def test_a_lans_cost_follows_its_worst_neighbor_that_answers(net):
    r2, r3, r4 = net["r2"], net["r3"], net["r4"]
    cost, far = partial(cost_in_igp, net, r2, "lan"), r4.interfaces["lan"].ipv4
    net.impair("lan", towards="r4", delay_ms=18)
    route_by_cost(r2, r3)
    wait_for(cost, between(30, 33))
    route_by_cost(r4)
    wait_for(cost, between(110, 120))
    assert far in r2.measured_interface("lan")["cost"]["reason"]
    assert r2.session(f"link-lan:{far}")["state"] == "active"


def test_icmp_measures_a_far_end_that_has_no_line(net):
    r1, r2 = net["r1"], net["r2"]
    capture = r1.capture("one")
    settings = ["protocol icmp", "interval 100", "window 1", "cost"]
    r1.configure(
        *(f"{PM} profile default {setting}" for setting in settings),
        f"{PM} interface one",
        f"{PM} interface two peer {r2.interfaces['two'].link_local}",
        f"{PM} session v4 destination {r2.node.loopback}",
        f"{PM} session v6 destination {r2.node.loopback6} source {r1.node.loopback6}",
    )
    measured = {
        "protocol": "icmp",
        "timestamps": "kernel",
        "delay": {"twoWay": {"minUs": near(10_000)}},
        "notes": lambda notes: "includes the time that the far end takes" in str(notes),
    }
    for name in "link-one", "link-two", "v4", "v6":
        wait_for(partial(r1.session, name), measured)
    net.impair("one", delay_ms=20)
    wait_for(partial(cost_in_igp, net, r1, "one"), between(210, 230))
    requests = capture.decode("icmp.type == 8", "icmp.checksum.status")
    assert {it["icmp.checksum.status"][0] for it in requests} == {"1"}

    r2.write("/proc/sys/net/ipv4/icmp_echo_ignore_all", "1")
    r2.at_end(partial(r2.write, "/proc/sys/net/ipv4/icmp_echo_ignore_all", "0"))
    wait_for(partial(r1.session, "link-one"), {"state": "failed", "reason": contains("ICMP")})
