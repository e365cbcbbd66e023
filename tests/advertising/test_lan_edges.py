"""isisd's TE database when a measured LAN goes down. Left to itself, isisd frees an edge twice."""

import re
from functools import partial

from lab import PM, QUICK_PROFILE, Link, Topology, link_delay, wait_for

TOPOLOGY = Topology(Link("r1", "r2", lan=True))


def edges(router):
    """How many edges the database lists as leaving a router, and how many as reaching one."""
    vertices = router.ask("isisd", "show isis mpls-te database detail")
    return [
        sum(map(int, re.findall(rf"{way} Edges: (\d+)", vertices)))
        for way in ("Outgoing", "Incoming")
    ]


def test_isisd_survives_a_lan_that_the_designated_router_measured_first(net):
    # r2 has the higher hardware address, and so is the designated router.
    r1, r2 = net.routers
    for router in r2, r1:
        router.configure(*QUICK_PROFILE, f"{PM} responder stamp")
    r2.configure(f"{PM} interface r1-r2")
    wait_for(lambda: edges(r2)[0], 1)
    r1.configure(f"{PM} interface r1-r2")
    wait_for(lambda: edges(r2), [2, 2])

    r1.run("ip link set r1-r2 down")
    wait_for(lambda: edges(r2)[0], lambda outgoing: outgoing < 2)
    r1.run("ip link set r1-r2 up")
    net.impair("r1-r2", delay_ms=5)
    for origin, other in ("r1", "r2"), ("r2", "r1"):
        wait_for(partial(net.flooded, origin, "r1-r2", seen_by=other), link_delay(5000))
    assert r1.crashed() == r2.crashed() == []
