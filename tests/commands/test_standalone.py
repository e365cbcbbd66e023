"""`srpm run`, without FRR: against itself, and against stamp-suite in both roles."""

import json
import signal
from functools import partial
from pathlib import Path

import pytest

from agent import processes
from lab import (
    PM,
    QUICK_PROFILE,
    Link,
    Topology,
    between,
    contains,
    expect,
    near,
    settles,
    wait_for,
)
from lab.paths import STAMP_SUITE

TOPOLOGY = Topology(Link("a", "b", delay_ms=5, ipv6=64), hosts=("a", "b"), igp=None)

both_families = pytest.mark.parametrize("family", ["ipv4", "ipv6"])


def run_srpm(host, *lines):
    path = host.frr_conf.with_name("srpm.conf")
    host.write(path, "\n".join([*QUICK_PROFILE, *lines, ""]))
    host.at_end(lambda: host.call(Path.unlink, host.state_file, True))
    pid = host.spawn(f"srpm run {path} --socket {host.console}")
    wait_for(lambda: host.attempt(f"srpm -N {host.name} show summary").returncode, 0)
    return pid


def wait_for_reflector(host):
    wait_for(lambda: host.run("ss --udp --listening --numeric"), contains(":862 "))


def run_stamp_suite_reflector(host, address, *options):
    host.spawn([str(STAMP_SUITE), "--is-reflector", "--local-addr", address, *options])
    wait_for_reflector(host)


def test_two_engines_measure_their_link(net):
    for host in net.routers:
        run_srpm(host, f"{PM} interface a-b")
    two_way = dict.fromkeys(("minUs", "avgUs"), near(10_000))
    settles(
        lambda: {host.name: host.session("link-a-b") for host in net.routers},
        {host.name: {"state": "active", "delay": {"twoWay": two_way}} for host in net.routers},
    )


def test_a_restart_resumes_from_the_state_file(net):
    a = net["a"]

    def saved_links():
        exists = a.call(Path.exists, a.state_file)
        return json.loads(a.read(a.state_file))["links"] if exists else []

    run_srpm(net["b"], f"{PM} interface a-b")
    pid = run_srpm(a, f"{PM} interface a-b")
    wait_for(lambda: next(iter(saved_links()), None), {"delay": {"value": near(5000)}})
    a.call(processes.end, pid, signal.SIGTERM)
    before = saved_links()

    # No window closes in this run.
    pid = run_srpm(a, f"{PM} profile default window 600", f"{PM} interface a-b")
    wait_for(partial(a.session, "link-a-b"), {"state": "active"})
    a.call(processes.end, pid, signal.SIGTERM)
    assert f"resuming from {a.state_file}: policies: 0, links: 1" in a.log("srpm")
    assert saved_links() == before


@both_families
def test_stamp_suite_measures_against_our_reflector(net, family):
    a, b = (getattr(host.interfaces["a-b"], family) for host in net.routers)
    run_srpm(net["b"], f"{PM} responder stamp")
    wait_for_reflector(net["b"])
    options = f"--local-addr {a} --remote-addr {b} --ssid 7 -c 50 -d 20ms -L 2 --output-format json"
    summary = json.loads(net["a"].run([str(STAMP_SUITE), *options.split()]).splitlines()[-1])
    one_way = {"forward_min_ms": near(5), "reverse_min_ms": near(5)}
    # A stateful reflector numbers each session's replies from 0 (RFC 8762 §4.3.1).
    stateful = {"last_reflector_sequence": 49}
    expect(summary, {"packets_received": 50, "owd": one_way, "measurements": stateful})


@both_families
def test_we_measure_against_stamp_suites_reflector(net, family):
    address = getattr(net["b"].interfaces["a-b"], family)
    run_stamp_suite_reflector(net["b"], address, "--stateful-reflector")
    run_srpm(net["a"], f"{PM} session peer destination {address}")
    session = partial(net["a"].session, "peer")
    clean = {"roundTrip": {"percent": 0}}
    settles(session, {"delay": {"twoWay": {"p50Us": near(10_000)}}, "loss": clean})

    net.impair("a-b", towards="b", loss_percent=20)
    wait_for(session, {"state": "active", "loss": {"roundTrip": {"percent": between(15, 25)}}})
