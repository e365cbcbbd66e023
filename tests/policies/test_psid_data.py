"""Data that passed before the `psid` lines still passes, on a host that is not set up for srpm."""

import json
from functools import partial

import pytest

from lab import PM, QUICK_PROFILE, Link, Topology, contains, holds, wait_for
from lab.firewall import STAMP, drop_input
from lab.policies import Data, Policy

pytestmark = pytest.mark.stock_guest

TOPOLOGY = Topology(
    Link("r1", "r2"), Link("r2", "r3"), Link("r3", "site", metric=None), hosts=("site",)
)
PSID, VPN_AT_R1, VPN_AT_R3 = 14001, 3001, 3003
IN_VPN = {"r1": "10.9.0.1", "r3": "10.9.0.3"}


@pytest.fixture(scope="module", autouse=True)
def vrf_red(shared_network):
    for name, label in ("r1", VPN_AT_R1), ("r3", VPN_AT_R3):
        router = shared_network[name]
        router.run("ip link add red up type vrf table 10")
        router.run(f"ip address add {IN_VPN[name]}/32 dev red")
        router.run(f"ip -family mpls route add {label} dev red")


@pytest.fixture
def policy(net):
    return Policy(net["r1"], net["r3"], {100: [16002, 16003]})


def set_sysctl(router, name, value):
    before = router.run(f"sysctl -n {name}").strip()
    router.run(f"sysctl -w {name}={value}", undo=f"sysctl -w {name}={before}")


def vpn_data(policy):
    ends = policy.headend, policy.endpoint
    return Data(*ends, IN_VPN["r3"], policy.binding_sid, VPN_AT_R3, vrf="red")


def arrives(data, size=None):
    data.send(50, size=size)
    wait_for(data.received, data.sent, seconds=10)


def push_psid(policy, *settings):
    policy.measure(*settings)
    policy.give_psid(PSID)
    wait_for(policy.bound_labels, [16003, PSID])


def findings(router):
    result = json.loads(router.attempt(f"srpm -N {router.name} check --json").stdout)
    return "\n".join(f"{it['detail']}; {it.get('fix')}" for it in result["findings"])


def links(router):
    return [link["ifname"] for link in json.loads(router.run("ip -json link"))]


@pytest.mark.parametrize(
    ("sysctl", "value"), [("net.mpls.conf.lo.input", 0), ("net.ipv4.conf.all.rp_filter", 1)]
)
def test_data_does_not_depend_on_the_settings_of_lo(net, policy, sysctl, value):
    set_sysctl(net["r3"], sysctl, value)
    # Strict filtering needs a route to the source, in the VRF too.
    net["r3"].run("ip route add vrf red 192.0.2.1 dev red", undo="ip route del vrf red 192.0.2.1")
    kinds = [policy.data(), vpn_data(policy)]
    wait_for(policy.bound_labels, [16003])
    for data in kinds:
        arrives(data)
    push_psid(policy, "loss direct")
    wait_for(policy.session, {"directLoss": bool})
    for data in kinds:
        arrives(data)
    wait_for(policy.session, {"directLoss": {"forward": {"sent": 100, "lost": 0}}})


def test_data_passes_no_rule_for_local_traffic(net, policy):
    r3 = net["r3"]
    drop_input(r3, accept=("-i lo", STAMP))
    push_psid(policy)
    data = policy.data()
    data.send(50)
    wait_for(lambda: policy.psid(r3, PSID), {"received": {"packets": 50}})
    holds(data.received, 0, seconds=0.5)

    r3.run("iptables-legacy -A INPUT -i srpm-psid -j ACCEPT")
    arrives(policy.data())


def test_the_manuals_rule_lets_data_through_a_forward_chain(net, policy):
    r3, site = net["r3"], net["site"]
    core_only = ["-A FORWARD -i r2-r3 -j ACCEPT", "-A FORWARD -i srpm-psid -j ACCEPT"]
    for rule in core_only:
        r3.run(f"iptables-legacy {rule}", undo=f"iptables-legacy {rule.replace('-A', '-D', 1)}")
    r3.run("iptables-legacy -P FORWARD DROP", undo="iptables-legacy -P FORWARD ACCEPT")
    # Forwarding that is switched on link by link, as systemd-networkd does it.
    set_sysctl(r3, "net.ipv4.conf.default.forwarding", 0)
    push_psid(policy)
    arrives(Data(net["r1"], site, site.interfaces["r3-site"].ipv4, policy.binding_sid))


def test_the_device_is_there_only_while_a_psid_needs_it(net, policy):
    r3 = net["r3"]
    wait_for(partial(links, r3), lambda names: "srpm-psid" not in names)
    before = links(r3)
    push_psid(policy)
    for damage in (
        "ip link del srpm-psid",
        "ip link set srpm-psid down",
        "sysctl -w net.mpls.conf.srpm-psid.input=0",
    ):
        r3.run(damage)
        wait_for(lambda: r3.attempt("sysctl -n net.mpls.conf.srpm-psid.input").stdout, "1\n")
        wait_for(lambda: policy.psid(r3, PSID), {"state": "installed"})
        wait_for(policy.bound_labels, [16003, PSID])
        arrives(vpn_data(policy))
    r3.configure(f"no {PM} psid {PSID}")
    wait_for(partial(links, r3), before)


def test_a_route_that_an_earlier_release_has_left_moves_to_the_device(net, policy):
    r3 = net["r3"]
    r3.run(f"ip -family mpls route add {PSID} dev lo proto 214")
    r3.stop("pathd")
    r3.start("pathd")
    push_psid(policy)
    wait_for(lambda: r3.run(f"ip -family mpls route show {PSID}"), contains("dev srpm-pop"))
    arrives(policy.data())


@pytest.mark.parametrize(
    ("sysctl", "value"), [("net.mpls.conf.lo.input", 0), ("net.ipv4.conf.lo.rp_filter", 1)]
)
def test_without_the_device_a_psid_is_refused_while_lo_would_drop_data(net, policy, sysctl, value):
    r3 = net["r3"]
    wait_for(partial(links, r3), lambda names: "srpm-pop" not in names)
    r3.run("ip link add srpm-pop type bridge", undo="ip link del srpm-pop")
    set_sysctl(r3, sysctl, value)
    policy.measure()
    policy.give_psid(PSID)
    wait_for(lambda: policy.psid(r3, PSID), {"state": "refused", "reason": contains(sysctl)})
    wait_for(policy.session, {"psidState": "unanswered"})
    assert policy.bound_labels() == [16003]
    assert sysctl in findings(r3)
    arrives(vpn_data(policy))

    r3.run(f"sysctl -w {sysctl}={1 - value}")
    wait_for(policy.bound_labels, [16003, PSID])
    assert "comes in on lo" in policy.psid(r3, PSID)["notes"][0]
    arrives(vpn_data(policy))


def test_a_psid_under_a_label_that_lo_would_drop_it_from_is_withheld_and_named(net, policy):
    r3, sid = net["r3"], "segment-routing prefix 192.0.2.3/32 index 3"
    r3.configure("router isis lab", f"{sid} no-php-flag", undo=["router isis lab", sid])
    wait_for(lambda: net["r2"].run("ip -family mpls route show 16003"), contains("as to 16003"))
    set_sysctl(r3, "net.mpls.conf.lo.input", 0)
    policy.measure(protocol="stamp")
    policy.give_psid(PSID)
    wait_for(policy.session, {"psidState": "unanswered"})
    arrives(policy.data())
    wait_for(lambda: findings(r3), contains("net.mpls.conf.lo.input=1"))


@pytest.mark.parametrize("ipv6", [False, True])
def test_packets_that_only_the_psid_makes_too_large_go_on_without_it(net, ipv6):
    r1, sid = net["r1"], 16103 if ipv6 else 16003
    policy = Policy(r1, net["r3"], {100: [sid - 1, sid]}, ipv6=ipv6)
    routes = r1.run("ip -family mpls route show proto 215")
    policy.measure("loss direct")
    policy.give_psid(PSID)
    wait_for(policy.bound_labels, [sid, PSID])
    wait_for(policy.session, {"directLoss": bool, "notes": None})
    data = policy.data()
    for size in 1492, 1493, 1496:
        arrives(data, size)
    note = "MTU of r1-r2 to 1504"
    counted = {"forward": {"sent": 50, "lost": 0}}
    wait_for(
        policy.session, {"directLoss": counted, "notes": lambda it: note in " ".join(it or [])}
    )
    assert policy.psid(r1, PSID)["bypassedPackets"] == 100
    assert note in findings(r1)

    # These are too large in any case, and Linux drops them without a word.
    data.send(7, size=1497)
    wait_for(policy.session, {"directLoss": {"forward": {"sent": 57, "lost": 7}}})

    r1.configure(f"no {PM} psid {PSID}")
    wait_for(lambda: r1.run("ip -family mpls route show proto 215"), routes)


def test_a_psid_that_makes_five_labels_gets_a_note(net):
    policy = Policy(net["r1"], net["r3"], {100: [16003, 16002, 16001, 16003], 50: [16002, 16003]})
    policy.measure()
    policy.give_psid(PSID)
    note = "has 5 labels"
    wait_for(policy.session, {"state": "active", "notes": lambda it: note in " ".join(it or [])})
    assert "notes" not in policy.session(50)
    assert note in findings(net["r1"])


def test_a_vrfs_probes_return_by_the_vrf_though_their_psid_has_a_reverse_policy(net, policy):
    r1, r3 = net["r1"], net["r3"]
    reverse = Policy(r3, r1, {100: [16002, 16001]}, color=10)
    for router, there, labels in (
        (r1, "r3", f"{policy.binding_sid}/{VPN_AT_R3}"),
        (r3, "r1", f"{reverse.binding_sid}/{VPN_AT_R1}"),
    ):
        route = f"vrf red {IN_VPN[there]}"
        router.run(f"ip route add {route} encap mpls {labels} dev lo", undo=f"ip route del {route}")
    r3.configure(f"{PM} responder stamp")
    policy.give_psid(PSID, "reverse-color 10")
    wait_for(policy.bound_labels, [16003, PSID])
    wait_for(reverse.bound_labels, [16001])
    r1.configure(*QUICK_PROFILE, f"{PM} session x destination {IN_VPN['r3']} vrf red")
    wait_for(partial(r1.session, "x"), {"state": "active"}, seconds=15)
    holds(partial(r1.session, "x"), {"state": "active"}, seconds=1.5)


def test_an_engine_beside_pathd_leaves_its_routes_alone(net, policy):
    push_psid(policy)
    ends = policy.headend, policy.endpoint
    routes = [router.run("ip -family mpls route") for router in ends]
    for router in ends:
        router.spawn("ip monitor route link")
        router.write("/run/empty.conf", "")
        command = f"timeout 2 srpm run /run/empty.conf --socket /run/{router.name}.sock"
        assert "started" in router.attempt(command).stderr
        assert "Deleted" not in router.log("ip")
    assert [router.run("ip -family mpls route") for router in ends] == routes


def test_data_arrives_though_the_endpoint_loses_its_line_first(net, policy):
    push_psid(policy, "interval 1000")
    data = policy.data()
    sending = data.start(1000, rate=250)
    wait_for(data.received)
    net["r3"].configure(f"no {PM} psid {PSID}")
    sending.result()
    wait_for(data.received, 1000, seconds=5)
    wait_for(policy.bound_labels, [16003])
    wait_for(lambda: net["r3"].run(f"ip -family mpls route show {PSID}"), "")
