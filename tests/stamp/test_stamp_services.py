"""STAMP over L3 and L2 services, and its direct loss by service label, by PSID and on a link."""

import os
import socket
import time
from functools import partial

import pytest

from agent import namespaces, traffic
from lab import PM, Link, Topology, between, contains, measure, wait_for
from lab.policies import Data, Policy
from lab.stamp_results import (
    BACKWARD_MS,
    DETOUR,
    DETOUR_LINE,
    DETOUR_MS,
    LINKS,
    clear_counters,
    delays,
    lopsided,
    make_lopsided,
    pin_neighbours,
    profile,
    refusals,
    results,
    wait_for_each,
)

TOPOLOGY = Topology(
    *LINKS,
    Link("r1", "r3", name="customer", delay_ms=7, metric=None),
    config={"r3": DETOUR_LINE},
)

# Each router's own labels.
L3_AT_R1, L3_AT_R3, L2_AT_R1, L2_AT_R3, PSID = 3001, 3003, 4001, 4003, 14001
INTO_L2 = 500

# Linux has no pseudowire. Two label routes stand in for one, and its frames are IP packets.
R1_SETUP = f"""
address add 10.9.0.1/32 dev red
address add 10.9.0.11/32 dev red
address add 2001:db8:9::1/128 dev red
address add 2001:db8:9::11/128 dev red
route add vrf red 10.9.0.3 encap mpls 16003/{L3_AT_R3} via 10.0.1.2 dev r1-r2
"""
R3_SETUP = f"""
address add 10.9.0.3/32 dev red
address add 2001:db8:9::3/128 dev red
route add vrf red 10.9.0.1 encap mpls 16001/{L3_AT_R1} via 10.0.2.1 dev r2-r3
route add vrf red 10.9.0.11 encap mpls {L3_AT_R1} via 10.0.3.1 dev r1-r3
route add vrf red 2001:db8:9::1 encap mpls 16001/{L3_AT_R1} via NEIGHBOUR dev r2-r3
route add vrf red 2001:db8:9::11 encap mpls {L3_AT_R1} via 2001:db8:3::1 dev r1-r3
"""
LABEL_ROUTES = {
    "r1": [f"{L3_AT_R1} dev red", f"{INTO_L2} as 16003/{L2_AT_R3} via inet 10.0.1.2"],
    "r3": [f"{L3_AT_R3} dev red", f"{L2_AT_R3} dev lo"],
}

L3 = "destination 10.9.0.3 vrf red labels 16003 l3-service"
L3_V6 = "destination 2001:db8:9::3 vrf red labels 16103 l3-service"
L2 = "destination 192.0.2.3 labels 16003 l2-service"
L2_V6 = "destination 2001:db8::3 labels 16103 l2-service"
TO_R3 = {
    "l3": f"{L3} {L3_AT_R3}",
    "l3-v6": f"{L3_V6} {L3_AT_R3}",
    "l2": f"{L2} {L2_AT_R3}",
    "l2-v6": f"{L2_V6} {L2_AT_R3}",
}

RESPONDER = f"{PM} responder stamp"
L2_END = f"{PM} l2-service {L2_AT_R3}"
ACTION = f"{PM} timestamp-and-forward opcode 111"
KEY = f"{PM} key-chain keys key 1 secret sixteen-letters-or-more"
SIGNED = "authentication key-chain keys"


@pytest.fixture(scope="module", autouse=True)
def vrf_red(shared_network):
    """A VRF on r1 and r3, with the routes and labels that BGP would give it."""
    addresses = shared_network["r2"].run("ip -6 -brief address show dev r2-r3 scope link")
    neighbour = addresses.split()[-1].partition("/")[0]
    for name, setup in ("r1", R1_SETUP), ("r3", R3_SETUP.replace("NEIGHBOUR", neighbour)):
        router = shared_network[name]
        router.run("ip -batch -", f"link add red up type vrf table 10{setup}")
        router.call(namespaces.set_sysctls, {"net/mpls/conf/red/input": 1})
        router.run(
            "ip -family mpls -batch -", "".join(f"route add {it}\n" for it in LABEL_ROUTES[name])
        )


@pytest.fixture(scope="module", autouse=True)
def pinned_neighbours(shared_network):
    for link in "r2-r3", "r1-r3":
        pin_neighbours(shared_network, link)


@pytest.fixture(autouse=True)
def fresh_counters(net):
    clear_counters(net)


def start(net, sessions, *settings, also=()):
    lines = [f"{PM} session {name} {line}" for name, line in sessions.items()]
    net["r1"].configure(*profile(*settings), *also, *lines)


def test_two_way_mode_measures_services_by_each_way_back(net):
    make_lopsided(net)
    allowed = "10.0.0.0/8", "192.0.2.1/32", "2001:db8::/32"
    net["r3"].configure(RESPONDER, L2_END, *(f"{PM} responder allow {it}" for it in allowed))
    detoured = {
        "l3-labels": f"{TO_R3['l3']} return-labels {DETOUR}/{L3_AT_R1}",
        "l3-v6-labels": f"{TO_R3['l3-v6']} return-labels {DETOUR}/{L3_AT_R1}",
        "l3-address": f"{TO_R3['l3']} return-address 10.9.0.11",
        "l3-v6-address": f"{TO_R3['l3-v6']} return-address 2001:db8:9::11",
        "l2-labels": f"{TO_R3['l2']} return-labels {DETOUR}",
        "l2-address": f"{TO_R3['l2']} return-address 10.0.3.1",
    }
    start(net, TO_R3 | detoured)
    expected = dict.fromkeys(TO_R3, lopsided("two-way", BACKWARD_MS))
    expected |= dict.fromkeys(detoured, lopsided("two-way", DETOUR_MS))
    wait_for_each(net["r1"], net["r3"], expected)
    assert refusals(net["r3"]) == {}


@pytest.mark.parametrize(
    ("receiver", "port"),
    [(RESPONDER, 862), (f"{RESPONDER} one-way port 8620", 8620)],
    ids=["862", "own-port"],
)
def test_one_way_mode_measures_services_at_the_receiver(net, receiver, port):
    make_lopsided(net)
    net["r3"].configure(*profile(), receiver, L2_END)
    start(net, TO_R3, "mode one-way", f"port {port}")
    wait_for_each(net["r1"], net["r3"], dict.fromkeys(TO_R3, lopsided("one-way")))
    assert refusals(net["r3"]) == {}


@pytest.mark.parametrize("mode", ["loopback", "timestamp-and-forward"])
def test_a_loopback_mode_measures_services(net, mode):
    make_lopsided(net)
    if mode != "loopback":
        net["r3"].configure(ACTION)
    by_ip = {name: TO_R3[name] for name in ("l3", "l3-v6")}
    by_labels = {
        "l3-labels": f"{L3} {L3_AT_R1} return-labels {DETOUR}",
        "l3-v6-labels": f"{L3_V6} {L3_AT_R1} return-labels {DETOUR}",
        "l2-labels": f"{L2} {L2_AT_R1} return-labels {DETOUR}",
        "l2-v6-labels": f"{L2_V6} {L2_AT_R1} return-labels {DETOUR}",
    }
    sessions = by_ip | by_labels | {"l2": TO_R3["l2"]}
    start(net, sessions, f"mode {mode}", also=[ACTION])
    expected = dict.fromkeys(by_ip, lopsided(mode, BACKWARD_MS))
    expected |= dict.fromkeys(by_labels, lopsided(mode, DETOUR_MS))
    expected["l2"] = {"state": "idle", "reason": contains("return-labels")}
    wait_for_each(net["r1"], net["r3"], expected)


def test_only_an_l2_service_label_has_a_ttl_of_one(net):
    capture = net["r3"].capture("r2-r3")
    net["r3"].configure(RESPONDER, L2_END)
    start(net, TO_R3)
    answered = {"received": between(3, 1e6)}
    wait_for_each(net["r1"], net["r3"], dict.fromkeys(TO_R3, answered))
    frames = capture.decode("udp.dstport == 862", "mpls.label", "mpls.ttl")
    seen = {(*map(int, frame["mpls.label"] + frame["mpls.ttl"]),) for frame in frames}
    assert seen == {(L3_AT_R3, 255), (L2_AT_R3, 1)}


def test_a_link_inside_a_vrf_is_measured(net):
    for router in net["r1"], net["r3"]:
        router.run("ip link set customer master red", undo="ip link set customer nomaster")
    measure(net, "customer")
    for router in net["r1"], net["r3"]:
        wait_for(partial(router.session, "link-customer"), {**delays(14, 7, 7), "vrf": "red"})
        assert refusals(router) == {}


def listen_in_vrf():
    descriptor, port = traffic.listen("0.0.0.0")
    with socket.socket(fileno=os.dup(descriptor)) as sink:
        sink.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"red")
    return descriptor, port


def send_in_vrf(address, port, count):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"red")
        for _ in range(count):
            sender.sendto(traffic.PAYLOAD, (address, port))
            time.sleep(0.0005)


class VrfData:
    """As `Data`, from r1's VRF to a socket in r3's."""

    def __init__(self, net):
        self.sender, self.receiver = net["r1"], net["r3"]
        self.sent = self.received = 0
        self.socket, self.port = self.receiver.call(listen_in_vrf)
        self.receiver.at_end(lambda: self.receiver.call(os.close, self.socket))

    def start(self, count):
        self.sent += count
        return self.sender.submit(send_in_vrf, "10.9.0.3", self.port, count)

    def totals(self):
        self.received += len(self.receiver.call(traffic.drain, self.socket))
        return {"sent": self.sent, "received": self.received, "lost": self.sent - self.received}


def expect_exact_loss(net, lossy_links, flows):
    """`flows` has data for each session and direction. Each loses what its socket misses."""
    nothing = {"sent": 0, "received": 0, "lost": 0}

    def shown():
        sessions = results(net["r1"], net["r3"])
        direct = {name: sessions[name].get("directLoss", {}) for name, _ in flows}
        return {(name, direction): direct[name].get(direction) for name, direction in flows}

    wait_for(shown, dict.fromkeys(flows, nothing))
    for link in lossy_links:
        net.impair(link, loss_percent=10)
    for sending in [data.start(400 + 50 * nth) for nth, data in enumerate(flows.values())]:
        sending.result()

    def both():
        return shown(), {key: data.totals() for key, data in flows.items()}

    def agree(seen):
        ours, sockets = seen
        return all(ours[key] and ours[key].items() >= sockets[key].items() for key in flows)

    _, sockets = wait_for(both, agree)
    assert all(0 < totals["lost"] < totals["sent"] / 4 for totals in sockets.values())


@pytest.mark.parametrize(
    "settings",
    [(), (SIGNED,), (f"{SIGNED} tlvs-only",), ("mode one-way",), ("mode one-way", SIGNED)],
    ids=["open", "authenticated", "tlvs-only", "one-way", "one-way-authenticated"],
)
def test_direct_loss_is_exact_by_service_label_by_psid_and_on_a_link(net, settings):
    r1, r3 = net["r1"], net["r3"]
    policy = Policy(r1, r3, {100: [16003]})
    # Nothing comes back to a one-way sender to show that the endpoint holds the PSID.
    is_one_way = "mode one-way" in settings
    policy.give_psid(PSID, "force" if is_one_way else "")
    signed = [f"{RESPONDER} {setting}" for setting in settings if setting.startswith(SIGNED)]
    link = f"{PM} interface r1-r3"
    r3.configure(*profile("loss direct", *settings), KEY, RESPONDER, *signed, L2_END, link)
    sessions = {name: TO_R3[name] for name in ("l3", "l2")}
    start(net, sessions, "loss direct", *settings, also=[KEY, link, f"{PM} policy {policy.key}"])
    wait_for(policy.bound_labels, [16003, PSID])

    flows = {
        ("l3", "forward"): VrfData(net),
        ("l2", "forward"): Data(r1, r3, "192.0.2.3", INTO_L2),
        ("policy-1-192.0.2.3-100", "forward"): policy.data(),
        ("link-r1-r3", "forward"): Data(r1, r3, "10.0.3.2"),
    }
    # Under an HMAC the reflector cannot write its count as the reply leaves.
    if not settings:
        flows["link-r1-r3", "backward"] = Data(r3, r1, "10.0.3.1")
    expect_exact_loss(net, ["r2-r3", "r1-r3"], flows)
