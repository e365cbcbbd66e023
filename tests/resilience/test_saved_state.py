"""What failover knows and what links advertise outlasts a restart of pathd."""

import json
import signal
from functools import partial
from pathlib import Path

from lab import PM, holds, measure, near, wait_for
from lab.failing_over import (
    TWO_PATHS,
    black_hole,
    delivers,
    guarded_policy,
    next_hop,
    repair,
    wait_until_settled,
)

TOPOLOGY = TWO_PATHS
STEADY = ("interval 50", "liveness multiplier 10 failover", "failover hold-time 2")
# FRR shows it as part of the value.
A_BIT = 1 << 31


def failed_over(net, *settings):
    policy = guarded_policy(net, *STEADY, *settings)
    wait_until_settled(policy)
    net["r1"].vtysh("write memory")
    black_hole(net)
    wait_for(partial(next_hop, policy), "r3")
    wait_for(partial(saved, net["r1"]), {"policies": bool})
    return policy


def saved(router):
    try:
        return json.loads(router.read(router.state_file))
    except FileNotFoundError:
        return None


def lines_about_state(router, since):
    return [line for line in router.log("pathd")[since:].splitlines() if "srpm.state" in line]


def test_data_never_returns_to_a_dead_path_as_pathd_restarts(net):
    r1 = net["r1"]
    policy = failed_over(net)
    # zebra logs each next hop that it is given, even one that never reaches the kernel.
    r1.configure("debug zebra mpls", undo=["no debug zebra mpls"])
    r1.configure("log file /var/log/frr/r1/debug.log debugging", undo=["no log file"])
    by_r2, by_r3 = (net[name].interfaces[f"r1-{name}"].ipv4 for name in ("r2", "r3"))
    for how in signal.SIGKILL, signal.SIGTERM:
        r1.restart("pathd", how=how)
        wait_for(partial(next_hop, policy))
        moved = {"activePreference": 100, "failedOverFrom": 200, "lastFailover": {"to": 100}}
        wait_for(policy.shown, moved, seconds=10)
        wait_for(partial(policy.session, 200), {"state": "failed"})
        delivers(policy)
    added = [it for it in r1.log("debug").splitlines() if f"in-label {policy.binding_sid} " in it]
    assert any(by_r3 in line for line in added)
    assert not any(by_r2 in line for line in added)

    repair(net)
    wait_for(partial(next_hop, policy), "r2")


def test_a_slow_path_stays_suspended_until_a_window_has_judged_it(net):
    r1 = net["r1"]
    bounds = "anomaly delay upper 60000 lower 40000", "failover on-anomaly", "failover hold-time 1"
    policy = guarded_policy(net, *STEADY, *bounds)
    wait_until_settled(policy)
    net.impair("r2-r4", delay_ms=90)
    wait_for(partial(next_hop, policy), "r3")
    r1.configure(f"{PM} profile default window 60")
    r1.vtysh("write memory")
    r1.restart("pathd")
    wait_for(partial(policy.session, 200), {"state": "active"})
    holds(partial(next_hop, policy), "r3", seconds=2)


def test_a_link_goes_on_advertising_its_value_and_its_a_bit(net):
    r1 = net["r1"]
    net.impair("r1-r2", delay_ms=9)
    measure(net, "r1-r2", profile=("anomaly delay upper 5000 lower 4000",))
    advertised = {"advertised": {"delayUs": near(9000), "delayAnomalous": True}}
    wait_for(lambda: r1.measured_interface("r1-r2"), advertised)
    # No window closes in the rest of the test.
    r1.configure(f"{PM} profile default window 60")
    r1.vtysh("write memory")
    before = r1.measured_interface("r1-r2")["advertised"]
    flooded = partial(net.flooded, "r1", "r1-r2", seen_by="r4")
    wait_for(flooded, {"delayUs": A_BIT + before["delayUs"]})

    r1.restart("pathd")
    wait_for(lambda: r1.measured_interface("r1-r2"), {"advertised": before}, seconds=20)
    assert flooded()["delayUs"] == A_BIT + before["delayUs"]

    # zebra alone would hold the value for minutes.
    net["r2"].configure(f"no {PM} interface r1-r2")
    wait_for(flooded, {"delayUs": None}, seconds=20)


def aged(text):
    state = json.loads(text)
    return json.dumps({**state, "savedAt": state["savedAt"] - 3600})


def test_srpm_starts_without_a_file_that_it_cannot_trust_and_says_why_once(net):
    r1 = net["r1"]
    policy = failed_over(net, "failover hold-time 600")
    repair(net)
    good = r1.read(r1.state_file)
    for text, why in [
        (aged(good), "s old"),
        (good[: len(good) // 2], "cut short"),
        ("hostname r1\n", "not a state file"),
        (None, "no such file"),
    ]:
        r1.stop("pathd")
        r1.call(Path.unlink, r1.state_file, True)
        if text:
            r1.write(r1.state_file, text)
        logged = len(r1.log("pathd"))
        r1.start("pathd")
        wait_until_settled(policy)
        assert next_hop(policy) == "r2"
        [line] = lines_about_state(r1, logged)
        assert why in line


def test_a_file_that_cannot_be_written_is_logged_once_and_stops_nothing(net):
    r1 = net["r1"]
    logged = len(r1.log("pathd"))
    r1.run(f"mkdir {r1.state_file}", undo=f"rmdir {r1.state_file}")
    policy = guarded_policy(net, *STEADY, "failover hold-time 1")
    wait_until_settled(policy)
    black_hole(net)
    wait_for(partial(next_hop, policy), "r3")
    repair(net)
    wait_for(partial(next_hop, policy), "r2")
    [line] = lines_about_state(r1, logged)
    assert "cannot write" in line


def test_removing_the_lines_removes_the_file(net):
    r1 = net["r1"]
    policy = failed_over(net)
    r1.configure(f"no {PM} policy {policy.key}")
    wait_for(partial(saved, r1), None)
