"""A panic in the engine costs pathd nothing, and the engine comes back as it was configured."""

import glob
import os
from functools import partial

from agent.system import PRODUCT
from lab import Link, Topology, census, contains, holds, measure, near, settles, wait_for
from lab.policies import Policy

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4))
PSID = 14001


def test_the_engine_restarts_with_its_configuration_and_the_policies_stay(net):
    r1, r2 = net.routers
    [built] = r1.call(glob.glob, f"{PRODUCT}/modules/srpm-frr-*/pathd.so")
    modules = [built, PRODUCT / "aside.so", PRODUCT / "panicking/pathd.so"]
    r1.call(os.rename, modules[0], modules[1])
    r1.call(os.link, modules[2], modules[0])
    try:
        r1.restart("pathd")
    finally:
        r1.call(os.rename, modules[1], modules[0])
    at_r2 = partial(net.flooded, "r1", "r1-r2", seen_by="r2")
    measure(net, "r1-r2")
    policy = Policy(r1, r2, {100: [16002]})
    policy.measure("loss direct")
    wait_for(at_r2, {"delayUs": near(4000)})
    programs = partial(census.tc_programs, r1)
    wait_for(programs, contains("r1-r2 srpm_ingress"))

    # The test build panics as the engine next has news for pathd, which the PSID is.
    r1.write(r1.console.with_suffix(".panic"), "")
    policy.give_psid(PSID)
    lines = r1.srpm_lines()
    wait_for(partial(r1.log, "pathd"), contains("the lab has asked for a panic"))
    holds(at_r2, {"delayUs": bool}, seconds=2)
    wait_for(partial(r1.show, "summary"), {"engineRestarts": 1, "sessions": {"active": 2}})
    assert "the engine restarts after a panic" in r1.log("pathd")
    assert (r1.crashed(), r1.srpm_lines()) == ([], lines)
    assert programs().count("r1-r2 srpm_ingress") == 1

    wait_for(policy.bound_labels, [PSID])
    wait_for(policy.session, {"directLoss": bool})
    data = policy.data()
    data.send(200)
    wait_for(policy.session, {"directLoss": {"forward": {"sent": 200, "lost": 0}}})
    net.impair("r1-r2", delay_ms=9)
    settles(at_r2, {"delayUs": near(9000)})
