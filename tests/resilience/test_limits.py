"""The limits in docs/reference/security.md, on `srpm run` with capped memory and processor time."""

import contextlib
import select
import socket
import subprocess
from collections import Counter
from functools import partial

from agent import frr
from agent.clients import grpc_call, http2_start, http2_window
from agent.stamp import probe
from lab import PM, Link, Topology, wait_for
from lab.paths import STAGE
from lab.prometheus import LISTEN, PORT, scrape
from lab.stamp import at_least, counters, wait_for_port

TOPOLOGY = Topology(Link("a", "b"), hosts=("a", "b"), igp=None)
CAPPED = f"prlimit --as={1 << 30} --cpu=120"
GRPC = str(frr.run_folder("a") / "srpm-grpc.sock")
SILENT = f"{PM} profile default interval 3600000"


def run_capped(host, *lines):
    path = host.frr_conf.with_name("srpm.conf")
    host.write(path, "\n".join(lines))
    host.spawn(f"{CAPPED} srpm run {path} --socket {host.console}")
    wait_for(lambda: host.attempt(f"srpm -N {host.name} show summary").returncode, 0, seconds=180)


def route_label(host):
    """Label 100 leads to the other host."""
    host.run("sysctl -w net.mpls.platform_labels=1000")
    route = "ip -family mpls route"
    host.run(f"{route} add 100 as 200 via inet 10.0.1.2", undo=f"{route} del 100")


def test_20000_sessions_start_and_log_little(net):
    a = net["a"]
    # Most wait for their profile, since a guest is slow to give memory.
    profiles = ["default"] * 2000 + ["absent"] * 18_000
    lines = [
        f"{PM} session s{n} destination 127.0.0.1 profile {it}" for n, it in enumerate(profiles)
    ]
    earlier = a.call(logged)
    run_capped(a, *lines)
    wait_for(partial(a.show, "summary"), {"sessions": {"total": 20_000, "failed": 2000}})
    assert wait_for(lambda: a.call(logged) - earlier, at_least(100)) < 2000


def test_the_100001st_session_line_is_refused():
    lines = [f"{PM} session s{n} destination 127.0.0.1" for n in range(100_001)]
    command = [*CAPPED.split(), STAGE / "bin/srpm", "run", "--check", "/dev/stdin"]
    refusal = subprocess.run(command, input="\n".join(lines), capture_output=True, text=True)
    assert refusal.returncode == 1
    assert "/dev/stdin:100001: the limit of 100000 sessions" in refusal.stderr


def logged():
    log = frr.log_folder("a") / "prlimit.log"
    return log.read_text().count(": failed: ") if log.exists() else 0


def test_sessions_past_60000_streams_are_idle_and_say_so(net):
    a = net["a"]
    route_label(a)
    # Each has a stream of its own, and 249 for the sweep.
    lines = (f"{PM} session s{nth:03} destination 10.0.1.2 labels 100" for nth in range(241))
    run_capped(a, SILENT, f"{PM} profile default ecmp entropy-label 249", *lines)
    [last], [refused] = (a.show(f"sessions {name}")["sessions"] for name in ("s239", "s240"))
    assert len(last["ecmp"]["paths"]) == 249
    assert refused["state"] == "idle"
    assert refused["reason"] == "the limit of 60000 probe streams is reached"


def start_pings(count):
    """The first line of each one's answer, while all run."""
    with contextlib.ExitStack() as stack:
        for _ in range(count):
            client = stack.enter_context(connected(str(frr.run_folder("a") / "srpm.sock")))
            client.sendall(b"ping mpls labels 100 interval 3600000\n")
            yield stack.enter_context(client.makefile()).readline()


def test_the_17th_ping_is_refused(net):
    a = net["a"]
    route_label(a)
    run_capped(a)
    assert a.call(lambda: Counter(start_pings(17))) == {
        "LSP Ping of labels 100, from 192.0.2.1\n": 16,
        "% 16 pings are running already; wait for one to end\n": 1,
    }


def send_one_way(ssids):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for ssid in ssids:
            sender.sendto(probe(ssid), ("127.0.0.1", 861))
            if ssid % 64 == 0:
                # The engine has its turn before the socket overflows.
                frr.ask_engine(frr.run_folder("a") / "srpm.sock", f"show {PM}")


def test_senders_past_4096_receivers_are_refused_and_counted(net):
    a = net["a"]
    run_capped(a, f"{PM} responder stamp one-way port 861")
    wait_for_port(a, 861)
    a.call(send_one_way, range(1, 4100))
    refused = wait_for(partial(counters, a), {"received": 4099})["refused"]
    assert list(refused.values()) == [3]
    assert a.show("summary")["sessions"]["total"] == 4096


def connected(address):
    client = socket.socket(socket.AF_UNIX if isinstance(address, str) else socket.AF_INET)
    client.settimeout(60)
    client.connect(address)
    return client


def crowd(*addresses):
    """33 silent clients for each address: which are closed first, once all have been."""
    with contextlib.ExitStack() as stack:
        crowds, first = [], []
        for address in addresses:
            clients = [stack.enter_context(connected(address)) for _ in range(33)]
            first.append([clients.index(it) for it in select.select(clients, [], [], 60)[0]])
            crowds += clients
        for client in crowds:
            while client.recv(4096):
                pass
        return first


def test_the_33rd_connection_is_closed_and_silent_ones_make_room(net):
    a = net["a"]
    run_capped(a, LISTEN)
    wait_for(lambda: a.show("summary")["listeners"])
    assert a.call(crowd, GRPC, ("127.0.0.1", PORT)) == [[32], [32]]
    assert "srpm_build_info" in scrape(a)


def ask_with_lengths(methods, lengths):
    """Each request has a string as its first field, and is exactly that long."""
    import grpc

    def outcome(method, length):
        size = length - 4
        request = bytes([0x0A, size & 0x7F | 0x80, size >> 7 & 0x7F | 0x80, size >> 14])
        try:
            return len(list(channel.unary_stream(method)(request + b"n" * size, timeout=60)))
        except grpc.RpcError as error:
            return error.code().name

    options = [("grpc.default_authority", "localhost")]
    with grpc.insecure_channel(f"unix:{GRPC}", options) as channel:
        return [[outcome(method, length) for length in lengths] for method in methods]


def test_no_grpc_service_takes_a_request_of_more_than_256_kib(net):
    a = net["a"]
    run_capped(a)
    unary = "srpm.v1.Measurement/GetSession", "srpm.v1.Measurement/DeleteSession"
    methods = [f"/{it}" for it in (*unary, "grpc.health.v1.Health/Check")]
    methods += [
        f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo"
        for version in ("v1", "v1alpha")
    ]
    # Reflection ends its stream without a word at a request that it cannot read.
    expected = [["NOT_FOUND", "OUT_OF_RANGE"]] * 3 + [["INVALID_ARGUMENT", 0]] * 2
    assert a.call(ask_with_lengths, methods, [256 << 10, (256 << 10) + 1]) == expected


def lists_begun_before_and_after_reading(count):
    """The client takes one byte of each answer, and later all."""
    lists, others = range(1, 2 * count, 2), range(2 * count + 1, 2 * count + 20, 2)
    answered = set()

    def read_until_answered(streams):
        while not answered.issuperset(streams):
            header = answers.read(9)
            answers.read(int.from_bytes(header[:3]))
            if header[3] == 1:
                answered.add(int.from_bytes(header[5:]))
        return len(answered.intersection(lists))

    with connected(GRPC) as client, client.makefile("rb") as answers:
        client.sendall(http2_start(window=1))
        client.sendall(b"".join(grpc_call(stream, "ListSessions") for stream in lists))
        # One by one, so that the lists have had every chance.
        for stream in others:
            client.sendall(grpc_call(stream, "DeleteSession"))
            read_until_answered([stream])
        before = read_until_answered(lists[:2])
        client.sendall(http2_window(65_535))
        return before, read_until_answered(lists)


def test_a_grpc_client_that_does_not_read_holds_two_lists_and_blocks_no_other_call(net):
    a = net["a"]
    run_capped(a, SILENT, f"{PM} session one destination 127.0.0.1")
    assert a.call(lists_begun_before_and_after_reading, 20) == (2, 20)
