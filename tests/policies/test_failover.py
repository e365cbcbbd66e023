"""A policy's data leaves a candidate path that fails, and returns after its repair."""

import signal
from functools import partial

import pytest

from lab import PM, contains, holds, wait_for
from lab.failing_over import (
    STANDBY,
    TWO_PATHS,
    black_hole,
    delivers,
    guarded_policy,
    next_hop,
    repair,
    wait_until_settled,
)
from lab.policies import Policy
from lab.stamp import at_least

TOPOLOGY = TWO_PATHS
PSID = 14001
FAST = ("interval 10", "liveness multiplier 3 failover", "failover hold-time 3")
# A stall of the whole lab must not pass for a failure where a test expects none.
STEADY = ("interval 50", "liveness multiplier 10 failover", "failover hold-time 2")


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


def test_a_path_that_has_never_answered_is_left_once_another_does(net):
    black_hole(net, "r3-r4")
    label_of_nobody = 16099
    policy = Policy(net["r1"], net["r4"], {200: [16002, label_of_nobody], 100: STANDBY})
    policy.measure(*STEADY, protocol="stamp")
    for preference in 200, 100:
        wait_for(partial(policy.session, preference), {"state": "failed"})
    holds(policy.shown, {"activePreference": 200, "lastFailover": None}, seconds=1)
    assert next_hop(policy) == "r2"

    repair(net, "r3-r4")
    wait_for(partial(next_hop, policy), "r3", seconds=20)
    delivers(policy)


@pytest.mark.parametrize("protocol", ["stamp", "rfc6374"])
def test_an_endpoint_whose_pathd_restarts_moves_no_data(net, protocol):
    r4 = net["r4"]
    # Probes reach the endpoint at different times, as they do over paths of different lengths.
    net.impair("r1-r2", towards="r2", delay_ms=25)
    policy = guarded_policy(net, *STEADY, "failover hold-time 1", protocol=protocol)
    policy.give_psid(PSID)
    wait_until_settled(policy)
    wait_for(policy.bound_labels, [16004, PSID])
    r4.vtysh("write memory")
    for how in signal.SIGTERM, signal.SIGKILL:
        moves = net["r1"].log("pathd").count("data moves")
        r4.stop("pathd", how=how)
        wait_for(policy.session, {"state": "failed"})
        delivers(policy)
        r4.start("pathd")
        wait_until_settled(policy)
        holds(lambda: net["r1"].log("pathd").count("data moves"), moves, seconds=1.5)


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
