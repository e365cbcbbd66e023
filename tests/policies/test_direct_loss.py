"""`directLoss` is what was sent less what a socket at the far end received, to the packet."""

from functools import partial

import pytest

from agent.traffic import PAYLOAD
from lab import PM, Link, Topology, between, contains, holds, measure, wait_for
from lab.policies import Data, Policy

COLOURED = {"ipv4": "198.51.100.1/32", "ipv6": "2001:db8:100::1/128"}


def bgp(here, there):
    """iBGP between two loopbacks. r3 announces COLOURED, and r1 gives it colour 7."""
    lines = ["route-map COLOUR permit 1", " set sr-te color 7", "exit", "router bgp 64496"]
    lines += [f" bgp router-id 192.0.2.{here}", " no bgp default ipv4-unicast"]
    lines += [" no bgp network import-check"]
    for family, loopback in ("ipv4", "192.0.2."), ("ipv6", "2001:db8::"):
        peer = f"neighbor {loopback}{there}"
        lines += [
            f" {peer} remote-as 64496",
            f" {peer} update-source {loopback}{here}",
            f" {peer} timers connect 1",
            f" address-family {family} unicast",
            f"  {peer} activate",
            f"  network {COLOURED[family]}" if here == 3 else f"  {peer} route-map COLOUR in",
            " exit-address-family",
        ]
    return "\n".join([*lines, "exit"])


# The delays keep data on its way whenever a query passes.
TOPOLOGY = Topology(
    Link("r1", "r2", delay_ms=4),
    Link("r2", "r3", delay_ms=2),
    Link("r2", "r4", delay_ms=2),
    Link("r3", "r4", delay_ms=2),
    daemons=("bgpd",),
    config={"r1": bgp(1, 3), "r3": bgp(3, 1)},
)

TO_R3 = (16002, 16003)
PLAIN, MARKED = "loss direct", "loss direct alternate-marking"


def counted(net, *settings, to="r3", labels=TO_R3, psid=14001, **options):
    """A policy from r1, once its data is being counted."""
    policy = Policy(net["r1"], net[to], {100: labels}, **options)
    # In the other order the PSID would go on the data, and off again until it is answered.
    policy.measure(*(settings or [PLAIN]))
    policy.give_psid(psid)
    wait_for_counting(policy, psid)
    return policy


def wait_for_counting(policy, psid):
    wait_for(policy.bound_labels, lambda labels: labels and labels[-1] == psid)
    wait_for(policy.session, {"directLoss": bool})


def exact(session, data, direction="forward", scale=1):
    """Waits until the session has the socket's figures, and returns the packets lost."""

    def both():
        shown = session().get("directLoss", {}).get(direction, {})
        truth = {key: value * scale for key, value in data.totals().items()}
        return {"socket": truth, "shown": {key: shown.get(key) for key in truth}}

    seen = wait_for(both, lambda seen: seen["shown"] == seen["socket"], seconds=30)
    return seen["socket"]["lost"] // scale


def test_loss_is_exact_and_runs_on_when_the_segment_list_is_edited(net):
    policy = counted(net)
    data = policy.data()
    net.impair("r2-r3", towards="r3", loss_percent=5)
    data.send(5000)
    before = exact(policy.session, data)
    assert between(150, 350)(before)

    policy.edit(policy.segment_list(100), "index 10 mpls label 16004")
    wait_for(policy.bound_labels, [16004, 16003, 14001])
    net.impair("r2-r4", towards="r4", loss_percent=20)
    data.send(2000)
    assert between(300, 500)(exact(policy.session, data) - before)


@pytest.mark.parametrize("loss", [PLAIN, MARKED], ids=["plain", "marked"])
def test_a_clean_path_loses_nothing_under_steady_traffic(net, loss):
    policy = counted(net, loss)
    data = policy.data()
    sending = data.start(4000, rate=1000)
    readings = []
    while not sending.done():
        holds(policy.session, {"directLoss": {"forward": {"lost": 0}}}, seconds=0.2)
        readings.append(policy.session()["directLoss"]["forward"])
    assert any(0 < reading["sent"] < 4000 for reading in readings)
    assert all(reading["sent"] == reading["received"] for reading in readings)
    assert exact(policy.session, data) == 0


def test_alternate_marking_is_exact_when_packets_are_reordered(net):
    policy = counted(net, MARKED)
    data = policy.data()
    net.impair("r2-r3", towards="r3", delay_ms=30, reorder_percent=25)
    sending = data.start(3000, rate=1000)
    while not sending.done():
        holds(policy.session, {"directLoss": {"forward": {"lost": 0}}}, seconds=0.2)
    assert data.arrivals() != sorted(data.arrivals())

    net.impair("r2-r3", towards="r3", delay_ms=30, reorder_percent=25, loss_percent=5)
    data.send(5000)
    assert between(150, 350)(exact(policy.session, data))


@pytest.mark.parametrize("loss", [PLAIN, MARKED], ids=["plain", "marked"])
def test_a_reverse_policy_gives_the_backward_loss(net, loss):
    r1, r3 = net["r1"], net["r3"]
    back = Policy(r3, r1, {100: [16004, 16001]}, color=2)
    back.give_psid(14002)
    policy = Policy(r1, r3, {100: TO_R3})
    wait_for(back.bound_labels, [16001, 14002])
    policy.measure(loss)
    policy.give_psid(14001, "reverse-color 2")
    wait_for_counting(policy, 14001)
    wait_for(policy.session, {"directLoss": {"backward": {"sent": 0}}})

    net.impair("r2-r3", towards="r3", loss_percent=5)
    net.impair("r3-r4", towards="r4", loss_percent=15)
    there, home = policy.data(), back.data()
    for sending in there.start(2000), home.start(3000):
        sending.result()
    assert between(50, 160)(exact(policy.session, there))
    assert between(340, 560)(exact(policy.session, home, "backward"))


def test_a_looped_probe_returns_under_the_reverse_psid_and_is_not_its_data(net):
    r1, r3 = net["r1"], net["r3"]
    back = Policy(r3, r1, {100: [16001]}, color=2)
    back.give_psid(14002)
    policy = Policy(r1, r3, {100: TO_R3})
    policy.measure("mode loopback", protocol="stamp")
    policy.give_psid(14001, "reverse-color 2")
    r1.configure(f"{PM} policy {policy.key} return-labels 16001")
    wait_for(partial(back.psid, r1, 14002), {"state": "installed"})
    capture = r1.capture("r1-r2")
    wait_for(policy.session, {"returnPath": "labels", "received": lambda count: count >= 20})
    assert capture.decode("mpls.label == 14002 && mpls.bottom == 1 && udp", "frame.number")
    assert back.psid(r1, 14002)["received"]["packets"] == 0


def test_policies_that_share_a_path_or_a_label_are_counted_apart(net):
    policies = [
        counted(net),
        counted(net, color=2, psid=14002),
        counted(net, to="r4", labels=(16002, 16004)),
        counted(net, labels=(16102, 16103), psid=14003, ipv6=True),
    ]
    net.impair("r1-r2", towards="r2", loss_percent=10)
    flows = [policy.data() for policy in policies]
    for sending in [data.start(500 * n, rate=1000) for n, data in enumerate(flows, 1)]:
        sending.result()
    for policy, data in zip(policies, flows, strict=True):
        assert exact(policy.session, data) > 0


@pytest.mark.parametrize("family", ["ipv4", "ipv6"])
def test_data_steered_by_bgp_colour_is_counted(net, family):
    r1, r3, prefix = net["r1"], net["r3"], COLOURED[family]
    ipv6 = family == "ipv6"
    # Not on the loopback, whose addresses IS-IS would announce.
    r3.run("ip link add customer up type bridge", undo="ip link del customer")
    r3.run(f"ip address add {prefix} dev customer")
    policy = counted(net, color=7, ipv6=ipv6, labels=(16102, 16103) if ipv6 else TO_R3)
    wait_for(lambda: r1.run(f"ip -{family[-1]} route show {prefix}"), contains("/14001"))
    net.impair("r2-r3", towards="r3", loss_percent=5)
    data = Data(r1, r3, prefix.partition("/")[0])
    data.send(5000)
    assert between(150, 350)(exact(policy.session, data))


def test_a_link_counts_the_data_of_both_directions(net):
    r2, r4 = net["r2"], net["r4"]
    measure(net, "r2-r4", profile=("protocol rfc6374", PLAIN))

    def session():
        return r2.session("link-r2-r4")

    wait_for(session, {"directLoss": {"backward": bool}})
    net.impair("r2-r4", loss_percent=5)
    there, home = Data(r2, r4, r4.interfaces["r2-r4"].ipv4), Data(r4, r2, r2.node.loopback6)
    # After a lost ARP request or solicitation the sender itself would drop data.
    for here, far in (r2, r4), (r4, r2):
        end = far.interfaces["r2-r4"]
        for address in end.ipv4, end.link_local:
            entry = f"{address} dev r2-r4 lladdr {end.mac}"
            here.run(f"ip neighbour replace {entry}", undo=f"ip neighbour del {entry}")
    for sending in there.start(5000), home.start(2000):
        sending.result()
    assert between(150, 350)(exact(session, there))
    assert between(50, 160)(exact(session, home, "backward"))


def test_32_bit_counters_count_the_octets_under_the_psid(net):
    policy = counted(net, PLAIN, "rfc6374 counter-unit octets", "rfc6374 counter-size 32")
    net.impair("r2-r3", towards="r3", loss_percent=10)
    data = policy.data()
    data.send(1000)
    assert exact(policy.session, data, scale=20 + 8 + len(PAYLOAD)) > 0
    assert policy.session()["directLoss"]["unit"] == "octets"


def test_one_traffic_class_is_counted_alone(net):
    policy = counted(net, PLAIN, "dscp 46", "rfc6374 traffic-class-only")
    net.impair("r2-r3", towards="r3", loss_percent=10)
    voice, other = policy.data(), policy.data()
    other.send(700)
    voice.send(1000, dscp=46)
    assert exact(policy.session, voice) > 0
    assert policy.psid(net["r1"], 14001)["sent"]["packets"] == 1700
    assert policy.psid(net["r3"], 14001)["received"]["packets"] == (
        voice.received() + other.received()
    )
