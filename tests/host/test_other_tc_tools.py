"""srpm beside other users of tc, on a kernel without TCX. The dataplane's own tests cover TCX."""

import json
import signal
from functools import partial

import pytest

from lab import PM, Link, Topology, contains, measure, wait_for
from lab.firewall import add_policer, police
from lab.policies import Data, Policy

TOPOLOGY = Topology(Link("r1", "r2", name="core"), Link("r1", "r2", name="edge", metric=None))

PSID = 14001
EVERYTHING = "protocol all u32 match u32 0 0"


pytestmark = pytest.mark.stock_guest


def tc_objects(router):
    """The ingress and clsact qdiscs, and the names of their chains and filters."""
    found = []
    for qdisc in json.loads(router.run("tc -json qdisc show")):
        if qdisc["kind"] in ("ingress", "clsact"):
            hooks = ["ingress", "egress"] if qdisc["kind"] == "clsact" else ["ingress"]
            found.append(f"{qdisc['dev']} {qdisc['kind']}")
            for hook in hooks:
                place = f"show dev {qdisc['dev']} {hook}"
                chains = json.loads(router.run(f"tc -json chain {place}"))
                found += ["chain" for chain in chains if chain["chain"] != 0]
                shown = router.run(f"tc filter {place}").split()
                found += [word for word in shown if word.startswith("srpm_") or word == "police"]
    return [name for nth, name in enumerate(found) if name not in found[nth - 1 : nth]]


def counted_policy(net):
    policy = Policy(net["r1"], net["r2"], {100: [16002]})
    policy.measure("loss direct")
    policy.give_psid(PSID)
    wait_for(policy.bound_labels, [PSID])
    return policy


def assert_counts(session, data):
    before = wait_for(session, {"directLoss": bool})["directLoss"]["forward"]["sent"]
    data.send(100)
    wait_for(session, {"directLoss": {"forward": {"sent": before + 100, "lost": 0}}})


def remove_every_line(router):
    router.configure(*(f"no {line}" for line in router.srpm_lines()))


def test_a_psid_leaves_other_interfaces_alone_and_nothing_behind(net):
    for router in net.routers:
        setting = "sysctl -w net.mpls.conf.edge.input"
        router.run(f"{setting}=0", undo=f"{setting}=1")
    policy = counted_policy(net)
    assert_counts(policy.session, policy.data())
    for router in net.routers:
        police(router, "edge")
    for router in net.routers:
        remove_every_line(router)
        wait_for(partial(tc_objects, router), ["edge ingress", "police"], seconds=10)
        police(router, "core")


def test_an_endpoint_counts_on_another_tools_ingress_qdisc_ahead_of_its_policer(net):
    r2 = net["r2"]
    police(r2, "core", match=f"prio 10 {EVERYTHING}")
    policy = counted_policy(net)
    assert_counts(policy.session, policy.data())
    remove_every_line(r2)
    wait_for(partial(tc_objects, r2), ["core ingress", "police"], seconds=10)


def test_a_later_policer_may_take_any_priority_and_keeps_the_qdisc(net):
    r1, r2 = net.routers
    measure(net, "core", profile=("loss direct",))
    session, data = partial(r1.session, "link-core"), Data(r1, r2, "10.0.1.2")
    wait_for(session, {"directLoss": bool})
    r2.at_end(partial(r2.run, "tc qdisc del dev core clsact"))

    add_policer(r2, "core", "100mbit", f"prio 1 {EVERYTHING}")
    wait_for(partial(r2.session, "link-core"), {"notes": lambda it: "first priority" in str(it)})
    wait_for(session, {"state": "active", "directLoss": None})

    r2.run("tc filter del dev core ingress prio 1")
    add_policer(r2, "core", "100mbit", f"prio 5 {EVERYTHING}")
    assert_counts(session, data)
    remove_every_line(r2)
    wait_for(partial(tc_objects, r2), ["core clsact", "police"], seconds=10)


def test_the_kernels_reflector_gets_behind_a_later_filter(net):
    r1, r2 = net.routers
    measure(net, "core")
    wait_for(partial(tc_objects, r2), contains("srpm_reflect"))
    place = "dev core ingress prio 65100"
    drop = "protocol ip flower ip_proto udp dst_port 862 action drop"
    r2.run(f"tc filter add {place} {drop}", undo=f"tc filter del {place}")
    wait_for(partial(r1.session, "link-core"), {"state": "failed"}, seconds=20)


def test_a_tool_may_swap_the_qdisc_for_its_own(net):
    r1, r2 = net.routers
    measure(net, "core", profile=("loss direct",))
    session = partial(r1.session, "link-core")
    wait_for(session, {"directLoss": bool})
    r2.run(
        "tc -batch -",
        "qdisc del dev core clsact\nqdisc add dev core clsact\n",
        undo="tc qdisc del dev core clsact",
    )
    wait_for(session, {"directLoss": None}, seconds=20)
    assert_counts(session, Data(r1, r2, "10.0.1.2"))
    remove_every_line(r2)
    wait_for(partial(tc_objects, r2), ["core clsact"], seconds=10)


def test_a_script_may_delete_its_ingress_qdisc_and_add_it_again(net):
    r2 = net["r2"]
    police(r2, "core")
    measure(net, "core", profile=("loss direct",))
    wait_for(partial(r2.session, "link-core"), {"notes": lambda it: "ingress qdisc" in str(it)})
    r2.run(["sh", "-c", "tc qdisc del dev core ingress; sleep 0.3; tc qdisc add dev core ingress"])
    wait_for(partial(tc_objects, r2), ["core ingress", "srpm_ingress", "srpm_reflect"], seconds=20)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_nothing_stays_after_a_stop_or_after_a_crash_and_a_start(net, how):
    r1, r2 = net.routers
    lines = ["responder stamp", "responder rfc6374", "timestamp-and-forward opcode 111"]
    r2.configure(*(f"{PM} {line}" for line in lines))
    r1.configure(f"{PM} session s destination 10.0.1.2")
    wait_for(partial(tc_objects, r2), contains("srpm_reflect"))
    wait_for(partial(r2.run, "ip link show"), contains("xdp"))
    r2.stop("pathd", how=how)
    assert "xdp" not in r2.run("ip link show")
    if how == signal.SIGKILL:
        r2.start("pathd")
    wait_for(partial(tc_objects, r2), [], seconds=10)
