"""Probes leave unseen by the router's own firewall, and their replies must still get in.

No test here has a routed session, whose probes would open the firewall for the others.
"""

import re
import socket
import struct
from functools import partial

import pytest

from lab import PM, Link, Topology, contains, holds, measure, wait_for
from lab.firewall import STAMP, drop_input
from lab.pinging import answer_pings, ping, traceroute, wait_for_path
from lab.policies import Policy
from lab.stamp import at_least

pytestmark = pytest.mark.stock_guest

TOPOLOGY = Topology(
    Link("r1", "r2"),
    Link("r2", "r3"),
    Link("r1", "r2", name="global6", ipv4=None, ipv6=127, metric=None),
    Link("r1", "r2", name="bond", members={"m1": 0, "m2": 0}, metric=None),
)

ACTIVE = {"state": "active"}
EGRESS = 3


@pytest.fixture
def r1(net):
    for router in net.routers:
        drop_input(router)
        router.call(flush_connections)
    return net["r1"]


def flush_connections():
    """As `conntrack --flush` does."""
    delete, request_and_ack = 0x102, 5
    with socket.socket(socket.AF_NETLINK, socket.SOCK_DGRAM, 12) as netfilter:
        netfilter.send(struct.pack("=IHHIII", 20, delete, request_and_ack, 0, 0, 0))
        assert struct.unpack_from("=i", netfilter.recv(99), 16) == (0,)


def both_families(net):
    return [
        Policy(net["r1"], net["r3"], {100: [16002, 16003]}),
        Policy(net["r1"], net["r3"], {100: [16102, 16103]}, ipv6=True),
    ]


def test_links_and_bundles_are_measured_and_only_their_replies_are_let_in(net, r1):
    measure(net, "r1-r2", "global6", "bond")
    for name in "link-r1-r2", "link-global6", "link-bond", "member-bond-m1", "member-bond-m2":
        for router in r1, net["r2"]:
            wait_for(partial(router.session, name), ACTIVE, seconds=20)

    table = r1.run("cat /proc/net/nf_conntrack")
    flows = re.findall(r"udp.*? dst=(\S+) sport=\d+ dport=(\d+)", table)
    assert {port for _, port in flows} == {"862"}
    # Ours to each of three peers, and theirs to us.
    assert len(flows) == len(set(flows)) == 6


def test_a_session_outlives_a_flush_of_the_connections(net, r1):
    measure(net, "r1-r2")
    session = partial(r1.session, "link-r1-r2")
    wait_for(session, ACTIVE, seconds=20)
    logged = r1.log("pathd").count("link-r1-r2: failed")
    r1.call(flush_connections)
    holds(session, ACTIVE, seconds=2)
    assert r1.log("pathd").count("link-r1-r2: failed") == logged


@pytest.mark.parametrize(
    ("protocol", "mode"), [("stamp", "two-way"), ("stamp", "loopback"), ("rfc6374", "one-way")]
)
def test_policies_and_endpoints_are_measured(net, r1, protocol, mode):
    policies = both_families(net)
    for policy in policies:
        policy.measure(f"mode {mode}", protocol=protocol)
        wait_for(policy.session, ACTIVE, seconds=20)
    for policy in policies:
        r1.configure(f"no {PM} policy {policy.key}", f"{PM} endpoint {policy.address}")
    r1.call(flush_connections)
    for policy in policies:
        wait_for(partial(r1.session, f"endpoint-{policy.address}"), ACTIVE, seconds=20)


def test_a_response_over_udp_counts_once_without_a_firewall(net):
    policy = Policy(net["r1"], net["r3"], {100: [16002, 16003]})
    policy.measure("mode one-way")
    session = wait_for(policy.session, {**ACTIVE, "received": at_least(20)}, 20)
    assert session["discarded"] == {}


def test_ping_and_traceroute_hear_every_hop(net, r1):
    answer_pings(net["r2"], net["r3"])
    for policy in both_families(net):
        wait_for_path(policy)
        assert (
            ping(r1, f"policy {policy.key}", count=2)["answers"] == [(policy.address, EGRESS)] * 2
        )
        answers = traceroute(r1, f"policy {policy.key}")["answers"]
        assert len({source for source, _ in answers}) == 2, answers
        assert answers[-1] == (policy.address, EGRESS)


def test_a_stateless_firewall_is_named_with_the_port_that_mends_it(net):
    r1 = net["r1"]
    drop_input(r1, accept=[STAMP])
    measure(net, "r1-r2", "global6")
    sessions = [partial(r1.session, name) for name in ("link-r1-r2", "link-global6")]
    dropped = {"state": "failed", "reason": contains("firewall does not accept UDP to port")}
    reasons = [wait_for(session, dropped, seconds=20)["reason"] for session in sessions]

    ports = [re.findall(r"port (\d+)", reason)[0] for reason in reasons]
    drop_input(r1, accept=[f"-p udp --dport {port}" for port in ports])
    for session in sessions:
        wait_for(session, {**ACTIVE, "reason": None})

    net["r2"].configure(f"no {PM} interface r1-r2")
    wait_for(sessions[0], {"reason": contains("no more replies")})
    holds(sessions[0], {"reason": contains("no more replies")}, seconds=2)
