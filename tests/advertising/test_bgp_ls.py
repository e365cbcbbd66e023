"""BGP-LS, as ExaBGP and tshark read it."""

import os
import re
import signal
import socket

import pytest

from lab import PM, Link, Topology, between, measure, near, wait_for
from lab.controller import Controller

R1, X = "10.0.3.1", "10.0.3.2"
R1_V6, X_V6 = "2001:db8:3::1", "2001:db8:3::2"
ASN = 65001
NEIGHBOR = f"{PM} bgp-ls local-as {ASN} neighbor {X} remote-as {ASN}"
DELAYS = ("delayUs", "minDelayUs", "maxDelayUs", "variationUs")
A_BITS = ("delayAnomalous", "minMaxAnomalous")

# An OPEN from AS 65001 with the capability for BGP-LS, and a KEEPALIVE (RFC 4271 §4).
GREETING = bytes.fromhex(
    "ff" * 16 + "0025 01 04 fde9 005a c00002c9 08 0206 0104 40040047" + "ff" * 16 + "0013 04"
)


@pytest.fixture(scope="module")
def topology(request):
    return Topology(
        Link("r1", "r2", name="bond0", members={"m1": 2, "m2": 8}),
        Link("r2", "r3", delay_ms=4, ipv4=24, lan=True, metric=20),
        Link("r1", "x", ipv6=64, metric=None),
        igp=request.param,
        hosts=("x",),
    )


def under(*igps):
    return pytest.mark.parametrize("topology", igps, indirect=True, scope="module")


def names(net):
    """The IGP Router-IDs of the three routers and, from r1's IGP database, of the LAN."""
    r1, nodes = net["r1"], [net[name].node for name in ("r1", "r2", "r3")]
    if net.topology.igp == "ospf":
        lsa = r1.ask("ospfd", "show ip ospf database network")
        address, router = re.search(r"State ID: (\S+).*\n +Advertising Router: (\S+)", lsa).groups()
        return *(node.loopback for node in nodes), f"{router}/{address}"
    lsp = r1.ask("isisd", f"show isis database detail {nodes[2].system_id}.00-00")
    lan = re.search(r"Extended Reachability: (\S+)", lsp)[1]
    return [name.replace(".", "") for name in (*(node.system_id for node in nodes), lan)]


def ends(controller):
    return set(controller.links())


def neighbors(router):
    return {entry["address"]: entry for entry in router.show("bgp-ls")["neighbors"]}


def members(router):
    delays = {"m1": 2000, "m2": 8000}
    return {
        router.call(socket.if_nametoindex, name): {"minDelayUs": near(delay, 25)}
        for name, delay in delays.items()
    }


@under("isis", "ospf")
def test_a_controller_follows_the_area(net):
    r1, r2, r3 = net["r1"], net["r2"], net["r3"]
    is_isis = net.topology.igp == "isis"
    controller = Controller(net["x"], X, ASN, R1, ASN)
    measure(net, "bond0", "r2-r3", profile=("anomaly delay upper 30000 lower 25000",))
    controller.wait_until_listening()
    r1.configure(NEIGHBOR)

    # Every node and link, under the IGP's names.
    one, two, three, lan = wait_for(
        lambda: names(net), lambda found: found[3] in controller.nodes()
    )
    pairs = [(one, two), (two, lan), (three, lan)]
    area = {*pairs, *(pair[::-1] for pair in pairs)}
    wait_for(lambda: ends(controller), area)
    node = {"local-te-router-ids": [r3.node.loopback], "node-name": "r3" if is_isis else None}
    wait_for(controller.nodes, {one: bool, two: bool, three: node, lan: {}})
    common = {
        "protocol-id": 2 if is_isis else 3,
        "ospf-area-id": None if is_isis else "0.0.0.0",
        "autonomous-system": ASN,
        "local-preference": 100,
        "next-hop": R1,
    }
    own = common | {
        "interface-addresses": ["10.0.1.1"],
        "neighbor-addresses": ["10.0.1.2"],
        "igp-metric": 10,
        "members": members(r1),
    }
    expected = {
        (one, two): own | {"remote-te-router-id": r2.node.loopback},
        (two, one): common | {"interface-addresses": ["10.0.1.2"], "members": members(r2)},
        (three, lan): common
        | {"interface-addresses": ["10.0.2.2"], "igp-metric": 20, "minDelayUs": near(4000)}
        | dict.fromkeys((*A_BITS, "lossAnomalous"), False),
        (lan, three): common | {"igp-metric": 0, "delayUs": None},
    }
    wait_for(controller.links, expected)

    def differences_from_the_igp(origin, link, pair):
        flooded, exported = net.flooded(origin, link, seen_by="r1"), controller.links()
        return [
            key for key in DELAYS if flooded.get(key) != exported.get(pair, {}).get(key, "absent")
        ]

    wait_for(lambda: differences_from_the_igp("r1", "bond0", (one, two)), [])
    wait_for(lambda: differences_from_the_igp("r3", "r2-r3", (three, lan)), [])

    # A change, far away.
    net.impair("r2-r3", delay_ms=40)
    slow = {"minDelayUs": near(40_000)} | dict.fromkeys(A_BITS, True)
    wait_for(controller.links, {(three, lan): slow})

    # Withdrawals: of a router that is cut off, whose own LSP or LSA stays in the database...
    r2.run("ip link set r2-r3 down", undo="ip link set r2-r3 up")
    wait_for(
        lambda: (ends(controller), set(controller.nodes())), ({(one, two), (two, one)}, {one, two})
    )

    r2.run("ip link set r2-r3 up")
    wait_for(lambda: len(ends(controller)), len(area))
    wait_for(lambda: r2.measured_interface("r2-r3"), {"advertised": {"delayUs": bool}})

    # ...and of all but this router's links, without traffic engineering. A restart takes that away,
    # since `no mpls-te on` can crash FRR as it frees its TE database.
    r1.write(r1.frr_conf, re.sub(r" mpls-te .*\n", "", r1.read(r1.frr_conf)))
    r1.restart(f"{net.topology.igp}d", how=signal.SIGKILL)
    process = "router isis lab" if is_isis else "router ospf"
    r1.configure(undo=[process, "mpls-te on", f"mpls-te router-address {r1.node.loopback}"])
    wait_for(lambda: (ends(controller), set(controller.nodes())), ({(one, two)}, {one}))
    wait_for(controller.links, {(one, two): own | {"minDelayUs": between(1500, 10_000)}})
    assert r1.show("bgp-ls")["topology"][0]["wholeArea"] is False
    if not is_isis:
        stub = "max-metric router-lsa administrative"
        r1.configure(process, stub, undo=[process, f"no {stub}"])
        wait_for(controller.links, {(one, two): {"igp-metric": 0xFFFF}})


def greet_and_stall(address):
    """Leaves the connection open and unread, and returns its descriptor."""
    with socket.create_server((address, 1179)) as listener:
        listener.settimeout(60)
        connection, _ = listener.accept()
    connection.sendall(GREETING)
    return connection.detach()


@under("ospf")
def test_a_restart_and_a_stalled_neighbor_over_ipv6_with_md5(net):
    r1, x = net["r1"], net["x"]
    ours, theirs = 4_200_000_001, 4_200_000_002
    controller = Controller(x, X_V6, theirs, R1_V6, ours, password="sesame")
    capture = x.capture("r1-x")
    measure(net, "bond0", profile=("anomaly delay upper 1000 lower 500",))
    controller.wait_until_listening()
    stalled = x.submit(greet_and_stall, X)
    r1.configure(
        f"{PM} bgp-ls instance-id {2**40}",
        f"{PM} bgp-ls router-id 192.0.2.101",
        f"{PM} bgp-ls local-as {ours} neighbor {X_V6} remote-as {theirs} password sesame",
        f"{NEIGHBOR} port 1179 source {R1} hold-time 3",
    )
    descriptor = stalled.result()
    x.at_end(lambda: x.call(os.close, descriptor))

    one, two = r1.node.loopback, net["r2"].node.loopback
    link = {
        "l3-routing-topology": 2**40,
        "autonomous-system": ours,
        "as-path": {"0": {"element": "as-sequence", "value": [ours]}},
        "local-preference": None,
        "next-hop": R1_V6,
    }
    wait_for(controller.links, {(one, two): link | dict.fromkeys(A_BITS, True)})
    silent = {"timesEstablished": 1, "advertised": 0, "lastError": bool}
    wait_for(lambda: neighbors(r1), {X: silent, X_V6: {"state": "established"}})
    assert f"{X} is down: sent NOTIFICATION 4/0" in r1.log("pathd")

    # The operator's value replaces the measured one, and has no A bit.
    params = ["interface bond0", "link-params"]
    r1.configure(*params, "enable", "delay 777", undo=[*params, "no delay", "no enable"])
    link |= {"delayUs": 777, "delayAnomalous": False}
    wait_for(controller.links, {(one, two): link})

    wait_for(lambda: len(ends(controller)), 6)
    before = ends(controller), controller.nodes()
    controller.kill()
    controller.start()
    wait_for(lambda: (ends(controller), controller.nodes()), before)
    wait_for(controller.links, {(one, two): link})
    assert neighbors(r1)[X_V6]["timesEstablished"] == 2
    text = r1.vtysh(f"show {PM} bgp-ls")
    assert re.search(rf"{X_V6} +Established +{theirs} ", text), text
    assert "OSPF area 0.0.0.0: 4 nodes and 6 links, the whole area" in text

    r1.configure(f"no {PM} bgp-ls local-as {ours} neighbor {X_V6}")
    wait_for(controller.routes, [])
    delay, a_bit = "bgp.ls.igp_te_metric.delay_value", "bgp.ls.igp_te_metric.flags.a"
    fields = (delay, a_bit, "tcp.option_kind", "bgp.notify.minor_error_cease")
    frames = capture.decode(f"bgp && ipv6.src == {R1_V6}", *fields)
    seen = {
        field: {value for frame in frames for value in frame.get(field, [])} for field in fields
    }
    assert "777" in seen[delay]
    assert seen[a_bit] == {"0", "1"}
    assert seen["bgp.notify.minor_error_cease"] == {"3"}
    assert all("19" in frame["tcp.option_kind"] for frame in frames)
