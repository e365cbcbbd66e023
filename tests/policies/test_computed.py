"""Paths that the headend computes for pathd's dynamic candidates, judged by the data."""

from functools import partial

import pytest

from lab import PM, Link, Topology, contains, holds, measure, near, wait_for
from lab.policies import Data, Dynamic, Policy
from lab.routing import round_trip_ms

COLOURED = "198.51.100.1"
PSID = 14001
LINKS = (
    # The IGP's way.
    Link("r1", "r3", delay_ms=30),
    Link("r1", "r2", delay_ms=3),
    Link("r2", "r3", delay_ms=3),
    Link("r1", "r4", delay_ms=7),
    Link("r3", "r4", delay_ms=7),
)


def bgp(here, there, *lines):
    """iBGP between two loopbacks."""
    peer = f" neighbor 192.0.2.{there}"
    head = ["route-map COLOUR permit 1", " set sr-te color 1", "exit", "router bgp 64496"]
    session = [f"{peer} remote-as 64496", f"{peer} update-source 192.0.2.{here}"]
    own = [f" bgp router-id 192.0.2.{here}", " no bgp network import-check"]
    return "\n".join([*head, *own, *session, f"{peer} timers connect 1", *lines, "exit"])


@pytest.fixture(scope="module", params=["isis", "ospf"])
def topology(request):
    config = {
        "r1": bgp(1, 3, " neighbor 192.0.2.3 route-map COLOUR in"),
        "r3": bgp(3, 1, f" network {COLOURED}/32"),
    }
    return Topology(*LINKS, igp=request.param, daemons=("bgpd",), config=config)


@pytest.fixture
def by(net):
    """Measures every link. The result is the pattern for a path through that router."""
    r1, r3 = net["r1"], net["r3"]
    measure(net, *(link.name for link in LINKS))
    # An address would be in the IGP too.
    r3.run(f"ip route replace local {COLOURED} dev lo")

    def has_every_delay(view):
        return sum("minDelayUs" in link for link in view["links"]) == 2 * len(LINKS)

    wait_for(partial(r1.show, "topology"), has_every_delay)

    def name(router):
        return router if net.topology.igp == "isis" else net[router].node.loopback

    return lambda *between: {"routers": [name(it) for it in ("r1", *between, "r3")]}


def test_data_takes_the_fastest_way_and_loses_nothing_as_that_moves(net, by):
    r1, r3 = net["r1"], net["r3"]
    # A ping's reply takes the IGP's 30 ms.
    ping = partial(round_trip_ms, r1, COLOURED, r1.node.loopback)
    wait_for(ping, near(60))
    policy = Policy(r1, r3, {100: Dynamic()})
    r3.configure(f"{PM} responder stamp", f"{PM} responder lsp-ping")
    policy.give_psid(PSID)
    r1.configure(f"{PM} profile default loss direct", f"{PM} compute")
    delays = {"predictedDelayUs": near(6000), "measuredDelayUs": near(6000)}
    wait_for(policy.computed, by("r2") | delays)
    wait_for(policy.bound_labels, [16003, PSID])
    wait_for(ping, near(36))
    assert "(computed by srpm" in r1.vtysh("show sr-te policy detail")
    assert "computed by" not in r1.vtysh("show running-config")
    r1.vtysh(f"ping mpls policy {policy.key} count 1")

    coloured = Data(r1, r3, COLOURED)
    bound = policy.data()
    stop, sending = coloured.stream(200), bound.start(3000, rate=200)
    net.impair("r2-r3", delay_ms=25)
    wait_for(policy.computed, by("r4") | {"lastMove": {"reason": contains("its delay is")}})
    wait_for(ping, near(44))
    sending.result()
    stop()
    for data in coloured, bound:
        wait_for(data.totals, {"lost": 0}, seconds=5)
    wait_for(policy.shown, {"data": {"sent": bool, "lost": 0}})

    r1.configure(f"no {PM} compute")
    wait_for(policy.bound_labels, None)
    wait_for(ping, near(60))
    assert "(undefined)" in r1.vtysh("show sr-te policy detail")


def test_a_dead_link_is_computed_around_with_an_endpoint_that_does_not_answer(net, by):
    r1, r3 = net["r1"], net["r3"]
    # The links' values stay flooded, as another vendor's would.
    for router in net.routers:
        router.configure(f"{PM} profile default advertise on-failure hold")
    policy = Policy(r1, r3, {100: Dynamic()})
    r3.configure(f"{PM} responder allow 10.0.0.0/8")
    r1.configure(f"{PM} compute")
    wait_for(policy.computed, by("r2"))
    wait_for(policy.session, {"state": "active", "mode": "loopback"})
    net.impair("r2-r3", loss_percent=100)
    wait_for(policy.computed, by("r4") | {"lastMove": {"reason": contains("is left out")}})
    wait_for(policy.session, {"state": "active"})
    data = policy.data()
    data.send(100)
    wait_for(data.received, 100)
    # Other tests must find the link in use again.
    net.impair("r2-r3")
    r1.restart("pathd")


def test_frrs_lines_constrain_the_path(net, by):
    r1, r2, r3 = net["r1"], net["r2"], net["r3"]
    policy = Policy(r1, r3, {200: Dynamic("metric bound pd 1000 required"), 100: [16003]})
    r1.configure(f"{PM} compute")
    wait_for(policy.computed, {"valid": False, "reason": contains("`metric bound pd 1000` by 5")})
    holds(policy.shown, {"activePreference": 100}, seconds=1)
    policy.constrain("metric bound pd 1000")
    wait_for(policy.computed, by("r2") | {"notes": lambda notes: "is dropped" in str(notes)})
    wait_for(policy.shown, {"activePreference": 200})

    params = "interface r2-r3", "link-params"
    r2.configure(*params, "admin-grp 0x4", undo=[*params, "no admin-grp", "no enable"])
    policy.constrain("no metric bound pd", "affinity exclude-any 0x4")
    wait_for(policy.computed, by("r4"))
    policy.constrain("metric hc 0")
    wait_for(policy.computed, by() | {"objective": "hc"})
    policy.constrain("objective-function mll required")
    wait_for(policy.computed, {"reason": contains("`objective-function mll` is required")})
    wait_for(policy.shown, {"activePreference": 100})
