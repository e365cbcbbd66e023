"""What OSPF floods when a link leaves it, and when its daemons start again."""

import re
import signal
from functools import partial

from lab import Link, Topology, holds, measure, near, wait_for

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4), Link("r1", "r2", name="spare"), igp="ospf")


def own_sequence(router):
    """That of the router's living TE LSA with a delay, in its own database. None without one."""
    lsas = router.ask("ospfd", "show ip ospf database opaque-area self-originate").split("LS age: ")
    lsa = next((it for it in lsas if "Link Delay" in it and not it.startswith("3600")), None)
    # They are signed, and start from the lowest.
    return lsa and int(re.search(r"LS Seq Number: (\w+)", lsa)[1], 16) ^ (1 << 31)


def test_new_values_do_not_bring_a_link_back_into_the_area_that_it_has_left(net):
    r1 = net["r1"]
    measure(net, "r1-r2")
    wait_for(partial(own_sequence, r1))
    block = "interface r1-r2"
    r1.configure(block, "no ip ospf area 0", undo=[block, "ip ospf area 0"])
    net.impair("r1-r2", delay_ms=9)
    wait_for(partial(r1.measured_interface, "r1-r2"), {"advertised": {"delayUs": near(9000)}})
    holds(partial(own_sequence, r1), None, seconds=1)


# The network is not put back afterwards, since ospfd's own SIDs can take a minute to return.
def test_values_come_back_unaided_and_outbid_those_from_before(shared_network):
    net = shared_network
    r1, r2 = net.routers
    rounds = [
        (r1, ["ospfd"], signal.SIGTERM),
        (r2, ["ospfd", "zebra", "pathd"], signal.SIGKILL),
        (r1, ["zebra", "pathd", "ospfd"], signal.SIGKILL),
    ]
    with net.reporting():
        measure(net, "r1-r2")
        for router in net.routers:
            router.vtysh("write memory")
        for step, (router, daemons, how) in enumerate(rounds, 2):
            before = wait_for(partial(own_sequence, router))
            router.stop(*daemons, how=how)
            # A new delay tells a new advertisement from one that is still held.
            net.impair("r1-r2", delay_ms=6 * step)
            router.start(*daemons)
            assert wait_for(partial(own_sequence, router)) > before
            flooded = partial(net.flooded, router.name, "r1-r2", "r2" if router is r1 else "r1")
            wait_for(flooded, {"delayUs": near(6000 * step, percent=10)})
        assert r1.crashed() + r2.crashed() == []
