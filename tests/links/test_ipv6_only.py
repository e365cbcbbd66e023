"""A network without IPv4, whose peers come from IS-IS."""

import pytest

from lab import Link, Topology, link_delay, measure, settles

TOPOLOGY = Topology(
    Link("r1", "r2", name="link-local", delay_ms=5, ipv4=None),
    Link("r2", "r3", name="slash64", delay_ms=8, ipv4=None, ipv6=64),
)


@pytest.mark.parametrize(
    ("link", "origin", "third"), [("link-local", "r1", "r3"), ("slash64", "r3", "r1")]
)
def test_a_link_is_measured_and_advertised(net, link, origin, third):
    measure(net, link)
    delay = link_delay(TOPOLOGY.links[link].delay_ms * 1000)
    settles(lambda: net.flooded(origin, link, seen_by=third), delay)
    far_end = net["r2"].interfaces[link]
    assert net[origin].measured_interface(link)["peer"] in (far_end.ipv6, far_end.link_local)
