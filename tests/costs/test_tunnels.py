"""A tunnel over a wire that the IGP does not use, beside a slower link that it does."""

import os
from functools import partial

import pytest

from lab import PM, Link, Topology, between, contains, wait_for
from lab.debian import on_host
from lab.routing import round_trip_ms, route_by_cost

BY_TUNNEL, BY_LINK = between(10, 19), between(40, 49)
# The lab's usual kernels lack WireGuard: SRPM_LAB=qemu SRPM_WIREGUARD=kernel tries Linux's own.
IN_KERNEL = os.environ.get("SRPM_WIREGUARD") == "kernel"


@pytest.fixture(scope="module", params=["ospf", "ospf6"])
def topology(request):
    prefix = "ip ospf" if request.param == "ospf" else "ipv6 ospf6"
    words = ("network point-to-point", "hello-interval 1", "dead-interval 30", "area 0")
    tunnel = "\n".join(["interface t0", *(f"{prefix} {it}" for it in words), "exit"])
    return Topology(
        Link("r1", "r2", delay_ms=20),
        Link("r1", "r2", name="wire", delay_ms=5, metric=None),
        igp=request.param,
        segment_routing=False,
        config={"r1": tunnel, "r2": tunnel},
    )


def key_pair(tmp_path, name):
    (tmp_path / name).write_text(on_host("wg", "genkey"))
    return tmp_path / name, on_host("sh", "-c", f"wg pubkey <{tmp_path / name}").strip()


def dig(net, kind, tmp_path):
    """Makes t0. Under OSPFv3 it has only link-local addresses."""
    keys = {router.name: key_pair(tmp_path, router.name) for router in net.routers}
    for router, other in net.routers, net.routers[::-1]:
        near_end, far_end = router.interfaces["wire"].ipv4, other.interfaces["wire"].ipv4
        ends = f"local {near_end} remote {far_end}"
        if kind == "wireguard" and not IN_KERNEL:
            # Its control socket is named after the interface, and the routers share their files.
            name = f"wg-{router.name}"
            router.spawn(f"wireguard-go --foreground {name}")
            wait_for(lambda: router.attempt(f"wg show {name}").returncode, 0)  # noqa: B023
        else:
            name = "t0"
            options = {
                "gre": f"type gre {ends} ttl 64",
                "vlan": "link wire type vlan id 7",
                "vxlan": f"type vxlan id 7 dstport 4789 {ends}",
                "wireguard": "type wireguard",
            }[kind]
            router.run(f"ip link add t0 {options}")
        if kind == "wireguard":
            peer = f"peer {keys[other.name][1]} endpoint {far_end}:7000 allowed-ips 0.0.0.0/0,::/0"
            router.run(f"wg set {name} listen-port 7000 private-key {keys[router.name][0]} {peer}")
        number = router.node.number
        address = f"10.9.0.{number}/24" if net.topology.igp == "ospf" else f"fe80::{number}/64"
        router.run(f"ip link set {name} name t0 addrgenmode none")
        # zebra loses an address that overtakes the news of its interface's name.
        index = router.run("ip -oneline link show t0").split(":")[0]
        wait_for(partial(router.ask, "zebra", "show interface t0"), contains(f"index {index} "))
        router.run("ip -batch -", f"address add {address} dev t0\nlink set t0 up multicast on\n")
        router.at_end(partial(router.attempt, "ip link del t0"))


def test_traffic_takes_each_tunnel_while_it_is_there_and_faster(net, tmp_path):
    r1, r2 = net.routers
    ends = [
        it.node.loopback if net.topology.igp == "ospf" else it.node.loopback6 for it in (r2, r1)
    ]
    ping = partial(round_trip_ms, r1, *ends)
    route_by_cost(r1, r2)
    for kind in "gre", "vlan", "vxlan", "wireguard":
        wait_for(ping, BY_LINK)
        dig(net, kind, tmp_path)
        wait_for(partial(r1.measured_interface, "t0"), {"cost": {"value": between(60, 100)}})
        wait_for(ping, BY_TUNNEL)
        net.impair("wire", delay_ms=40)
        wait_for(ping, BY_LINK)
        net.impair("wire")
        for router in r1, r2:
            router.run("ip link del t0")
        wait_for(partial(r1.measured_interface, "t0"), lambda shown: shown is None)
    assert " cost " not in r1.vtysh("show running-config").split("interface t0")[1].split("exit")[0]


def test_a_tunnel_without_an_igp_finds_its_neighbor(net, tmp_path):
    dig(net, "wireguard", tmp_path)
    for router in net.routers:
        router.run("ip -batch -", "link set t0 down\nlink set t0 name wg7\naddress flush dev wg7\n")
        router.run(f"ip address add fe80::{router.node.number}/64 dev wg7")
        router.run("ip link set wg7 up", undo="ip link del wg7")
        router.configure(f"{PM} profile default window 2", f"{PM} interface all matching wg*")
    measured = {"state": "active", "measured": {"minDelayUs": between(5000, 9000)}}
    wait_for(partial(net["r1"].measured_interface, "wg7"), measured)

    # An echo to all routers must be answered by the far end, and not by this router.
    r1 = net["r1"]
    r1.configure(f"{PM} profile default protocol icmp")
    wait_for(partial(r1.session, "link-wg7"), {"protocol": "icmp", "state": "active"})
    wait_for(partial(r1.measured_interface, "wg7"), measured)
    net["r2"].run("ip link set wg7 down")
    wait_for(partial(r1.session, "link-wg7"), {"state": "failed"})
