"""Neighbours that probe a link at 127/8 or at all routers, since they do not know our address."""

import struct
from functools import partial
from ipaddress import ip_address

import pytest

from agent import frames
from agent.frames import IPV4, IPV6, datagram
from agent.stamp import probe
from lab import PM, Link, Topology, wait_for
from lab.stamp import configure, counters

TOPOLOGY = Topology(
    Link("r1", "tester", name="edge", ipv4=24, ipv6=64),
    Link("r1", "tester", name="other", ipv6=64),
    hosts=("tester",),
    igp=None,
)

MEASURED = f"{PM} interface edge"
DESTINATIONS = "127.0.0.0", "127.0.0.1", "127.9.9.9", "::ffff:127.0.0.0", "224.0.0.2", "ff02::2"
ALL_ROUTERS = {IPV4: "01:00:5e:00:00:02", IPV6: "33:33:00:00:00:02"}
PORT = 4000


def ask(net, link, source, to, ttl=255, length=44, to_group=False, seconds=5.0):
    """Sends one probe. Returns its reply's source and destination, if one comes over that link."""
    kind, payload = IPV6 if ":" in to else IPV4, probe()[:length]
    is_multicast = to_group or ip_address(to).is_multicast
    mac = ALL_ROUTERS[kind] if is_multicast else net["r1"].interfaces[link].mac
    request = kind, datagram((source, PORT), (to, 862), payload, dscp=0, ttl=ttl)
    [reply] = net["tester"].call(frames.exchange, link, mac, [request], seconds)
    if reply is None:
        return None
    size, start = (4, 12) if kind == IPV4 else (16, 8)
    *addresses, ports, answer = struct.unpack_from(f"{size}s{size}s4s4x44s", reply[1], start)
    assert struct.unpack("!HH", ports) == (862, PORT)
    assert (answer[24:38], answer[40]) == (payload[:14], ttl)
    return tuple(str(ip_address(address)) for address in addresses)


def ends(link, to):
    """r1's address on the link with that number, and the tester's."""
    prefix = f"2001:db8:{link}::" if ":" in to else f"10.0.{link}."
    return f"{prefix}1", f"{prefix}2"


def groups(router, link):
    return {"224.0.0.2", "ff02::2"} & set(router.run(f"ip maddress show dev {link}").split())


@pytest.fixture
def r1(net):
    """It measures `edge`, and does not forward IPv6, for which Linux itself would join ff02::2."""
    r1, forwarding = net["r1"], "sysctl -w net.ipv6.conf.edge.forwarding="
    r1.run(f"{forwarding}0", undo=f"{forwarding}1")
    wait_for(partial(groups, r1, "edge"), lambda joined: not joined)
    # Nobody answers there, so its own probes are never sent.
    configure(r1, f"{MEASURED} peer 10.0.1.99")
    wait_for(partial(groups, r1, "edge"), lambda joined: len(joined) == 2)
    return r1


def test_a_neighbour_gets_a_unicast_reply_over_the_link(net, r1):
    # The reply must not follow the route.
    detour = "ip route %s 10.0.1.2/32 via 10.0.2.2"
    r1.run(detour % "add", undo=detour % "del")
    for to in DESTINATIONS:
        own, neighbour = ends(1, to)
        for manner in {"ttl": 1, "length": 14, "to_group": True}, {}, {}, {}:
            assert ask(net, "edge", neighbour, to, **manner) == (own, neighbour), (to, manner)
    own, neighbour = (net[name].interfaces["edge"].link_local for name in ("r1", "tester"))
    for to in "::ffff:127.0.0.1", "ff02::2":
        assert ask(net, "edge", neighbour, to, ttl=1) == (own, neighbour)
    assert counters(r1)["repliedInKernel"] > 0

    # The kernel now delivers the probe too, which must not make two of it.
    localnet = "sysctl -w net.ipv4.conf.edge.route_localnet="
    r1.run(f"{localnet}1", undo=f"{localnet}0")
    before = counters(r1)["received"]
    assert ask(net, "edge", "10.0.1.2", "127.0.0.1", length=14)
    assert counters(r1)["received"] == before + 1


def test_nobody_else_is_answered_and_the_groups_are_left_with_the_line(net, r1):
    for family, gateway in ("-4", "10.0.1.2"), ("-6", "2001:db8:1::2"):
        route = f"ip {family} route %s default via {gateway}"
        r1.run(route % "add", undo=route % "del")
    # Linux would send these probes on by the default route, as the manual says.
    blackhole = "ip -6 route %s blackhole ::ffff:127.0.0.0/104"
    r1.run(blackhole % "add", undo=blackhole % "del")
    captures = [r1.capture(link) for link in ("edge", "other")]
    for to in DESTINATIONS:
        ask(net, "other", ends(2, to)[1], to, seconds=0)
        strangers = ["2001:db8:f::1"] if ":" in to else ["198.51.100.1", "10.0.1.255"]
        for source in strangers:
            for ttl in 255, 64:
                ask(net, "edge", source, to, ttl=ttl, seconds=0)
    wait_for(partial(counters, r1), {"refused": {"neighborUnresolved": 8}})

    configure(r1, f"{PM} interface other", f"no {MEASURED}")
    wait_for(partial(groups, r1, "edge"), lambda joined: not joined)
    for to in DESTINATIONS:
        assert ask(net, "edge", ends(1, to)[1], to, seconds=0.2) is None
    for capture in captures:
        assert not capture.decode("udp.srcport == 862", "frame.number")
