"""A session for each of pathd's candidate paths, which takes the way that data would."""

import pytest

from lab import PM, Link, Topology, contains, measure, near, settles, wait_for
from lab.policies import TRAFFIC_ENG, Policy

# r1 reaches r3 through r2 in 6 ms, and through r4 in 12 ms. The IGP prefers r2.
TOPOLOGY = Topology(
    Link("r1", "r2", delay_ms=4),
    Link("r2", "r3", delay_ms=2),
    Link("r1", "r4", delay_ms=9, metric=15),
    Link("r3", "r4", delay_ms=3),
)

BY_R2, BY_R4 = [16002, 16003], [16004, 16003]

each_protocol = pytest.mark.parametrize("protocol", ["stamp", "rfc6374"])


def takes(milliseconds, **more):
    """An active session whose probes take that long to reach the endpoint."""
    return {"state": "active", "delay": {"forward": {"minUs": near(1000 * milliseconds)}}, **more}


@each_protocol
@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
def test_active_and_standby_paths_each_have_a_session(net, protocol, ipv6):
    fast, slow = ([label + 100 * ipv6 for label in labels] for labels in (BY_R2, BY_R4))
    policy = Policy(net["r1"], net["r3"], {200: fast, 100: slow}, ipv6=ipv6)
    policy.measure(protocol=protocol)
    common = {"type": "policy", "protocol": protocol, "endpoint": policy.address, "reason": None}
    expected = {
        200: takes(6, labels=fast, preference=200, **common),
        100: takes(12, labels=slow, preference=100, **common),
    }
    settles(lambda: {preference: policy.session(preference) for preference in expected}, expected)

    shown = policy.shown()
    assert (shown["bindingSid"], shown["activePreference"]) == (policy.binding_sid, 200)
    paths = [(path["active"], path["session"]["labels"]) for path in shown["candidatePaths"]]
    assert paths == [(True, fast), (False, slow)]


def test_sessions_follow_pathd(net):
    r1 = net["r1"]
    policy = Policy(r1, net["r3"], {200: BY_R2, 100: BY_R4})
    policy.measure()
    wait_for(policy.session, takes(6))

    policy.edit(policy.segment_list(200), "index 10 mpls label 16004")
    settles(policy.session, takes(12, labels=BY_R4))

    policy.edit(f"policy {policy.key}", "no candidate-path preference 200")
    wait_for(policy.session, None)
    assert policy.shown()["activePreference"] == 100

    r1.configure(f"no {PM} policy {policy.key}")
    wait_for(lambda: r1.show("sessions")["sessions"], [])
    r1.configure(f"{PM} policy all")
    wait_for(lambda: policy.session(100), takes(12))
    later = Policy(r1, net["r3"], {100: BY_R2}, color=2)
    wait_for(later.session, takes(6))


def test_a_session_follows_the_label_table(net):
    r1 = net["r1"]
    policy = Policy(r1, net["r3"], {100: [16003]})
    policy.measure()
    wait_for(policy.session, takes(6))
    link = "interface r1-r2"
    r1.configure(link, "isis metric 100", undo=[link, "isis metric 10"])
    settles(policy.session, takes(12, labels=[16003]))


@each_protocol
def test_one_hop_with_implicit_null_is_measured_with_and_without_a_psid(net, protocol):
    policy = Policy(net["r1"], net["r2"], {100: [16002]})
    policy.measure(protocol=protocol)
    wait_for(policy.session, takes(4, reason=None))
    assert policy.bound_labels() == []

    policy.give_psid(14001)
    settles(policy.session, takes(4, psidState="answered"))
    wait_for(policy.bound_labels, [14001])
    data = policy.data()
    data.send(100)
    wait_for(data.received, 100)
    assert policy.psid(net["r1"], 14001)["sent"]["packets"] == 100
    assert policy.psid(net["r2"], 14001)["received"]["packets"] == 100


def test_a_list_is_resolved_from_the_te_database(net):
    r1 = net["r1"]
    r1.configure("router isis lab", "mpls-te export", undo=["router isis lab", "no mpls-te export"])
    r1.configure(
        *TRAFFIC_ENG, "mpls-te on", "mpls-te import isis", undo=[*TRAFFIC_ENG, "no mpls-te on"]
    )
    measure(net, "r1-r4")
    near_end, far_end = (net[name].interfaces["r1-r4"].ipv4 for name in ("r1", "r4"))
    wait_for(lambda: r1.ask("pathd", "show pathd ted database verbose"), contains(far_end))
    # An adjacency, because pathd 8.4 resolves a prefix to its SID's index and not to a label.
    policy = Policy(r1, net["r3"], {100: [f"nai adjacency {near_end} {far_end}", 16003]})
    policy.measure()
    policy.give_psid(14001)
    adjacency, _ = wait_for(policy.session, takes(12, psidState="answered"))["labels"]
    assert f"via inet {far_end} " in r1.run(f"ip -family mpls route show {adjacency}")
    wait_for(policy.bound_labels, [16003, 14001])
