"""Routers in other OSPF areas and IS-IS levels."""

from functools import partial

import pytest

from lab import PM, QUICK_PROFILE, Link, Topology, expect, near, wait_for
from lab.mapping import sessions

WIRES = Link("r1", "r2", delay_ms=2), Link("r2", "r3", delay_ms=3)
QUICK_ISIS = "isis network point-to-point", "isis hello-interval 1", "isis csnp-interval 2"
QUICK_OSPF = "ip ospf network point-to-point", "ip ospf hello-interval 1"


def isis(number, level, interfaces):
    lines = ["router isis lab", "lsp-gen-interval 1", f"is-type {level}"]
    lines += [f"net 49.000{1 + number // 3}.0000.0000.000{number}.00", "segment-routing on"]
    lines += [f"segment-routing prefix 192.0.2.{number}/32 index {number}"]
    # isisd carries no route from level 1 to level 2 by itself.
    lines += ["redistribute ipv4 static level-2"] * (number == 2)
    lines += ["exit", "interface lo", "ip router isis lab", "isis passive", "exit"]
    for interface in interfaces:
        lines += [f"interface {interface}", "ip router isis lab", *QUICK_ISIS, "exit"]
    return "\n".join(lines + ["ip route 192.0.2.1/32 10.0.1.1"] * (number == 2))


def ospf(number, areas):
    lines = []
    for interface, area in areas.items():
        options = () if interface == "lo" else QUICK_OSPF
        lines += [f"interface {interface}", f"ip ospf area {area}", *options, "exit"]
    lines += ["router ospf", f"ospf router-id 192.0.2.{number}", "timers throttle spf 0 50 500"]
    lines += ["capability opaque", "router-info area", "segment-routing on"]
    return "\n".join([*lines, f"segment-routing prefix 192.0.2.{number}/32 index {number}", "exit"])


CONFIGURATIONS = {
    "isisd": {
        "r1": isis(1, "level-1", ["r1-r2"]),
        "r2": isis(2, "level-1-2", ["r1-r2", "r2-r3"]),
        "r3": isis(3, "level-2-only", ["r2-r3"]),
    },
    "ospfd": {
        "r1": ospf(1, {"lo": 1, "r1-r2": 1}),
        "r2": ospf(2, {"lo": 0, "r1-r2": 1, "r2-r3": 0}),
        "r3": ospf(3, {"lo": 0, "r2-r3": 0}),
    },
}


@pytest.fixture(scope="module", params=CONFIGURATIONS)
def topology(request):
    daemons = request.param, "staticd"
    return Topology(*WIRES, igp=None, daemons=daemons, config=CONFIGURATIONS[request.param])


def test_the_border_router_has_both_and_the_others_measure_across_it(net):
    r1, r2, r3 = net.routers
    for router in net.routers:
        router.configure(*QUICK_PROFILE, f"{PM} responder known-routers")
    r1.configure(f"{PM} endpoint 192.0.2.3")
    r2.configure(f"{PM} endpoint all")

    across = {"labels": None, "delay": {"twoWay": {"minUs": near(10_000, 20)}}}
    wait_for(partial(sessions, r1), {"192.0.2.3": across}, seconds=120)
    active = {"state": "active"}
    wait_for(partial(sessions, r2), {"192.0.2.1": active, "192.0.2.3": active})
    shown = r2.show("topology")
    assert [len(shown[part]) for part in ("sources", "routers", "links")] == [2, 3, 4]
    expect(r1.show("topology to 192.0.2.3"), {"leavesArea": True, "igpPath": {"igpCost": 10}})
    if "ospfd" in r3.daemons:
        r3.configure(f"{PM} endpoint all")
        wait_for(partial(sessions, r3), {"192.0.2.1": across, "192.0.2.2": active})
