"""Each guide, typed as it is printed into the routers of `make lab`, and judged by the traffic."""

import re
from functools import partial

import pytest

from lab import Network, between, contains, near, wait_for
from lab.guides import TOPOLOGY, Reader
from lab.routing import round_trip_ms

# Round trips in milliseconds. A reply in the VPN always takes the direct link.
BY_R2, DIRECT, OUT_BY_R2 = between(12, 19), between(40, 49), between(26, 33)


@pytest.fixture
def net(machine):
    """Each guide starts from new routers."""
    with Network(machine, TOPOLOGY) as network:
        yield network
        assert [router.crashed() for router in network.routers] == [[], [], []]


def test_first_steps_and_advertising_te_metrics(net):
    steps = Reader(net, "first-steps.md")
    steps.follow("Measure a link")
    wait_for(partial(net["r1"].session, "link-eth0"), {"delay": {"twoWay": {"minUs": near(8000)}}})
    assert "Used by interface eth0" in steps.follow("Read the result")
    assert "eth2 is in the IGP and is not measured" in steps.follow("Check the router")

    guide = Reader(net, "te-metrics.md")
    guide.follow("Measure every link")
    wait_for(partial(net.flooded, "r3", "eth2", seen_by="r1"), {"minDelayUs": near(20_000)})
    flooded = partial(net.flooded, "r2", "eth1", seen_by="r1")
    wait_for(flooded, {"minDelayUs": near(2000)})
    assert "Min/Max Link Delay" in guide.follow("See what the other routers receive")
    guide.follow("Flag a link that is out of bounds")
    wait_for(flooded, {"minDelayUs": near(30_000)})
    wait_for(partial(guide.follow, "See why a value changed"), contains("A bit set for delay"))


def test_routing_over_tunnels(net):
    guide = Reader(net, "tunnels.md")
    ping = partial(round_trip_ms, net["r1"], "198.51.100.3", "198.51.100.1")
    guide.follow("Build the tunnels")
    guide.follow("Run OSPF over them")
    wait_for(ping, DIRECT)
    guide.follow("Let the costs follow the delay")
    wait_for(ping, BY_R2)
    wait_for(partial(guide.follow, "See the costs"), contains("Cost 50 in place of"), seconds=90)
    guide.follow("Make a tunnel slow")
    wait_for(ping, DIRECT)


def test_an_l3vpn_with_an_sla_and_its_monitoring(net):
    r1, guide = net["r1"], Reader(net, "l3vpn.md")
    ping = partial(round_trip_ms, r1, "203.0.113.1", "red")

    def policy():
        return r1.show("policies")["policies"][0]

    guide.follow("Set up the VPN")
    wait_for(ping, DIRECT)
    guide.follow("Steer it into a policy")
    wait_for(ping, OUT_BY_R2)
    guide.follow("Measure the policy, and count its data")
    wait_for(lambda: [it["state"] for it in r1.show("psids")["psids"]], ["pushed"])
    wait_for(lambda: ping() and policy(), {"up": True, "delay": bool, "data": {"sent": bool}})
    assert "egress for the FEC" in guide.follow("See the service")
    guide.follow("Turn on failover")
    wait_for(lambda: r1.show("summary")["sessions"], {"active": 2})
    wait_for(policy, {"delay": bool})
    wait_for(ping, OUT_BY_R2)
    guide.follow("Break the path")
    wait_for(ping, DIRECT, seconds=20)
    failed_over = {"up": True, "activePreference": 100, "downSeconds": between(0.2, 20)}
    wait_for(policy, failed_over | {"delay": bool})
    assert "from preference 200 to 100" in guide.follow("See what the customer lost")

    monitoring = Reader(net, "monitoring.md")
    monitoring.follow("Serve the metrics")
    wait_for(lambda: r1.show("summary")["listeners"])
    metrics = monitoring.follow("Look at them")
    assert 'srpm_policy_up{color="10",endpoint="192.0.2.3"} 1' in metrics
    assert re.search(r'^srpm_policy_info\{.*name="acme"\} 1', metrics, re.MULTILINE)


def test_computed_paths(net):
    r1, guide = net["r1"], Reader(net, "computed-paths.md")

    def first_hop():
        return r1.run("ip -family mpls route show 1020")

    def paths():
        [policy] = r1.show("policies")["policies"]
        computed = [it.get("computed", {}) for it in policy["candidatePaths"]]
        return [" ".join(it.get("routers", [])) for it in computed]

    guide.follow("Flood the delay of every link")
    guide.follow("Ask for the fastest path")
    wait_for(first_hop, contains("dev eth0"))
    assert "r1 > r2 > r3" in guide.follow("See the path")
    guide.follow("Watch it move")
    wait_for(first_hop, contains("dev eth2"))
    assert "moved from r1 > r2 > r3" in guide.follow("See the path")
    guide.follow("Add a constraint and a standby")
    wait_for(paths, ["r1 r2 r3", "r1 r3"])
    wait_for(first_hop, contains("dev eth0"))


def test_finding_a_fault(net):
    guide = Reader(net, "finding-a-fault.md")
    guide.follow("Make a fault")
    path = partial(net["r1"].session, "to-r3")
    wait_for(path, {"delay": bool, "loss": {"roundTrip": {"lost": bool}}})
    assert "Failures: 0" in guide.follow("Is this router set up correctly?")
    assert "to-r3" in guide.follow("Which sessions are in trouble?")
    assert re.search(r"r2 +r3 .* AT FAULT", guide.follow("Which link loses the packets?"))
    wait_for(partial(guide.follow, "Where does a path break?"), contains("Reached the end"))
