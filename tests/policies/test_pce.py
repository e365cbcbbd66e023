"""A PCE's path is measured like a configured one, and wins over one that srpm has computed."""

import os
from functools import partial
from pathlib import Path

import pytest

from agent import frr, pce
from lab import PM, QUICK_PROFILE, Link, Topology, contains, holds, near, settles, wait_for
from lab.paths import FRR_ROOT
from lab.policies import TRAFFIC_ENG, Dynamic, Policy

TOPOLOGY = Topology(
    Link("r1", "r2", delay_ms=4),
    Link("r2", "r3", delay_ms=6),
    Link("r1", "r3", delay_ms=3),
)


@pytest.fixture
def connect(net):
    """Loads FRR's PCEP module on r1. The result opens a session with a PCE on r2."""
    r1, r2, _ = net.routers
    [module] = Path(FRR_ROOT or "/", "usr/lib").glob("*/frr/modules/pathd_pcep.so")
    r1.stop("pathd")
    r1.pids["pathd"] = r1.call(frr.start_daemon, "r1", "pathd", "-M", str(module))
    peer = ["pce lab", "address ip 10.0.1.2", "source-address ip 10.0.1.1", "pce-initiated", "exit"]

    def open_session():
        listener = r2.call(pce.listen)
        r1.configure(*TRAFFIC_ENG, "pcep", *peer, "pcc", "peer lab")
        connection, reported = r2.call(pce.accept, listener)
        r2.at_end(partial(r2.call, os.close, connection))
        return connection, reported

    return open_session


def test_a_pces_list_replaces_a_computed_one_for_good(net, connect):
    r1, r2, r3 = net.routers
    policy = Policy(r1, r3, {100: Dynamic("metric hc 0")})
    r1.configure(f"{PM} compute")
    wait_for(policy.computed, {"routers": ["r1", "r3"]})
    wait_for(partial(r1.ask, "pathd", "show sr-te policy detail"), contains("computed by srpm"))
    connection, [number] = connect()
    r2.call(pce.update, connection, number, [16002, 16003])
    wait_for(policy.bound_labels, [16003])
    wait_for(policy.computed, None)
    holds(policy.bound_labels, [16003], seconds=2)
    r1.configure(f"no {PM} compute")
    holds(partial(r1.ask, "pathd", "show sr-te policy detail"), contains("by PCE"), seconds=1)


def test_a_pce_that_is_connected_is_asked_for_a_new_candidate(net, connect):
    r1, r2, r3 = net.routers
    r1.configure(f"{PM} compute")
    connection, _ = connect()
    policy = Policy(r1, r3, {100: Dynamic("metric hc 0")})
    r2.call(pce.answer_request, connection, [16002, 16003])
    wait_for(policy.bound_labels, [16003])
    wait_for(policy.computed, None)


def test_a_pces_path_is_measured_and_followed_when_it_is_updated(net, connect):
    r1, r2, r3 = net.routers
    r3.configure(f"{PM} responder stamp")
    r1.configure(*QUICK_PROFILE, f"{PM} policy all", f"{PM} compute")
    connection, _ = connect()
    number = r2.call(pce.initiate, connection, r1.node.loopback, r3.node.loopback, [16002, 16003])

    def session():
        return next(iter(r1.show("sessions")["sessions"]), None)

    def measured(labels, micros):
        delay = {"twoWay": {"minUs": near(micros)}}
        return {"type": "policy", "endpoint": r3.node.loopback, "labels": labels, "delay": delay}

    wait_for(session, measured([16002, 16003], 13_000))
    r2.call(pce.update, connection, number, [16003])
    settles(session, measured([16003], 6000))
