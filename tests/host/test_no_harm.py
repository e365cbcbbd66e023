"""Switching each feature on and off costs a working network no route and no packet, and leaves
nothing behind.

Site sa reaches site sb through r1, r2 and r3, by IPv4 and IPv6, and va reaches vb in an L3VPN. BGP
steers all of that into SR Policies by colour. sa also sends by a Binding SID.
"""

import os
import signal
from functools import partial

import pytest

from agent import namespaces, processes, tcp
from lab import PM, QUICK_PROFILE, Link, Topology, contains, wait_for
from lab.firewall import ESTABLISHED, STAMP, drop_input, police
from lab.footprint import differences, footprint
from lab.pinging import ping, traceroute
from lab.policies import Data, Policy

pytestmark = pytest.mark.stock_guest

CORE = "r1-r2", "r2-r3", "r1-r3"
SITES = {"sa": "r1", "sb": "r3", "va": "r1", "vb": "r3"}
TOPOLOGY = Topology(
    *(Link(*name.split("-"), ipv6=64, metric=50 if name == "r1-r3" else 10) for name in CORE),
    *(Link(router, site, ipv6=64, metric=None) for site, router in SITES.items()),
    hosts=tuple(SITES),
    daemons=("bgpd",),
    # As the manual says for colour-steered IPv6.
    options={"zebra": ("--v6-rr-semantics",)},
)

# The network's own rules, and then the manual's.
INPUT = [ESTABLISHED, "-i lo", "-p tcp --dport 179", STAMP, "-p udp --dport 3503"]
FORWARD = [ESTABLISHED, "-i r+", "-i srpm-psid"]
BY_BINDING_SID = "10.8.0.1"
# Under the Binding SID, this fills a link.
LARGEST = 1496
PACKETS_PER_SECOND = 40
TRANSFER_BYTES = 100_000


def bgp(router, other, site):
    link = router.interfaces[f"{router.name}-{site}"].link_number
    ipv4, ipv6 = other.node.loopback, other.node.loopback6
    return f"""
        route-map colour permit 10; set sr-te color 1; exit
        router bgp 65000; bgp router-id {router.node.loopback}; no bgp default ipv4-unicast
        no bgp network import-check
        neighbor {ipv4} remote-as internal; neighbor {ipv4} update-source {router.node.loopback}
        neighbor {ipv6} remote-as internal; neighbor {ipv6} update-source {router.node.loopback6}
        neighbor {ipv4} timers connect 1; neighbor {ipv6} timers connect 1
        address-family ipv4 unicast; network 10.0.{link}.0/30
        neighbor {ipv4} activate; neighbor {ipv4} route-map colour in; exit
        address-family ipv6 unicast; network 2001:db8:{link}::/64
        neighbor {ipv6} activate; neighbor {ipv6} route-map colour in; exit
        address-family ipv4 vpn
        neighbor {ipv4} activate; neighbor {ipv4} route-map colour in; exit; exit
        router bgp 65000 vrf red; bgp router-id {router.node.loopback}
        address-family ipv4 unicast; redistribute connected
        label vpn export auto; rd vpn export {router.node.loopback}:1; rt vpn both 65000:1
        export vpn; import vpn
    """.replace(";", "\n").split("\n")


def make_ordinary(router):
    """Labels only where the network needs them, a firewall, and a policer on each link."""
    labelled = {*CORE, "r1-sa"}
    unlabelled = {"lo", *router.interfaces} - labelled
    router.call(namespaces.set_sysctls, {f"net/mpls/conf/{it}/input": 0 for it in unlabelled})
    drop_input(router, INPUT)
    for program in "iptables-legacy", "ip6tables-legacy":
        rules = [f"-A FORWARD {match} -j ACCEPT" for match in FORWARD]
        lines = ["*filter", ":FORWARD DROP", *rules, "COMMIT", ""]
        router.run(f"{program}-restore --noflush", "\n".join(lines))
    for name in router.interfaces:
        # Before Linux 6.6, the manual asks for clsact where srpm is to count what leaves.
        police(router, name, qdisc="clsact" if name in CORE else "ingress")


class Flow:
    """Full-size TCP over one lasting connection, and a steady stream of numbered datagrams."""

    def __init__(self, sender, receiver, address, size):
        self._sender, self._size = sender, size
        self._data = Data(sender, receiver, address)
        self._stop = None
        listener, port = receiver.call(tcp.listen, address)
        self._ends = sender.call(tcp.connect, address, port), receiver.call(tcp.accept, listener)
        for end in self._ends:
            sender.at_end(partial(sender.call, os.close, end))

    def start(self):
        self._stop = self._data.stream(PACKETS_PER_SECOND, self._size)

    def transfers(self):
        for source, sink in self._ends, self._ends[::-1]:
            assert self._sender.call(tcp.transfer, source, sink, TRANSFER_BYTES) == TRANSFER_BYTES

    def lost(self):
        """The numbers of the datagrams that have not arrived. It ends the stream."""
        self._stop()
        assert self._data.sent > 0
        return sorted(set(range(self._data.sent)) - set(self._data.arrivals()))


class Operator:
    """Types lines, and takes them back in the same order."""

    def __init__(self, net):
        self._net, self._typed = net, []

    def types(self, routers, *lines):
        for name in routers.split():
            self._net[name].configure(*(f"{PM} {line}" for line in lines))
            self._typed.append(name)

    def takes_back(self, meanwhile):
        for name in dict.fromkeys(self._typed):
            router = self._net[name]
            router.configure(*(f"no {line}" for line in reversed(router.srpm_lines())))
            meanwhile()
        self._typed.clear()


QUICK = [line.removeprefix(f"{PM} ") for line in QUICK_PROFILE]


def links(net, operator, *settings):
    for name in "r1", "r2", "r3":
        interfaces = [f"interface {link}" for link in CORE if link in net[name].interfaces]
        operator.types(name, *QUICK, *(f"profile default {it}" for it in settings), *interfaces)
    wait_for(lambda: net.flooded("r1", "r1-r2", seen_by="r3"), {"delayUs": bool})
    wait_for(lambda: net.flooded("r3", "r2-r3", seen_by="r1"), {"delayUs": bool})


def links_by_stamp(net, operator, policies):
    links(net, operator, "advertise te-metric", "anomaly delay upper 1 lower 1")


def links_by_rfc6374(net, operator, policies):
    links(net, operator, "protocol rfc6374", "loss direct")
    wait_for(partial(net["r1"].session, "link-r1-r2"), {"directLoss": {"forward": {"sent": bool}}})


def psids(net, operator, policies, protocol, *settings):
    """The endpoint's lines come first, and so are the first to go."""
    lines = [
        policy.psid_line(14001 + nth, "reverse-color 1").removeprefix(f"{PM} ")
        for nth, policy in enumerate(policies)
    ]
    profile = [f"profile default {it}" for it in (f"protocol {protocol}", *settings)]
    for name in "r3", "r1":
        operator.types(name, f"responder {protocol}", *QUICK, *profile, "policy all", *lines)
    for nth, policy in enumerate(policies):
        wait_for(policy.bound_labels, contains(14001 + nth))
    for nth in 0, 2:
        wait_for(
            partial(policies[nth].psid, net["r3"], 14001 + nth), {"received": {"packets": bool}}
        )
    wait_for(partial(net["r1"].run, "ip route show vrf red"), contains("/14001/"))


def psids_by_stamp(net, operator, policies):
    psids(net, operator, policies, "stamp", "loss direct", "liveness multiplier 20 failover")


def psids_by_rfc6374(net, operator, policies):
    psids(net, operator, policies, "rfc6374", "loss direct alternate-marking")
    wait_for(policies[0].session, {"directLoss": {"forward": {"sent": bool, "lost": 0}}})


def other_sessions(net, operator, policies):
    action = "timestamp-and-forward opcode 111"
    operator.types("r3", "responder stamp", "responder stamp vrf red", action)
    in_vpn = net["r3"].interfaces["r3-vb"].ipv4
    sessions = {
        "routed": "destination 2001:db8::3",
        "vpn": f"destination {in_vpn} vrf red",
        "looped": "destination 192.0.2.3 labels 16003 return-labels 16001 profile loop",
    }
    operator.types(
        "r1",
        *QUICK,
        action,
        "profile default ecmp entropy-label 2",
        "profile loop mode timestamp-and-forward",
        "endpoint 192.0.2.3",
        *(f"session {name} {line}" for name, line in sessions.items()),
    )
    for name in *sessions, "endpoint-192.0.2.3":
        wait_for(partial(net["r1"].session, name), {"state": "active"})


def ping_and_listeners(net, operator, policies):
    operator.types("r2 r3", "responder lsp-ping")
    operator.types(
        "r1",
        "prometheus listen 127.0.0.1 port 9545",
        "bgp-ls local-as 65000 neighbor 127.0.0.1 remote-as 65000 port 1790",
    )
    wait_for(lambda: ping(net["r1"], f"policy {policies[0].key}"), {"success": True})
    assert traceroute(net["r1"], f"policy {policies[0].key}")["success"]


FEATURES = (
    links_by_stamp,
    links_by_rfc6374,
    psids_by_stamp,
    psids_by_rfc6374,
    other_sessions,
    ping_and_listeners,
)


@pytest.fixture
def policies(net):
    """The network at work, before any line of srpm."""
    r1, r3 = net["r1"], net["r3"]
    for site, router in SITES.items():
        end = net[router].interfaces[f"{router}-{site}"]
        net[site].run(f"ip route add default via {end.ipv4}")
        net[site].run(f"ip route add default via {end.ipv6}")
        if site.startswith("v"):
            net[router].run("ip link add red up type vrf table 10")
            net[router].run(f"ip link set {end.name} master red")
    for name in "r1", "r2", "r3":
        make_ordinary(net[name])
    policies = [
        Policy(headend, endpoint, {200: [sid + 2, last], 100: [last]}, ipv6=sid == 16100)
        for sid in (16000, 16100)
        for headend, endpoint in ((r1, r3), (r3, r1))
        for last in [sid + endpoint.node.number]
    ]
    for ends in (r1, r3, "sa"), (r3, r1, "sb"):
        ends[0].configure(*filter(None, map(str.strip, bgp(*ends))))

    net["sb"].run(f"ip address add {BY_BINDING_SID}/32 dev lo")
    r3.run(f"ip route add {BY_BINDING_SID} via {net['sb'].interfaces['r3-sb'].ipv4}")
    gateway = r1.interfaces["r1-sa"].ipv4
    net["sa"].run(
        f"ip route add {BY_BINDING_SID} encap mpls {policies[0].binding_sid} via {gateway}"
    )
    for router in r1, r3:
        for table in "-4 route show proto bgp", "-6 route show proto bgp", "route show vrf red":
            wait_for(partial(router.run, f"ip {table}"), contains("encap mpls"))
    return policies


def test_no_feature_costs_a_route_or_a_packet_or_leaves_anything_behind(net, policies):
    routers = [net[name] for name in ("r1", "r2", "r3")]
    sb, vb = (net[site].interfaces[f"r3-{site}"] for site in ("sb", "vb"))
    flows = [
        Flow(net["sa"], net["sb"], sb.ipv4, 1400),
        Flow(net["sa"], net["sb"], sb.ipv6, 1400),
        Flow(net["va"], net["vb"], vb.ipv4, 1400),
        Flow(net["sa"], net["sb"], BY_BINDING_SID, LARGEST),
    ]

    def transfers():
        for flow in flows:
            flow.transfers()

    transfers()
    before = [footprint(router) for router in routers]
    monitors = [router.spawn("ip monitor route") for router in routers]
    operator = Operator(net)
    for feature in FEATURES:
        for flow in flows:
            flow.start()
        feature(net, operator, policies)
        transfers()
        operator.takes_back(meanwhile=transfers)
        for router, earlier in zip(routers, before, strict=True):
            wait_for(lambda r=router, it=earlier: differences(it, footprint(r)), [])
        wait_for(lambda: [flow.lost() for flow in flows], [[]] * len(flows), seconds=5)

    for router, monitor in zip(routers, monitors, strict=True):
        router.call(processes.end, monitor, signal.SIGTERM)
        deleted = [line for line in router.log("ip").splitlines() if line.startswith("Deleted")]
        ours = "proto 214", "proto 215", "dev srpm-p"
        assert [line for line in deleted if not any(it in line for it in ours)] == []
