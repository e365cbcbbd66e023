"""The host changes under a session, which then has a right value or says why not."""

import json
import os
import signal
import time
from functools import partial

import pytest

from agent import frr
from lab import (
    PM,
    QUICK_PROFILE,
    Link,
    Topology,
    contains,
    holds,
    measure,
    near,
    settles,
    wait_for,
)
from lab.stamp import at_least, configure

TOPOLOGY = Topology(Link("r1", "r2", name="wire", delay_ms=5), igp=None)

RIGHT = {"state": "active", "delay": {"twoWay": {"minUs": near(10_000)}}}


@pytest.fixture
def session(net):
    measure(net, "wire")
    session = partial(net["r1"].session, "link-wire")
    wait_for(session, RIGHT)
    return session


def goes_on(session):
    """Whole windows have been measured since now."""
    received = session()["received"]
    return wait_for(session, {**RIGHT, "received": at_least(received + 50)})


def test_a_renamed_interface_is_found_again_under_its_name(net, session):
    r1 = net["r1"]
    renaming = "link set {0} down\nlink set {0} name {1}\nlink set {1} up\n"
    r1.run("ip -batch -", renaming.format("wire", "other"))
    try:
        wait_for(session, {"state": "idle", "reason": contains("wire"), "delay": None})
    finally:
        r1.run("ip -batch -", renaming.format("other", "wire"))
    wait_for(session, RIGHT)


def test_a_link_is_measured_in_the_vrf_that_it_is_moved_into(net, session):
    for router in net.routers:
        router.run("ip link add red up type vrf table 10", undo="ip link del red")
        router.run("ip link set wire master red")
    settles(session, {"vrf": "red", **RIGHT})


def test_probes_that_no_longer_fit_the_mtu_are_no_loss_of_the_link(net, session):
    r1 = net["r1"]
    configure(r1, f"{PM} profile default packet-size 1400")
    # Longer than the interval, so that replies are on their way when the MTU falls.
    net.impair("wire", towards="r1", delay_ms=200)
    wait_for(session, {"delay": {"twoWay": {"minUs": near(205_000)}}})
    # One byte too few. A veth takes in four bytes above its MTU, and would drop longer replies.
    r1.run(f"ip link set wire mtu {20 + 8 + 1400 - 1}", undo="ip link set wire mtu 1500")
    stated = {"state": "failed", "reason": contains("too long"), "localDrops": at_least(20)}
    wait_for(session, stated)
    net.impair("wire")
    r1.run("ip link set wire mtu 1500")
    assert goes_on(session)["loss"]["roundTrip"]["lost"] == 0


def test_a_pause_of_ten_seconds_is_neither_loss_nor_delay(net, session):
    r1 = net["r1"]
    r1.call(frr.ask_engine, r1.console, f"clear {PM} counters")
    r1.send_signal("pathd", signal.SIGSTOP)
    time.sleep(10)
    r1.send_signal("pathd", signal.SIGCONT)
    seen = goes_on(session)
    assert seen["skipped"] >= 190
    assert (seen["loss"]["roundTrip"]["lost"], seen["stateSeconds"] >= 10) == (0, True)
    assert max(it["upToUs"] for it in r1.show("history link-wire")["histogram"]) < 2_000_000


def test_changes_that_overflow_netlink_are_not_missed(net, session):
    r1 = net["r1"]
    routes = "".join(f"route add {label} via inet 10.0.1.2\n" for label in range(30_000, 60_000))
    r1.send_signal("pathd", signal.SIGSTOP)
    r1.run("ip -family mpls -batch -", routes)
    r1.at_end(partial(r1.run, "ip -family mpls -batch -", routes.replace("add", "del")))
    sockets = [line.split() for line in r1.read("/proc/thread-self/net/netlink").splitlines()]
    assert any(int(drops) for _, _, pid, *_, drops, _ in sockets[1:] if pid != "0")
    r1.send_signal("pathd", signal.SIGCONT)
    configure(r1, f"{PM} session last destination 10.0.1.2 source 10.0.1.1 labels 59999")
    wait_for(partial(r1.session, "last"), RIGHT)
    holds(session, {"state": "active"}, seconds=1)


def test_without_ebpf_delay_is_still_measured_and_the_lack_is_stated(net):
    r1, r2 = net.routers
    lines = [*QUICK_PROFILE, f"{PM} profile default loss direct", f"{PM} interface wire"]
    configure(r2, *lines)
    r1.write("/run/plain.conf", "\n".join(lines))
    lacking = "setpriv --bounding-set=-bpf,-sys_admin,-perfmon"
    r1.spawn(f"{lacking} srpm --socket /run/plain.sock run /run/plain.conf")
    wait_for(partial(r1.call, os.path.exists, "/run/plain.sock"))

    def shown():
        text = r1.call(frr.ask_engine, "/run/plain.sock", f"show {PM} sessions json")
        return json.loads(text)["sessions"][0]

    seen = wait_for(shown, {**RIGHT, "directLoss": None})
    assert "eBPF is unavailable" in seen["notes"][0]
