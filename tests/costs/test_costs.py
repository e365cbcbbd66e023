"""Two lines on each router, default timers, and neither MPLS nor traffic engineering."""

import json
import re
import signal
from functools import partial

import pytest

from lab import PM, Link, Topology, between, contains, holds, wait_for
from lab.paths import HAS_FRR_10
from lab.routing import TWO_LINES, cost_in_igp, round_trip_ms, route_by_cost

FIVE_MS, SIXTY_MS, SILENT = between(60, 65), between(610, 660), 15010
STRAIGHT, AROUND = between(10, 15), between(20, 25)
COST_LINE = {"isis": "isis metric", "ospf": "ip ospf cost", "ospf6": "ipv6 ospf6 cost"}
DRAINED = {"isis": 16777214, "ospf": 65535, "ospf6": 65535}


@pytest.fixture(scope="module", params=["isis", "ospf", "ospf6"])
def topology(request):
    """Hosts a and b, at two corners of a triangle."""
    triangle = [Link(*ends, delay_ms=5) for ends in (("r1", "r2"), ("r2", "r3"), ("r1", "r3"))]
    stubs = [Link(*ends, ipv6=64, metric=None) for ends in (("a", "r1"), ("b", "r3"))]
    passive = {
        "isis": "ip router isis lab\nisis passive",
        "ospf": "ip ospf area 0\nip ospf passive",
        "ospf6": "ipv6 ospf6 passive\nipv6 ospf6 area 0",
    }[request.param]
    config = {stub.routers[1]: f"interface {stub.name}\n{passive}\nexit" for stub in stubs}
    return Topology(
        *triangle, *stubs, igp=request.param, segment_routing=False, hosts=("a", "b"), config=config
    )


@pytest.fixture
def ping(net):
    def address(router, link):
        end = net[router].interfaces[link]
        return end.ipv6 if net.topology.igp == "ospf6" else end.ipv4

    for host, router in ("a", "r1"), ("b", "r3"):
        net[host].run(f"ip route replace default via {address(router, f'{host}-{router}')}")
    return partial(round_trip_ms, net["a"], address("b", "b-r3"))


@pytest.fixture
def cost(net):
    """Types the two lines, and gives r1's cost of the direct link."""
    route_by_cost(*(net[name] for name in ("r1", "r2", "r3")))
    for link in "r1-r2", "r2-r3", "r1-r3":
        for end in link.split("-"):
            wait_for(partial(cost_in_igp, net, net[end], link), FIVE_MS)
    return partial(cost_in_igp, net, net["r1"], "r1-r3")


def test_a_ping_between_hosts_follows_the_faster_and_the_healthy_way(net, cost, ping):
    r1 = net["r1"]
    wait_for(ping, STRAIGHT)
    assert [it["interface"] for it in r1.show("interfaces")["interfaces"]] == ["r1-r2", "r1-r3"]
    findings = json.loads(r1.attempt("srpm -N r1 check --json").stdout)["findings"]
    assert [it for it in findings if it["check"] == "advertising" and it["verdict"] != "ok"] == []

    net.impair("r1-r3", delay_ms=60)
    wait_for(ping, AROUND)
    shown = {"value": SIXTY_MS, "configured": 10, "reason": contains("delay rose")}
    wait_for(partial(r1.measured_interface, "r1-r3"), {"cost": shown})
    assert re.search(r"link-r1-r3: cost 6\d -> 6\d\d: delay rose", r1.log("pathd"))
    net.impair("r1-r3")
    wait_for(ping, STRAIGHT)

    # The adjacency outlasts this.
    net.impair("r1-r3", loss_percent=100)
    wait_for(ping, AROUND, seconds=20)
    assert cost() == SILENT


def test_the_cost_is_never_saved_and_draining_wins(net, cost, ping):
    r1, igp = net["r1"], net.topology.igp

    def set_cost(value):
        r1.configure("interface r1-r3", f"{COST_LINE[igp]} {value}")

    def saved():
        r1.vtysh("write memory")
        block = r1.read(r1.frr_conf).split("interface r1-r3\n")[1].split("exit")[0]
        return re.findall(rf"{COST_LINE[igp]} (\d+)", block)

    r1.at_end(partial(set_cost, 10))
    set_cost(33)
    holds(cost, FIVE_MS, seconds=1)
    assert saved() == ["33"]

    set_cost(DRAINED[igp])
    wait_for(cost, DRAINED[igp])
    wait_for(partial(r1.measured_interface, "r1-r3"), {"notes": lambda it: "drains" in str(it)})
    wait_for(ping, lambda ms: ms and ms > 15)
    set_cost(44)
    wait_for(cost, FIVE_MS)

    r1.configure(f"{PM} profile default cost step 1 base 65000")
    wait_for(cost, between(69000, 71000) if igp == "isis" else 65534)
    r1.configure(f"no {TWO_LINES[1]}")
    wait_for(cost, 44)
    assert saved() == ["44"]


def test_costs_are_held_while_the_engine_is_down_and_return_with_the_igp(net, cost):
    r1 = net["r1"]
    r1.vtysh("write memory")
    r1.stop("pathd", how=signal.SIGKILL)
    holds(cost, FIVE_MS, seconds=2)
    r1.start("pathd")
    holds(cost, FIVE_MS, seconds=4)
    r1.restart(f"{net.topology.igp}d")
    wait_for(cost, FIVE_MS)


def test_the_igps_own_ways_to_drain_and_its_slow_timers(net, cost, ping):
    r1, r2, igp = net["r1"], net["r2"], net.topology.igp
    router, drain, timer = {
        "isis": ("router isis lab", "set-overload-bit", "spf-interval 7"),
        "ospf": (
            "router ospf",
            "max-metric router-lsa administrative",
            "timers throttle spf 7000 7000 7000",
        ),
        "ospf6": (
            "router ospf6",
            "stub-router administrative",
            "timers throttle spf 7000 7000 7000",
        ),
    }[igp]
    net.impair("r1-r3", delay_ms=60)
    wait_for(ping, AROUND)
    r2.configure(router, drain, undo=[router, f"no {drain}"])
    wait_for(ping, between(120, 130))

    if igp != "ospf6":
        # No LDP runs, so it never comes into sync.
        r1.configure(router, "mpls ldp-sync")
        if igp == "isis":
            # Without LDP's word, isisd drains a link only as its adjacency comes up.
            r1.vtysh("clear isis neighbor")
        wait_for(cost, DRAINED[igp])
        holds(cost, DRAINED[igp], seconds=2)
        r1.configure(router, "no mpls ldp-sync")
        wait_for(cost, SIXTY_MS)

    r1.configure(router, timer, undo=[router, f"no {timer}"])
    wait_for(
        lambda: " ".join(r1.attempt("srpm -N r1 check").stdout.split()),
        contains("can keep a new cost from acting for 7 s"),
    )

    if igp == "isis":
        if HAS_FRR_10:
            r1.configure(router, "advertise-high-metrics")
            holds(cost, between(16777214, 16777215), seconds=2)
            r1.configure(router, "no advertise-high-metrics")
            wait_for(cost, SIXTY_MS)
        r1.configure(router, "metric-style transition", undo=[router, "metric-style wide"])
        wait_for(cost, 10)
        wait_for(
            lambda: str(r1.measured_interface("r1-r3")["notes"]),
            contains("narrow metrics end at 63"),
        )
