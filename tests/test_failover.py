"""A policy's data leaves a candidate path that fails, and returns after its repair."""

from functools import partial

import pytest

from lab import PM, contains, holds, wait_for
from lab.failing_over import TWO_PATHS, black_hole, guarded_policy, repair, wait_until_settled
from lab.stamp import at_least

TOPOLOGY = TWO_PATHS
PSID = 14001
FAST = ("interval 10", "liveness multiplier 3 failover", "failover hold-time 3")
# A stall of the whole lab must not pass for a failure where a test expects none.
STEADY = ("interval 50", "liveness multiplier 10 failover", "failover hold-time 2")


def next_hop(policy):
    """The router that the kernel sends the Binding SID's packets to."""
    route = policy.headend.run(f"ip -family mpls route show {policy.binding_sid}")
    return route.partition(" dev r1-")[2][:2]


def delivers(policy):
    data = policy.data()
    data.send(50)
    wait_for(data.received, 50, seconds=10)


@pytest.mark.parametrize("protocol", ["stamp", "rfc6374"])
def test_data_leaves_a_black_hole_and_returns_after_the_hold_time(net, protocol):
    r1 = net["r1"]
    policy = guarded_policy(net, *FAST, protocol=protocol)
    policy.give_psid(PSID)
    wait_until_settled(policy)
    wait_for(policy.bound_labels, [16004, PSID])
    configured = r1.ask("pathd", "show running-config")

    black_hole(net)
    moved = {"from": 200, "to": 100, "reason": contains("no more re")}
    wait_for(policy.shown, {"activePreference": 100, "failedOverFrom": 200, "lastFailover": moved})
    wait_for(partial(next_hop, policy), "r3")
    assert policy.bound_labels() == [16004, PSID]
    delivers(policy)
    assert "Up" in net["r2"].ask("isisd", "show isis neighbor r4")
    assert r1.ask("pathd", "show running-config") == configured
    assert "Data moved from preference 200 to 100" in r1.vtysh(f"show {PM} policies")
    assert "data moves from preference 200 to 100" in r1.log("pathd")

    repair(net)
    suspension = {"suspended": {"returnsInSeconds": at_least(1)}, "session": {"state": "active"}}
    wait_for(lambda: policy.shown()["candidatePaths"][0], {**suspension, "active": False})
    wait_for(policy.shown, {"activePreference": 200, "failedOverFrom": None})
    wait_for(partial(next_hop, policy), "r2")
    delivers(policy)


def test_the_last_path_stays_and_data_takes_the_first_to_be_repaired(net):
    policy = guarded_policy(net, *STEADY, "failover hold-time 600")
    wait_until_settled(policy)
    black_hole(net)
    wait_for(partial(next_hop, policy), "r3")
    black_hole(net, "r3-r4")
    wait_for(partial(policy.session, 100), {"state": "failed"})
    holds(partial(next_hop, policy), "r3", seconds=1)
    repair(net)
    wait_for(partial(next_hop, policy), "r2")
    held = {"suspended": {"returnsInSeconds": at_least(500)}}
    wait_for(lambda: policy.shown()["candidatePaths"][0], held)


def test_a_path_that_has_never_been_up_is_left_alone(net):
    black_hole(net)
    policy = guarded_policy(net, *STEADY)
    wait_for(partial(policy.session, 100), {"state": "active"})
    wait_for(partial(policy.session, 200), {"state": "failed"})
    holds(policy.shown, {"activePreference": 200, "lastFailover": None}, seconds=1)
    assert next_hop(policy) == "r2"


def test_a_psid_that_the_endpoint_loses_causes_no_failover(net):
    # With a round trip longer than the interval, a probe sent only then would be too late.
    net.impair("r2-r4", delay_ms=150)
    policy = guarded_policy(net, *STEADY)
    policy.give_psid(PSID, "preference 200")
    wait_until_settled(policy)
    wait_for(policy.bound_labels, [16004, PSID])
    net["r4"].configure(f"no {policy.psid_line(PSID, 'preference 200')}")
    wait_for(policy.bound_labels, [16004])
    holds(policy.shown, {"activePreference": 200, "lastFailover": None}, seconds=1)
    delivers(policy)


def test_an_anomaly_moves_data_only_when_asked(net):
    policy = guarded_policy(net, *STEADY, "anomaly delay upper 60000 lower 40000")
    wait_until_settled(policy)
    net.impair("r2-r4", delay_ms=90)
    wait_for(policy.session, {"delayAnomalous": True})
    holds(policy.shown, {"activePreference": 200}, seconds=1)
    net["r1"].configure(f"{PM} profile default failover on-anomaly")
    wait_for(policy.shown, {"lastFailover": {"to": 100, "reason": contains("delay is above")}})
    wait_for(partial(next_hop, policy), "r3")
    net.impair("r2-r4")
    wait_for(partial(next_hop, policy), "r2")


def test_total_loss_is_an_anomaly_too(net):
    policy = guarded_policy(net, "anomaly loss upper 90 lower 10", "failover on-anomaly")
    wait_until_settled(policy)
    black_hole(net)
    wait_for(partial(next_hop, policy), "r3")


def test_new_labels_do_not_inherit_an_anomaly(net):
    # No path is ever below the lower bound.
    rules = "anomaly delay upper 60000 lower 1", "failover on-anomaly", "failover hold-time 1"
    policy = guarded_policy(net, *rules)
    wait_until_settled(policy)
    net.impair("r2-r4", delay_ms=90)
    wait_for(policy.session, {"delayAnomalous": True})
    policy.edit(policy.segment_list(200), "no index 10")
    wait_for(policy.session, {"state": "active", "delayAnomalous": False})
    wait_for(partial(next_hop, policy), "r4")


def test_a_detour_outlasts_pathds_own_updates_and_ends_with_its_line(net):
    policy = guarded_policy(net, *STEADY)
    wait_until_settled(policy)
    black_hole(net)
    wait_for(partial(next_hop, policy), "r3")
    policy.binding_sid += 1
    policy.edit(f"policy {policy.key}", f"binding-sid {policy.binding_sid}")
    wait_for(partial(next_hop, policy), "r3")
    holds(partial(next_hop, policy), "r3", seconds=1)
    net["r1"].configure(f"{PM} profile default liveness multiplier 10")
    wait_for(partial(next_hop, policy), "r2")


def test_data_leaves_a_path_whose_first_label_has_gone(net):
    policy = guarded_policy(net, *STEADY)
    wait_until_settled(policy)
    sid = "segment-routing prefix 192.0.2.2/32 index 2"
    net["r2"].configure("router isis lab", f"no {sid}", undo=["router isis lab", sid])
    wait_for(partial(next_hop, policy), "r3")
    delivers(policy)
