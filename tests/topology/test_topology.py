"""One router's view of a network, and its search for a faulty link, against what was injected."""

import json
from functools import partial
from xml.etree import ElementTree

import pytest

from lab import (
    PM,
    QUICK_PROFILE,
    Link,
    Topology,
    between,
    contains,
    expect,
    measure,
    near,
    wait_for,
)
from lab.mapping import links, sessions
from lab.pinging import TSHARK_OBJECTS, traceroute, wait_for_path
from lab.policies import Policy

DELAYS = {"r1-r2": 2, "r2-r3": 4, "r2-r4": 9, "r3-r5": 3, "r4-r5": 5}
SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture(scope="module", params=["isis", "ospf"])
def topology(request):
    """r1 reaches r5 by r2, and then by r3 or r4. The last link is a LAN."""
    wires = [Link(*it.split("-"), delay_ms=ms, lan=it == "r4-r5") for it, ms in DELAYS.items()]
    return Topology(*wires, igp=request.param)


def name(net, router):
    """ospfd floods no host name."""
    return router if net.topology.igp == "isis" else net[router].node.loopback


def key(net, link):
    return ">".join(name(net, router) for router in link.split("-"))


def address(net, link):
    return net[link[:2]].interfaces[link].ipv4


def wait_for_sids(net):
    def lacking():
        shown = links(net["r1"])
        return len(shown), [it for it, link in shown.items() if "adjacencySids" not in link]

    wait_for(lacking, (10, []))


def test_one_router_shows_every_link_and_draws_them(net):
    r1 = net["r1"]
    wait_for_sids(net)
    assert all("delayUs" not in link for link in links(r1).values())
    measure(net, *DELAYS)
    expected = {
        key(net, link): {
            "localAddress": address(net, link),
            "remoteAddress": net[link[-2:]].interfaces[link].ipv4,
            "igpCost": 10,
            "minDelayUs": near(1000 * millis, 25),
            "anomalous": False,
        }
        for link, millis in DELAYS.items()
    }
    wait_for(partial(links, r1), expected)
    routers = r1.show("topology")["routers"]
    assert [it["routerId"] for it in routers] == [it.node.loopback for it in net.routers]
    expect(routers[4], {"srgb": [{"first": 16000, "size": 8000}], "local": False})
    assert {"prefix": "192.0.2.5/32", "algorithm": 0, "label": 16005} in routers[4]["prefixSids"]

    paths = json.loads(r1.vtysh(f"show {PM} topology to 192.0.2.5 json"))
    slow, fast = ({"minDelayUs": near(total, 20), "igpCost": 30} for total in (16_000, 9_000))
    expect(paths, {"equalCostPaths": 2, "igpPath": slow, "fastestPath": fast})

    policy = Policy(r1, net["r5"], {100: [16003, 16005]})
    wait_for_path(policy)
    drawing = ElementTree.fromstring(r1.run("srpm -N r1 map --color 1"))
    classes = [path.get("class", "").partition(" ")[0] for path in drawing.iter(f"{SVG}path")]
    assert (classes.count("link"), classes.count("policy")) == (5, 3)


def test_locate_needs_nothing_of_ours_on_the_other_routers(net):
    r1 = net["r1"]
    wait_for_sids(net)
    for router in net.routers[1:]:
        router.stop("pathd")
    r1.run("sysctl net.ipv4.conf.r1-r2.rp_filter=1", undo="sysctl net.ipv4.conf.r1-r2.rp_filter=0")
    wire = r1.capture("r1-r2")
    net.impair("r2-r4", towards="r4", loss_percent=15)

    found = traceroute(r1, "prefix 192.0.2.5/32 locate")
    hops = {f"{hop['from']}>{hop['to']}": hop for hop in found["hops"]}
    expected = {
        key(net, link): {"delayUs": near(1000 * millis, 35), "state": "healthy"}
        for link, millis in DELAYS.items()
    }
    lossy = expected[key(net, "r2-r4")]
    lossy |= {"state": "lossy", "lossPercent": between(8, 22)}
    expect(hops, expected)
    expect(found, {"suspects": [address(net, "r2-r4")], "conclusive": True})
    assert len(wire.decode("mpls && mpls_echo.msg_type == 2", "mpls.label")) == found["sent"]
    assert wire.decode(f"mpls-echo && ({TSHARK_OBJECTS})", "_ws.expert.message") == []


def test_a_failed_policy_names_its_dead_link(net):
    r1 = net["r1"]
    wait_for_sids(net)
    policy = Policy(r1, net["r5"], {100: [16003, 16005]})
    policy.measure(protocol="stamp")
    wait_for(policy.session, {"state": "active"})
    net.impair("r3-r5", towards="r5", loss_percent=100)
    finding = f"100.0 % loss on {name(net, 'r3')} -> {name(net, 'r5')}"
    wait_for(policy.session, {"state": "failed", "reason": contains(finding)})


def test_two_lines_measure_the_way_to_every_router(net):
    for router in net.routers:
        router.configure(*QUICK_PROFILE, f"{PM} endpoint all", f"{PM} responder known-routers")
    expected = {
        f"192.0.2.{number}": {
            "labels": [16000 + number],
            "delay": {"twoWay": {"minUs": near(2000 * millis, 20)}},
        }
        for number, millis in {2: 2, 3: 6, 4: 11}.items()
    }
    shown = wait_for(partial(sessions, net["r1"]), expected | {"192.0.2.5": {"state": "active"}})
    assert len(shown) == 4
