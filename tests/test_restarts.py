"""Daemons are killed and started again, and everything comes back unaided and only once."""

import json
import signal
from functools import partial

import pytest

from lab import Link, Topology, holds, measure, near, wait_for
from lab.policies import Policy

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4))
PSID = 14001


@pytest.fixture
def policy(net):
    policy = Policy(net["r1"], net["r2"], {100: [16002]})
    measure(net, "r1-r2")
    policy.give_psid(PSID)
    policy.measure("loss direct", protocol="stamp")
    wait_for(policy.bound_labels, [PSID])
    for router in net.routers:
        router.vtysh("write memory")
    return policy


def kernel_objects(router):
    """Those that are there for as long as the configuration is."""
    shown = (f"tc -json filter show dev r1-r2 {side}" for side in ("ingress", "egress"))
    filters = [entry for command in shown for entry in json.loads(router.run(command))]
    names = sorted(entry["options"]["bpf_name"] for entry in filters if "options" in entry)
    routes = router.run("ip -family mpls route show proto 214")
    return [name for name in names if "reflect" not in name], routes


def counts_exactly(policy):
    before = wait_for(policy.session, {"directLoss": bool})["directLoss"]["forward"]["sent"]
    policy.data().send(100)
    wait_for(policy.session, {"directLoss": {"forward": {"sent": before + 100, "lost": 0}}})


def test_any_daemon_of_either_end_comes_back_unaided(net, policy):
    r1, r2 = net.routers
    objects = [kernel_objects(router) for router in net.routers]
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
        wait_for(lambda: [kernel_objects(router) for router in net.routers], objects)


def test_without_pathd_its_values_are_held_then_withdrawn_and_its_psids_still_deliver(net, policy):
    r1, r2 = net.routers
    at_r1 = partial(net.flooded, "r2", "r1-r2", seen_by="r1")
    r1.configure(policy.psid_line(PSID, "force"))
    wait_for(at_r1, {"delayUs": bool})
    r2.stop("pathd", how=signal.SIGKILL)
    holds(at_r1, {"delayUs": bool}, seconds=5)
    wait_for(at_r1, {})
    assert policy.bound_labels() == [PSID]
    data = policy.data()
    data.send(50)
    wait_for(data.received, 50)


def test_a_psid_route_that_someone_deletes_is_put_back(net, policy):
    r2 = net["r2"]
    r2.run(f"ip -family mpls route del {PSID}")
    wait_for(partial(r2.run, f"ip -family mpls route show {PSID}"))
    wait_for(partial(policy.psid, r2, PSID), {"state": "installed"})
