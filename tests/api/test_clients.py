"""No client of the console, gRPC or Prometheus harms the probes, the memory or another client."""

import contextlib
import select
import socket
import subprocess
import time
from functools import partial
from pathlib import Path

from agent import frr, web
from agent.clients import METRICS_PORT, SCRAPE, Clients, connected, looping, read_to_end
from lab import PM, Link, Topology, wait_for
from lab.prometheus import LISTEN
from lab.stamp import at_least

TOPOLOGY = Topology(Link("a", "b"), Link("r1", "b"), hosts=("a", "b"), igp=None)
PEER = "10.0.1.2"
PORTS = {"loaded": 4001, "unloaded": 4002}
A = Clients(frr.run_folder("a") / "srpm.sock")


def run_srpm(host, console, *lines):
    path = host.frr_conf.with_name(f"{console.stem}.conf")
    host.write(path, "\n".join(lines))
    pid = host.spawn(f"srpm run {path} --socket {console}")
    wait_for(lambda: host.attempt(f"srpm --socket {console} show summary").returncode, 0, 180)
    return pid


def idle_sessions(count):
    """They wait for their profile, since a guest is too slow to probe for so many."""
    return [f"{PM} session s{nth} destination {PEER} profile absent" for nth in range(count)]


def fast_session(port):
    profile = (f"{PM} profile fast {it}" for it in ("interval 10", f"port {port}"))
    return [*profile, f"{PM} session fast destination {PEER} profile fast"]


def count_probes(seconds):
    with contextlib.ExitStack() as stack:
        sockets = {}
        for name, port in PORTS.items():
            sockets[name] = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            sockets[name].bind((PEER, port))
        counts = dict.fromkeys(PORTS, 0)
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            ready = select.select(sockets.values(), [], [], 0.1)[0]
            for name in (name for name, it in sockets.items() if it in ready):
                counts[name] += bool(sockets[name].recv(2048))
        return counts


def keep_asking(turn, seconds):
    with looping(getattr(A, turn), clients=4):
        time.sleep(seconds)


def test_probes_keep_their_schedule_beside_19900_sessions_and_clients_that_never_rest(net):
    """A second engine, which has no client, shows what the machine allows at that moment."""
    a, b = net["a"], net["b"]
    a.run("sysctl -w net.mpls.platform_labels=1000")
    route = "ip -family mpls route"
    a.run(f"{route} add 100 as 200 via inet {PEER}", undo=f"{route} del 100")
    run_srpm(a, a.console.with_name("other.sock"), *fast_session(PORTS["unloaded"]))
    run_srpm(a, a.console, LISTEN, *idle_sessions(19_900), *fast_session(PORTS["loaded"]))

    def share_of_probes(turn):
        asking = a.submit(keep_asking, turn, 2)
        counts = b.call(count_probes, 2)
        asking.result()
        return counts["loaded"] / counts["unloaded"] if counts["unloaded"] >= 50 else 0

    for turn in "refused_ping", "ping", "create_and_delete", "create_psid", "summary", "scrape":
        print(f"Beside a loop of {turn}")
        wait_for(partial(share_of_probes, turn), at_least(0.9))


def resident_bytes(pid):
    with open(f"/proc/{pid}/status") as status:
        return next(int(it.split()[1]) << 10 for it in status if it.startswith("RssAnon"))


def stall_and_ask(pid):
    """How the memory grows once every stalled answer has begun, and a live client was served."""
    A.sessions()
    A.scrape()
    before = resident_bytes(pid)
    with contextlib.ExitStack() as stack:
        listing = f"show {PM} sessions json\n".encode()
        stalled = [stack.enter_context(connected(A.console, listing)) for _ in range(31)]
        stalled += [stack.enter_context(connected(METRICS_PORT, SCRAPE)) for _ in range(8)]
        for client in stalled:
            client.recv(1, socket.MSG_PEEK)
        A.sessions()
        A.scrape()
        grown = resident_bytes(pid) - before
        return grown, read_to_end(stalled[0]).count(b'"name"')


def test_clients_that_do_not_read_stay_within_the_budget_and_hold_up_no_other(net):
    a = net["a"]
    pid = run_srpm(a, a.console, LISTEN, *idle_sessions(10_000))
    grown, listed_after_all = a.call(stall_and_ask, pid)
    assert grown < 64 << 20
    assert listed_after_all == 10_000


def beside_silent_clients(address, action):
    with contextlib.ExitStack() as stack:
        for _ in range(32):
            stack.enter_context(connected(address))
        return action()


def thread_named(pid, name):
    threads = Path(f"/proc/{pid}/task").iterdir()
    return next(it.name for it in threads if (it / "comm").read_text() == f"{name}\n")


def run_program(command):
    result = subprocess.run(command, capture_output=True, text=True)
    return result.returncode, result.stdout + result.stderr


def test_the_33rd_client_of_the_console_reads_why_it_is_refused(net):
    r1 = net["r1"]
    # So that the refusal comes before the client has written its line.
    thread = r1.call(thread_named, r1.pids["pathd"], "srpm-api")
    r1.run(f"chrt --fifo --pid 1 {thread}", undo=f"chrt --other --pid 0 {thread}")
    for command in r1.vtysh_command(f"show {PM} summary"), ["srpm", "-N", "r1", "show", "summary"]:
        ask = partial(r1.call, beside_silent_clients, r1.console, partial(run_program, command))
        # On a slow machine the silent ones may have been sent away by then.
        status, text = wait_for(ask, lambda outcome: outcome[0] != 0)
        assert status == 1
        assert "the console already has 32 clients; try again" in text


def grpc_outcome():
    import grpc

    options = [("grpc.default_authority", "localhost"), ("grpc.use_local_subchannel_pool", 1)]
    with grpc.insecure_channel(f"unix:{A.grpc}", options) as channel:
        try:
            channel.unary_unary("/srpm.v1.Measurement/ListPsids")(b"", timeout=60)
        except grpc.RpcError as error:
            return f"{error.code().name}: {error.details()}"
    return "served"


def beside_subscribers_before_and_after_they_stall():
    with contextlib.ExitStack() as stack:
        for _ in range(32):
            stack.enter_context(A.subscribe(window=0))
        wait_for(grpc_outcome, "RESOURCE_EXHAUSTED: this socket already has 32 clients; try again")
    with contextlib.ExitStack() as stack:
        wait_for(grpc_outcome, "served")
        subscribers = [stack.enter_context(A.subscribe(window=0)) for _ in range(31)]
        A.call("CreateSession", "eventful", PEER)
        subscribers.append(stack.enter_context(A.subscribe(window=0)))
        wait_for(grpc_outcome, "served")


def test_the_33rd_client_of_grpc_or_prometheus_reads_why_or_replaces_a_stalled_one(net):
    a = net["a"]
    run_srpm(a, a.console, LISTEN, f"{PM} profile default window 1")
    a.call(beside_subscribers_before_and_after_they_stall)
    scrape = partial(web.get, METRICS_PORT, "/metrics")
    status, _, text = wait_for(
        partial(a.call, beside_silent_clients, METRICS_PORT, scrape), lambda it: it[0] != 200
    )
    assert (status, text) == (503, b"this port already has 32 clients; try again\n")
