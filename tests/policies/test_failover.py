"""A policy's data leaves a candidate path that fails, and returns after its repair."""

import signal
from functools import partial

import pytest

from lab import PM, contains, holds, wait_for
from lab.failing_over import (
    PRIMARY,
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


def test_an_endpoint_whose_pathd_restarts_moves_no_data(net):
    r4 = net["r4"]
    # Probes reach the endpoint at different times, as they do over paths of different lengths.
    net.impair("r1-r2", towards="r2", delay_ms=25)
    policy = guarded_policy(net, *STEADY, "failover hold-time 1")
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


def test_total_loss_is_an_anomaly_that_moves_data(net):
    policy = guarded_policy(net, "anomaly loss upper 90 lower 10", "failover on-anomaly")
    wait_until_settled(policy)
    black_hole(net)
    wait_for(partial(next_hop, policy), "r3")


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


@pytest.mark.parametrize(
    ("protocol", "psids"),
    # Without `force`, the crash could take the PSID off the data, which nobody would then count.
    [("rfc6374", [""]), ("stamp", ["preference 200", "preference 100 force"])],
    ids=["one-psid", "own-psids"],
)
def test_the_loss_is_exact_while_a_cut_lasts_and_a_restart_adds_none(net, protocol, psids):
    r4 = net["r4"]
    policy = guarded_policy(net, *STEADY, "loss direct", protocol=protocol)
    for label, scope in enumerate(psids, PSID):
        policy.give_psid(label, scope)
    wait_until_settled(policy)
    wait_for(policy.bound_labels, [16004, PSID])
    wait_for(policy.session, {"directLoss": bool})
    data = policy.data()

    def agrees():
        shown = policy.shown()["data"]
        unaccounted = shown.get("unaccounted", 0)
        counted = {key: shown[key] + unaccounted for key in ("sent", "received")}
        return {"shown": {**counted, "lost": shown["lost"]}, "socket": data.totals()}

    sending = data.start(1000, rate=500)
    black_hole(net)
    sending.result()
    wait_for(partial(next_hop, policy), "r3")
    lost = wait_for(agrees, lambda seen: seen["shown"] == seen["socket"])["socket"]["lost"]
    assert lost > 50
    assert policy.session()["state"] == "failed"

    r4.vtysh("write memory")
    r4.stop("pathd", how=signal.SIGKILL)
    data.send(1500)
    r4.start("pathd")
    wait_for(partial(policy.session, 100), {"state": "active"})
    wait_for(agrees, lambda seen: seen["shown"] == seen["socket"])
    assert policy.shown()["data"]["lost"] == lost


def test_a_dead_one_of_two_equal_cost_first_hops_moves_the_data(net):
    r1 = net["r1"]
    r1.configure("interface r1-r4", "isis metric 30", undo=["interface r1-r4", "isis metric 15"])
    policy = Policy(r1, net["r4"], {200: [16004], 100: PRIMARY})
    policy.measure(*STEADY, protocol="stamp")
    wait_for(policy.session, {"firstHops": lambda hops: hops and len(hops) == 2})
    wait_until_settled(policy)
    net.impair("r3-r4", towards="r4", loss_percent=100)
    wait_for(policy.shown, {"activePreference": 100})
    wait_for(policy.session, {"state": "failed", "reason": contains("next hop 10.0.3.2")})
    wait_for(lambda: r1.run(f"ip -M route show {policy.binding_sid}").count(" dev "), 1)
    delivers(policy)
