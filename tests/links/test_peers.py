"""A link's peer is found without being typed, and sessions follow the host's changes."""

from functools import partial

import pytest

from lab import (
    PM,
    QUICK_PROFILE,
    Link,
    Topology,
    contains,
    link_delay,
    measure,
    near,
    settles,
    wait_for,
)

# Each link has its own delay, so a value shows which link was crossed.
TOPOLOGY = Topology(
    Link("r1", "r2", name="slash30", delay_ms=4, metric=None),
    Link("r1", "r2", name="slash31", delay_ms=6, ipv4=31, metric=None),
    Link("r1", "r2", name="slash127", delay_ms=9, ipv4=None, ipv6=127, metric=None),
    Link("r1", "r2", name="local", delay_ms=13, ipv4=None, metric=None),
    Link("r1", "r2", "r3", name="lan", delay_ms=8, ipv4=24),
)

ACTIVE = {"state": "active"}


@pytest.mark.parametrize(
    ("link", "address"),
    [("slash30", "ipv4"), ("slash31", "ipv4"), ("slash127", "ipv6"), ("local", "link_local")],
)
def test_the_peer_is_found_without_a_routing_protocol(net, link, address):
    measure(net, link)
    delay = link_delay(TOPOLOGY.links[link].delay_ms * 1000)
    expected = {
        here: {**ACTIVE, "peer": getattr(net[there].interfaces[link], address), "measured": delay}
        for here, there in (("r1", "r2"), ("r2", "r1"))
    }
    settles(lambda: {here: net[here].measured_interface(link) for here in expected}, expected)


def test_with_several_neighbours_the_session_is_idle_until_a_peer_is_named(net):
    r1, r3 = net["r1"], net["r3"]
    measure(net, "lan")
    wait_for(lambda: r1.session("link-lan"), {"state": "idle", "reason": contains("peer")})

    r1.configure(f"{PM} interface lan peer {r3.interfaces['lan'].ipv4}")
    r3.configure(f"{PM} interface lan peer {r1.interfaces['lan'].ipv4}")
    settles(lambda: r1.measured_interface("lan"), {**ACTIVE, "measured": link_delay(8000)})


def test_a_session_follows_its_interface_down_and_up(net):
    r1 = net["r1"]
    session = partial(r1.session, "link-slash30")
    measure(net, "slash30")
    wait_for(session, ACTIVE)

    r1.run("ip link set slash30 down", undo="ip link set slash30 up")
    wait_for(session, {"state": "idle", "reason": contains("down")})
    wait_for(lambda: r1.measured_interface("slash30"), {"measured": lambda values: not values})

    r1.run("ip link set slash30 up")
    settles(session, {**ACTIVE, "delay": {"twoWay": {"avgUs": near(8000)}}})


def test_a_session_follows_its_link_to_new_addresses(net):
    shown = partial(net["r1"].measured_interface, "slash31")
    measure(net, "slash31")
    wait_for(shown, {**ACTIVE, "peer": net["r2"].interfaces["slash31"].ipv4})

    for router, new in (net["r1"], "10.9.9.1/30"), (net["r2"], "10.9.9.2/30"):
        [old] = router.interfaces["slash31"].prefixes
        router.run(f"ip address del {old} dev slash31", undo=f"ip address add {old} dev slash31")
        router.run(f"ip address add {new} dev slash31", undo=f"ip address del {new} dev slash31")
    settles(shown, {**ACTIVE, "peer": "10.9.9.2", "measured": {"delayUs": near(6000)}})


def test_a_line_may_come_before_its_interface_and_outlive_it(net):
    r1, r2 = net["r1"], net["r2"]
    session = partial(r1.session, "link-late")
    missing = {"state": "idle", "reason": contains("late")}
    for router in r1, r2:
        router.configure(*QUICK_PROFILE, f"{PM} interface late")
    wait_for(session, missing)

    r1.run(f"ip link add late type veth peer name late netns {r2.pids['zebra']}")
    for router, address in (r1, "10.8.8.1/30"), (r2, "10.8.8.2/30"):
        router.run(f"ip address add {address} dev late")
        router.run("ip link set late up")
    wait_for(session, {**ACTIVE, "delay": bool})

    r1.run("ip link del late")
    wait_for(session, missing)
