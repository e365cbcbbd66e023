"""A path that a PCE has given pathd is measured like a configured one."""

import os
from functools import partial
from pathlib import Path

from agent import frr, pce
from lab import PM, QUICK_PROFILE, Link, Topology, near, settles, wait_for
from lab.paths import FRR_ROOT
from lab.policies import TRAFFIC_ENG

TOPOLOGY = Topology(
    Link("r1", "r2", delay_ms=4),
    Link("r2", "r3", delay_ms=6),
    Link("r1", "r3", delay_ms=3),
)


def test_a_pces_path_is_measured_and_followed_when_it_is_updated(net):
    r1, r2, r3 = net.routers
    [module] = Path(FRR_ROOT or "/", "usr/lib").glob("*/frr/modules/pathd_pcep.so")
    r1.stop("pathd")
    r1.pids["pathd"] = r1.call(frr.start_daemon, "r1", "pathd", "-M", str(module))
    listener = r2.call(pce.listen)
    peer = ["pce lab", "address ip 10.0.1.2", "source-address ip 10.0.1.1", "pce-initiated", "exit"]
    r1.configure(*TRAFFIC_ENG, "pcep", *peer, "pcc", "peer lab")
    r3.configure(f"{PM} responder stamp")
    r1.configure(*QUICK_PROFILE, f"{PM} policy all")

    connection = r2.call(pce.accept, listener)
    r2.at_end(partial(r2.call, os.close, connection))
    number = r2.call(pce.initiate, connection, r1.node.loopback, r3.node.loopback, [16002, 16003])

    def session():
        return next(iter(r1.show("sessions")["sessions"]), None)

    def measured(labels, micros):
        delay = {"twoWay": {"minUs": near(micros)}}
        return {"type": "policy", "endpoint": r3.node.loopback, "labels": labels, "delay": delay}

    wait_for(session, measured([16002, 16003], 13_000))
    r2.call(pce.update, connection, number, [16003])
    settles(session, measured([16003], 6000))
