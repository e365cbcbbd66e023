"""A Path Segment ID reaches both ends' kernels, and never costs a measured policy its data."""

import pytest

from agent.traffic import PAYLOAD
from lab import PM, Link, Topology, census, contains, wait_for
from lab.policies import Policy

TOPOLOGY = Topology(Link("r1", "r2"), Link("r2", "r3"))


@pytest.fixture
def policy(net):
    return Policy(net["r1"], net["r3"], {100: [16002, 16003]})


def route(router, label):
    return router.run(f"ip -family mpls route show {label}")


def assert_data_arrives(policy):
    data = policy.data()
    data.send(100)
    wait_for(data.received, 100)


def test_the_most_specific_psid_goes_on_probes_and_data(net):
    r1, r3 = net["r1"], net["r3"]
    sid = 16103
    policy = Policy(r1, r3, {200: [sid], 100: [sid - 1, sid]}, ipv6=True)
    policy.measure(protocol="stamp")
    levels = {14001: "", 14002: "preference 200", 14003: "preference 200 segment-list-id 1"}
    for label, level in levels.items():
        policy.give_psid(label, level)
        wait_for(policy.session, {"psid": label, "psidState": "answered"})
        wait_for(policy.bound_labels, [sid, label])
        assert "dev srpm-pop" in route(r3, label)
        assert_data_arrives(policy)
        counts = {"packets": 100, "bytes": 100 * (40 + 8 + len(PAYLOAD))}
        wait_for(lambda it=label: policy.psid(r1, it), {"state": "pushed", "sent": counts})
        wait_for(lambda it=label: policy.psid(r3, it), {"state": "installed", "received": counts})
    wait_for(lambda: policy.session(100), {"psid": 14001, "psidState": "answered"})
    assert [policy.psid(r1, label)["state"] for label in levels] == ["standby", "unused", "pushed"]


def test_the_psid_is_under_the_last_label_on_the_wire(net, policy):
    policy.measure()
    policy.give_psid(14001)
    wait_for(policy.bound_labels, [16003, 14001])
    wire, ours = net["r1"].capture("r1-r2"), net["r1"].interfaces["r1-r2"].mac
    assert_data_arrives(policy)
    sent = policy.session()["sent"]
    wait_for(policy.session, {"sent": lambda now: now > sent})
    frames = wire.decode(f"mpls && eth.src == {ours}", "mpls.label")
    stacks = ["/".join(frame["mpls.label"]) for frame in frames]
    assert stacks.count("16003/14001") == 100
    assert "16003/14001/13" in stacks


def test_the_endpoint_refuses_a_label_in_use_and_names_its_holder(net, policy):
    r3 = net["r3"]
    bound = Policy(r3, net["r1"], {100: [16001]}).binding_sid
    r3.run("ip -family mpls route add 14009 dev lo proto static", undo="ip -M route del 14009")
    wait_for(lambda: route(r3, bound))

    def refusal(label):
        typed = r3.attempt(r3.vtysh_command("configure", policy.psid_line(label)))
        assert typed.returncode != 0
        assert f"PSID {label} is" in typed.stdout
        return typed.stdout

    holders = {16001: "isisd", 15500: "isisd", bound: "Binding SID", 14009: "a static route"}
    for label, holder in holders.items():
        # Until zebra's next report, a new label is known only by the owner of its route.
        wait_for(lambda it=label: refusal(it), contains(holder))
    assert r3.srpm_lines() == []


def test_removing_the_lines_removes_routes_filters_and_the_label_on_data(net, policy):
    r1, r3 = ends = net["r1"], net["r3"]
    policy.give_psid(14001)
    wait_for(policy.bound_labels, [16003, 14001])
    wait_for(lambda: route(r3, 14001))
    for router in ends:
        wait_for(lambda it=router: census.tc_programs(it))

    r1.configure(f"no {policy.psid_line(14001)}")
    wait_for(policy.bound_labels, [16003])
    r3.configure(f"no {PM} psid 14001")
    wait_for(lambda: route(r3, 14001), "")
    for router in ends:
        wait_for(lambda it=router: census.tc_programs(it), [])
        assert router.show("psids") == {"psids": []}
    assert_data_arrives(policy)


def test_a_psid_is_withheld_whenever_the_endpoint_does_not_know_it(net, policy):
    r1, r3, line = net["r1"], net["r3"], policy.psid_line(14001)
    policy.measure("loss direct")
    r1.configure(line)
    why = contains("192.0.2.3 lacks the same `psid` line")
    unanswered = {"state": "active", "psidState": "unanswered", "reason": why, "directLoss": None}
    healed = {"psidState": "answered", "reason": None, "directLoss": {"forward": {"lost": 0}}}

    for _ in "from the start", "after it has worked":
        wait_for(policy.session, unanswered)
        wait_for(policy.bound_labels, [16003])
        wait_for(lambda: policy.psid(r1, 14001), {"state": "withheld", "reason": why})
        assert_data_arrives(policy)

        r3.configure(line)
        wait_for(policy.bound_labels, [16003, 14001])
        assert_data_arrives(policy)
        wait_for(policy.session, healed)
        r3.configure(f"no {line}")
