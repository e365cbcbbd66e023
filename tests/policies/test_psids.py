"""A Path Segment ID reaches both ends' kernels, and never costs a measured policy its data."""

import pytest

from agent.traffic import PAYLOAD
from lab import PM, QUICK_PROFILE, Link, Topology, census, contains, holds, wait_for
from lab.policies import Policy

TOPOLOGY = Topology(Link("r1", "r2"), Link("r2", "r3"))

each_protocol = pytest.mark.parametrize("protocol", ["stamp", "rfc6374"])


@pytest.fixture
def policy(net):
    return Policy(net["r1"], net["r3"], {100: [16002, 16003]})


def route(router, label):
    return router.run(f"ip -family mpls route show {label}")


def assert_data_arrives(policy):
    data = policy.data()
    data.send(100)
    wait_for(data.received, 100)


@pytest.mark.parametrize(
    ("ipv6", "protocol"), [(False, "stamp"), (True, "stamp"), (True, "rfc6374")]
)
def test_the_most_specific_psid_goes_on_probes_and_data(net, ipv6, protocol):
    r1, r3 = net["r1"], net["r3"]
    sid = 16103 if ipv6 else 16003
    policy = Policy(r1, r3, {200: [sid], 100: [sid - 1, sid]}, ipv6=ipv6)
    policy.measure(protocol=protocol)
    levels = {14001: "", 14002: "preference 200", 14003: "preference 200 segment-list-id 1"}
    for label, level in levels.items():
        policy.give_psid(label, level)
        wait_for(policy.session, {"psid": label, "psidState": "answered"})
        wait_for(policy.bound_labels, [sid, label])
        assert "dev srpm-pop" in route(r3, label)
        assert_data_arrives(policy)
        counts = {"packets": 100, "bytes": 100 * ((40 if ipv6 else 20) + 8 + len(PAYLOAD))}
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


@each_protocol
def test_a_psid_is_withheld_whenever_the_endpoint_does_not_know_it(net, policy, protocol):
    r1, r3, line = net["r1"], net["r3"], policy.psid_line(14001)
    policy.measure("loss direct", protocol=protocol)
    r1.configure(line)
    why = contains("192.0.2.3 needs the same `psid` line")
    unanswered = {"state": "active", "psidState": "unanswered", "reason": why, "directLoss": None}
    healed = {"psidState": "answered", "reason": None}
    if protocol == "rfc6374":
        healed["directLoss"] = {"forward": {"lost": 0}}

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


@each_protocol
def test_without_a_responder_data_arrives_and_the_session_says_so(net, policy, protocol):
    r1 = net["r1"]
    r1.configure(*QUICK_PROFILE, f"{PM} profile default protocol {protocol}")
    r1.configure(f"{PM} policy {policy.key}")
    r1.configure(policy.psid_line(14001))
    wait_for(policy.session, {"state": "failed", "reason": contains("responder")})
    assert policy.psid(r1, 14001)["state"] == "withheld"
    assert policy.bound_labels() == [16003]
    assert_data_arrives(policy)


def test_a_forced_psid_is_pushed_though_the_endpoint_does_not_know_it(net, policy):
    policy.measure()
    net["r1"].configure(policy.psid_line(14001, "force"))
    wait_for(policy.session, {"psidState": "unanswered"})
    holds(policy.bound_labels, [16003, 14001], seconds=1)
    assert policy.psid(net["r1"], 14001)["state"] == "pushed"


def test_a_psid_that_no_session_tests_is_pushed_as_configured(net, policy):
    net["r1"].configure(policy.psid_line(14001))
    wait_for(policy.bound_labels, [16003, 14001])
    policy.measure()
    wait_for(policy.bound_labels, [16003])
    net["r1"].configure(f"no {PM} policy {policy.key}")
    wait_for(policy.bound_labels, [16003, 14001])
