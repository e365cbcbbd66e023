"""Daemons are killed and started again, and everything comes back unaided and only once."""

import signal
from functools import partial

import pytest

from lab import Link, Topology, contains, holds, measure, near, wait_for
from lab.census import kernel_objects
from lab.policies import TRAFFIC_ENG, Policy

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4), Link("r1", "r3"))
PSID = 14001


@pytest.fixture
def policy(net):
    policy = Policy(net["r1"], net["r2"], {100: [16002]})
    measure(net, "r1-r2")
    policy.give_psid(PSID)
    policy.measure("loss direct", protocol="stamp")
    wait_for(policy.bound_labels, [PSID])
    for router in policy.headend, policy.endpoint:
        router.vtysh("write memory")
    return policy


def counts_exactly(policy):
    before = wait_for(policy.session, {"directLoss": bool})["directLoss"]["forward"]["sent"]
    policy.data().send(100)
    wait_for(policy.session, {"directLoss": {"forward": {"sent": before + 100, "lost": 0}}})


def test_any_daemon_of_either_end_comes_back_unaided(net, policy):
    r1, r2 = ends = net["r1"], net["r2"]
    objects = [kernel_objects(router) for router in ends]
    counts_exactly(policy)
    # FRR's own limits: pathd does not start before zebra, and isisd gives a new zebra no routes.
    rounds = [
        (r1, ["pathd"]),
        (r2, ["pathd"]),
        (r1, ["isisd", "zebra", "pathd"]),
        (r2, ["zebra", "isisd"]),
    ]
    for delay_ms, (router, daemons) in enumerate(rounds, 1):
        router.stop(*daemons, how=signal.SIGKILL)
        # A new delay tells a new advertisement from one that is still held.
        net.impair("r1-r2", delay_ms=6 * delay_ms)
        router.start(*daemons)
        for near_end, far_end in ("r1", "r2"), ("r2", "r1"):
            flooded = partial(net.flooded, near_end, "r1-r2", seen_by=far_end)
            wait_for(flooded, {"delayUs": near(6000 * delay_ms, percent=10)})
        wait_for(policy.session, {"state": "active", "psidState": "answered"})
        wait_for(policy.bound_labels, [PSID])
        counts_exactly(policy)
        wait_for(lambda: [kernel_objects(router) for router in ends], lambda it: it == objects)


def test_pathd_outlives_a_zebra_that_dies_just_after_it_has_answered(net, policy):
    r1 = net["r1"]
    r1.configure(policy.psid_line(PSID, "force"))
    r1.send_signal("zebra", signal.SIGSTOP)
    better = f"candidate-path preference 200 name better explicit {policy.segment_list(100)}"
    r1.ask("pathd", "configure", *TRAFFIC_ENG, f"policy {policy.key}", better)
    r1.send_signal("pathd", signal.SIGSTOP)
    r1.send_signal("zebra", signal.SIGCONT)
    wait_for(policy.bound_labels, [])
    r1.stop("zebra", "isisd", how=signal.SIGKILL)
    # It reads zebra's answer, and cannot send the list with the PSID.
    r1.send_signal("pathd", signal.SIGCONT)
    wait_for(partial(r1.ask, "pathd", "show sr-te policy"), contains("Active"))
    r1.stop("pathd", how=signal.SIGKILL)
    r1.start()


def test_without_pathd_or_zebra_values_are_held_then_withdrawn_and_psids_still_deliver(net, policy):
    r1, r2, r3 = net.routers
    measure(net, "r1-r3")
    r1.configure(policy.psid_line(PSID, "force"))

    def flooded():
        return [name for name in ("r2", "r3") if net.flooded(name, f"r1-{name}", seen_by="r1")]

    wait_for(flooded, ["r2", "r3"])
    r2.stop("pathd", how=signal.SIGKILL)
    r3.stop("zebra", how=signal.SIGKILL)
    r3.at_end(partial(r3.restart, "isisd"))
    holds(flooded, ["r2", "r3"], seconds=5)
    wait_for(flooded, [])
    assert policy.bound_labels() == [PSID]
    data = policy.data()
    data.send(50)
    wait_for(data.received, 50)


def test_a_psid_route_that_someone_deletes_is_put_back(net, policy):
    r2 = net["r2"]
    r2.run(f"ip -family mpls route del {PSID}")
    wait_for(partial(r2.run, f"ip -family mpls route show {PSID}"))
    wait_for(partial(policy.psid, r2, PSID), {"state": "installed"})
