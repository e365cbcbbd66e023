"""A bond's members in IS-IS (RFC 8668) and OSPF (RFC 9356), as a stock neighbour passes them on."""

import json
import os
import re
import select
import signal
import socket

import pytest

from agent import frr
from lab import Link, Topology, contains, link_delay, measure, near, settles, wait_for
from lab.bundle_tlvs import advertisements, bundles

# A password on the LSPs means that r2 takes ours only if it is signed.
PASSWORD = "router isis lab\n domain-password md5 sesame\nexit"


@pytest.fixture(scope="module", params=["isis", "ospf"])
def topology(request):
    return Topology(
        Link("r1", "r2", name="bond0", members={"m1": 2, "m2": 8}),
        Link("r2", "r3"),
        igp=request.param,
        config=dict.fromkeys(("r1", "r2", "r3"), PASSWORD if request.param == "isis" else ""),
    )


@pytest.fixture(scope="module", autouse=True)
def stock_neighbor(shared_network):
    r2 = shared_network["r2"]
    daemon = igp_daemon(shared_network)
    r2.stop(daemon)
    # FRR 10.3 keeps its output open in the background.
    r2.run(["sh", "-c", f"/usr/lib/frr/{daemon} -d -N r2 -P0 >/dev/null 2>&1"])
    r2.pids[daemon] = int(r2.read(frr.run_folder("r2") / f"{daemon}.pid"))
    r2.run([*r2.vtysh_command(), "-b"])
    assert "srpm" not in r2.ask(daemon, "show modules")
    shared_network.wait_for_routes()


def igp_daemon(net):
    return f"{net.topology.igp}d"


def index_of(router, interface):
    return router.call(socket.if_nametoindex, interface)


class Flooding:
    """What r1 floods, as it arrives at r2 and as r2 passes it on to r3."""

    def __init__(self, net):
        self.sent = net["r2"].capture("bond0")
        self.passed_on = net["r3"].capture("r2-r3")
        r1 = net["r1"].node
        self.origin, self.level = (
            (r1.system_id, 2) if net.topology.igp == "isis" else (r1.loopback, 0)
        )

    def bundles(self):
        return bundles(self.passed_on.frames(), self.origin, self.level)

    def members(self):
        return {index: values for bond in self.bundles() for index, values in bond.members.items()}

    def wait_for(self, members, wait=wait_for):
        """Waits for just these members."""
        wait(
            lambda: {**(seen := self.members()), "all": set(seen)}, {**members, "all": set(members)}
        )

    def contents(self, capture):
        return {
            seen.content
            for seen in advertisements(capture.frames())
            if seen.origin == self.origin and any(bond.members for bond in seen.bundles)
        }


def flaps_of_neighbor(net):
    command = {"isis": "show isis neighbor detail", "ospf": "show ip ospf neighbor detail"}
    detail = net["r2"].ask(igp_daemon(net), command[net.topology.igp])
    towards_r1, towards_r3 = re.findall(r"Adjacency flaps: \d+|\d+ state changes", detail)
    return towards_r1, towards_r3


def routes_and_labels(net):
    """Those of the IGP on each router. The labels include the Adjacency SIDs."""
    entry = re.compile(r"^ *(\d+(?= +SR )|[IO]>\* \S+)", re.MULTILINE)
    return {
        (router.name, found)
        for router in net.routers
        for command in ("show mpls table", "show ip route")
        for found in entry.findall(router.ask("zebra", command))
    }


def test_each_member_is_flooded_with_its_own_delay(net):
    r1, r2 = net["r1"], net["r2"]
    m1, m2 = index_of(r1, "m1"), index_of(r1, "m2")
    flooding = Flooding(net)
    flaps, routes = flaps_of_neighbor(net), routes_and_labels(net)
    measure(net, "bond0")
    flooding.wait_for({m1: {"minDelayUs": near(2000, 40)}, m2: {"delayUs": near(8000)}})

    [bond] = flooding.bundles()
    assert bond.local == r1.interfaces["bond0"].ipv4
    if net.topology.igp == "isis":
        assert bond.neighbor == r2.node.system_id.replace(".", "") + "00"
    else:
        assert bond.neighbor == r2.node.loopback
        labels = json.loads(r1.ask("zebra", "show mpls table json"))
        assert [str(label) in labels for label in bond.adjacency_sids] == [True, True]

    net.impair("m1", delay_ms=14)
    flooding.wait_for({m1: link_delay(14000), m2: link_delay(8000)}, settles)

    for router in r1, r2:
        router.run("ip link set m2 nomaster", undo="ip link set m2 master bond0")
    flooding.wait_for({m1: {"delayUs": near(14000)}})
    assert routes_and_labels(net) >= routes >= {("r2", "16001"), ("r2", "15000")}

    r1.configure("no performance-measurement interface bond0")
    flooding.wait_for({})
    assert routes_and_labels(net) >= routes
    assert flaps_of_neighbor(net) == flaps
    assert flooding.contents(flooding.passed_on) <= flooding.contents(flooding.sent)


def listen(path):
    path.unlink(missing_ok=True)
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(str(path))
    path.chmod(0o666)
    listener.listen()
    return listener.detach()


def accept_igp(descriptor):
    with socket.fromfd(descriptor, socket.AF_UNIX, socket.SOCK_STREAM) as listener:
        while True:
            connection, _ = listener.accept()
            with connection:
                if connection.recv(6, socket.MSG_WAITALL) in (b'{"isis', b'{"ospf'):
                    return connection.detach()


def read_available(descriptor):
    is_readable = select.select([descriptor], [], [], 0)[0]
    return os.read(descriptor, 1 << 20) if is_readable else b""


class MockEngine:
    """Stands in for a router's pathd, to order what the lab cannot make it measure."""

    def __init__(self, router):
        self.router = router
        router.stop("pathd")
        path = frr.run_folder(router.name) / "srpm-modules.sock"
        self.listener = router.call(listen, path)
        self.connection = router.call(accept_igp, self.listener)

    def reconnect(self):
        self.router.call(os.close, self.connection)
        self.connection = self.router.call(accept_igp, self.listener)

    def order(self, **bonds):
        links = [
            {
                "index": index_of(self.router, bond),
                "members": [{"index": index, **values} for index, values in members.items()],
            }
            for bond, members in bonds.items()
        ]
        self.router.call(os.write, self.connection, json.dumps({"links": links}).encode() + b"\n")

    def reports(self):
        """What the IGP has said since the last call."""
        return self.router.call(read_available, self.connection).decode()

    def close(self):
        self.router.call(os.close, self.listener)
        self.router.call(os.close, self.connection)


def many_members(delay_us):
    """More than fit in a TLV of IS-IS, an LSP or an IP packet, with each mix of A bits."""
    return {
        1000 + n: {
            "delayUs": delay_us + n,
            "minDelayUs": 100 + n,
            "maxDelayUs": 0xFFFFFF - n,
            "variationUs": 1 + n,
            "loss": 0xFFFFFE - n,
            "delayAnomalous": bool(n & 1),
            "minMaxAnomalous": bool(n & 2),
            "lossAnomalous": bool(n & 4),
        }
        for n in range(50)
    }


def test_members_that_find_no_room_are_reported(net):
    r1 = net["r1"]
    # An LSA takes 128. A fragment of this size takes 14, and there are 64 of them.
    room = 128 if net.topology.igp == "ospf" else 14 * 64
    if net.topology.igp == "isis":
        r1.configure("router isis lab", "lsp-mtu 240", undo=["router isis lab", "no lsp-mtu"])
    flooding = Flooding(net)
    engine = MockEngine(r1)
    try:
        engine.order(bond0={1000 + n: {"delayUs": 5} for n in range(room + 2)})
        wait_for(engine.reports, contains('"omissions":["2 of the members, because'))
        wait_for(lambda: len(flooding.members()), room)
        engine.order()
        flooding.wait_for({})
    finally:
        engine.close()


def test_many_members_are_flooded_exactly_and_outlive_a_restart(net):
    r1 = net["r1"]
    flooding = Flooding(net)
    engine = MockEngine(r1)
    try:
        engine.order(bond0=many_members(5000))
        flooding.wait_for(many_members(5000))

        # The neighbours still hold the old instances, with their higher sequence numbers.
        r1.restart(igp_daemon(net), how=signal.SIGKILL)
        engine.reconnect()
        engine.order(bond0=many_members(6000))
        flooding.wait_for(many_members(6000))

        engine.order(bond0={7: {"variationUs": 9, "delayUs": None}, 8: {"loss": None}})
        wait_for(lambda: list(flooding.members().items()), [(7, {"variationUs": 9})])
        engine.order()
        flooding.wait_for({})
    finally:
        engine.close()
    assert flooding.contents(flooding.passed_on) <= flooding.contents(flooding.sent)
