"""The wall clock is set while probes are out, which is neither delay nor loss."""

import time
from functools import partial

import pytest

from lab import PM, Link, Topology, measure, near, wait_for
from lab.stamp import at_least, clear_counters, configure, profile

# Longer than the interval, so that some probe is out at every step.
ONE_WAY_US = 40_000
TOPOLOGY = Topology(Link("r1", "r2", name="wire", delay_ms=ONE_WAY_US / 1000))
STEPS_SECONDS = 3600, 0.03, -0.03, -7200


# Namespaces would share the host's clock.
pytestmark = pytest.mark.stock_guest


def step(seconds):
    time.clock_settime(time.CLOCK_REALTIME, time.time() + seconds)


def test_a_step_either_way_gives_no_false_delay_and_no_loss(net):
    r1, r2 = net.routers
    measure(net, "wire")
    configure(r2, f"{PM} responder rfc6374", f"{PM} responder stamp")
    ways = {"rfc6374": "protocol rfc6374", "ptp": "timestamp-format ptp"}
    for name, setting in ways.items():
        session = f"{PM} session {name} destination 192.0.2.2 labels 16002 profile {name}"
        configure(r1, *profile(name, setting), session)
    sessions = [partial(r1.session, name) for name in ("link-wire", *ways)]
    for session in sessions:
        wait_for(session, {"delay": bool})
    clear_counters(r1)

    for seconds in STEPS_SECONDS:
        r1.call(step, seconds)
        wait_for(sessions[0], {"received": at_least(sessions[0]()["received"] + 25)})

    for session in sessions:
        seen = wait_for(session, {"delay": {"twoWay": {"minUs": near(2 * ONE_WAY_US)}}})
        assert seen["discarded"]["clockStep"] >= len(STEPS_SECONDS)
        assert seen["loss"]["roundTrip"]["lost"] == 0
        for window in r1.show(f"history {seen['name']}")["windows"]:
            assert 2 * ONE_WAY_US * 0.99 < window["minUs"] <= window["maxUs"] < 1_000_000
    # The clock is now behind where it has been, and isisd by itself would wait for it.
    net.impair("wire", delay_ms=2 * ONE_WAY_US / 1000)
    wait_for(partial(net.flooded, "r1", "wire", seen_by="r2"), {"delayUs": near(2 * ONE_WAY_US)})
