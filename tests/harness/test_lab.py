"""The lab itself: what other tests take for granted."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from lab import Link, Topology, wait_for
from lab.paths import TESTS

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=3), Link("r2", "r3", delay_ms=20))

PORT = 5000


def listen():
    sink = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sink.bind(("", PORT))
    return sink.detach()


def count_datagrams(descriptor, expected):
    with socket.socket(fileno=descriptor) as sink:
        sink.settimeout(30)
        return len({sink.recv(100) for _ in range(expected)})


def send_datagrams(source, destination, count):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.bind((source, 0))
        for number in range(count):
            sender.sendto(b"%d" % number, (destination, PORT))


def test_data_crosses_the_routers_under_a_prefix_sid_with_the_links_delay(net):
    r1, r3 = net["r1"], net["r3"]
    wait_for(lambda: "encap mpls" in r1.run(f"ip route show {r3.node.loopback}"))
    wait_for(lambda: r3.run(f"ip route show {r1.node.loopback}"))
    leaving, arriving = r1.capture("r1-r2"), r3.capture("r2-r3")
    received = r3.submit(count_datagrams, r3.call(listen), 20)
    r1.call(send_datagrams, r1.node.loopback, r3.node.loopback, 20)
    assert received.result() == 20

    data = f"udp.dstport == {PORT}"
    left = leaving.decode(data, "mpls.label", "frame.time_epoch")
    assert [frame["mpls.label"] for frame in left] == [[str(r3.node.prefix_sid)]] * 20
    arrived = arriving.decode(data, "frame.time_epoch")
    transit = [
        float(after["frame.time_epoch"][0]) - float(before["frame.time_epoch"][0])
        for before, after in zip(left, arrived, strict=True)
    ]
    assert min(transit) >= 0.023


def test_a_daemon_that_dies_fails_the_test_and_is_started_again(net):
    r2 = net["r2"]
    r2.send_signal("pathd", signal.SIGKILL)
    wait_for(r2.crashed)
    with (
        pytest.raises(AssertionError, match=r"(?s)r2's pathd died.*r2: logs.*pathd.log"),
        net.reporting(),
    ):
        net.reset()
    assert r2.crashed() == []
    assert r2.srpm_lines() == []


def processes_in_session(session):
    def session_of(pid):
        try:
            return os.getsid(pid)
        except ProcessLookupError:
            return None

    return [
        pid
        for pid in map(int, filter(str.isdigit, os.listdir("/proc")))
        if session_of(pid) == session
    ]


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=lambda how: how.name)
def test_nothing_is_left_when_the_labs_owner_is_ended(how):
    script = """if True:
        import signal
        from lab import Machine
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with Machine.boot() as machine:
            print(machine.pid, machine.scratch, flush=True)
            signal.pause()
    """
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=TESTS, stdout=subprocess.PIPE, text=True
    ) as owner:
        try:
            pid, scratch = owner.stdout.readline().split()
            assert processes_in_session(int(pid))
        finally:
            owner.send_signal(how)
    wait_for(lambda: processes_in_session(int(pid)), [])
    wait_for(Path(scratch).exists, False)
