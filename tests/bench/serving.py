"""What clients cost the probes when they never rest, and the memory when they never read."""

import contextlib
import functools
import socket
import time
from collections.abc import Callable, Iterator
from statistics import median
from typing import NamedTuple

from agent.clients import METRICS_PORT, PM, SCRAPE, Clients, connected, looping
from bench import contenders, cuts
from bench.contenders import Engine
from bench.network import NEAR_CORE, Port, hosts_in_line, output
from bench.report import Row, Target, compare, interleave, progress

_SESSIONS, _STALLED_SESSIONS = 19_900, 10_000
_INTERVAL_MS = 10
_CUTS = 3
_LOOPS = 2
_NOBODY = "no client"
_STALL_SECONDS = 20
_BUDGET_MIB, _WORKING_MIB = 64, 32
_LISTEN = f"prometheus listen 127.0.0.1 port {METRICS_PORT}"


class Schedule(NamedTuple):
    probes_per_second: float
    cut_ms: float


class Memory(NamedTuple):
    stalled_mib: float
    afterwards_mib: float
    scrape_ms: float
    scrape_beside_stalled_ms: float


def measure_schedule(rounds: int) -> list[Row]:
    with hosts_in_line("far", "near", "other") as (far, near, cut_port, other):
        lines = [
            *contenders.session_lines(_SESSIONS, far, "window 5"),
            f"profile fast interval {_INTERVAL_MS}",
            f"session cut destination {other.address} profile fast",
        ]
        with (
            contenders.srpm_reflector(far),
            contenders.srpm_reflector(other),
            _serving(near, *lines) as engine,
        ):
            engine.await_active(_SESSIONS + 1)
            cuts.begin(cut_port)
            clients = Clients(engine.console)
            turns = {
                _NOBODY: functools.partial(time.sleep, 0.1),
                "`show summary`": clients.summary,
                "`show sessions json`": clients.sessions,
                "`clear counters`": clients.clear,
                "scrapes": clients.scrape,
                "refused pings": clients.refused_ping,
                "gRPC creates and deletes of sessions": clients.create_and_delete,
                "gRPC creates and deletes of PSIDs": clients.create_psid,
                "gRPC lists": clients.list_sessions,
                "gRPC watches": clients.watch,
            }
            run = functools.partial(_schedule_beside, engine, other)
            runs = interleave(rounds, {it: functools.partial(run, turns[it]) for it in turns})
    rates = {it: median(run.probes_per_second for run in runs[it]) for it in runs}
    times = {it: median(run.cut_ms for run in runs[it]) for it in runs}
    rate, cut = rates.pop(_NOBODY), times.pop(_NOBODY)
    fewest, latest = min(rates, key=rates.__getitem__), max(times, key=times.__getitem__)
    note = (
        f"{_SESSIONS:,} other sessions probe each second, and all of srpm has one core. {_LOOPS} "
        f"clients loop on each of these in turn, and the row has the worst: {', '.join(rates)}. "
        "The far end's kernel counts the probes."
    )
    what = f"A session at {_INTERVAL_MS} ms beside clients that never rest"
    probes = f"{what}: probes a second, with {fewest}"
    seen = f"{what}: a cut is seen after, with {latest}"
    return [
        compare(probes, "{:.1f}", rates[fewest], _NOBODY, rate, Target.share(0.98), note),
        compare(seen, "{:.1f} ms", times[latest], _NOBODY, cut, Target.at_most(1.1), note),
    ]


def measure_memory(rounds: int) -> list[Row]:
    runs = []
    for number in range(rounds):
        runs.append(_stall())
        progress(number, str(runs[-1]))
    stalled, afterwards, alone, beside = map(median, zip(*runs, strict=True))
    most = _BUDGET_MIB + _WORKING_MIB
    note = (
        f"{_STALLED_SESSIONS:,} sessions with a window of 1 s. 31 console clients, 31 scrapes and "
        f"32 subscribers read nothing for {_STALL_SECONDS} s. Memory is resident, and counted "
        "from before the first client."
    )
    return [
        Row(
            "Memory for 94 clients that never read",
            f"{stalled:.0f} MiB; {afterwards:.0f} MiB once they have gone",
            f"{most} MiB or less; {_WORKING_MIB} MiB or less",
            stalled <= most and afterwards <= _WORKING_MIB,
            note=note,
        ),
        compare(
            "A scrape beside them", "{:,.0f} ms", beside, "alone", alone, Target.at_most(2), note
        ),
    ]


@contextlib.contextmanager
def _serving(near: Port, *lines: str) -> Iterator[Engine]:
    """The block runs in the engine's namespace, so that it can scrape."""
    output("ip", "-netns", near.host, "link", "set", "lo", "up")
    with contenders.srpm(near, NEAR_CORE, _LISTEN, *lines) as engine, near.entered():
        yield engine


def _schedule_beside(engine: Engine, peer: Port, turn: Callable[[], None]) -> Schedule:
    with looping(turn, _LOOPS):
        before, times = peer.frames(), []
        for _ in range(_CUTS):
            cuts.sleep_until_phase(0.9)
            times.append(cuts.time_next(engine, 1))
        after = peer.frames()
    return Schedule((after.received - before.received) / (after.at - before.at), median(times))


def _stall() -> Memory:
    with hosts_in_line("near", "far") as (near, far), contenders.srpm_reflector(far):
        lines = contenders.session_lines(_STALLED_SESSIONS, far, "window 1")
        with _serving(near, *lines) as engine:
            engine.await_active(_STALLED_SESSIONS)
            # Until each session's history is full.
            while _growth(engine, 3) > 1 << 18:
                pass
            clients, before = Clients(engine.console), engine.process.resident_bytes()
            with contextlib.ExitStack() as stack:
                for client in _stalled(clients):
                    stack.enter_context(client)
                most = 0
                for _ in range(_STALL_SECONDS):
                    time.sleep(1)
                    most = max(most, engine.process.resident_bytes())
                beside = _milliseconds(clients.scrape)
            time.sleep(3)
            afterwards = engine.process.resident_bytes()
            alone = _milliseconds(clients.scrape)
    return Memory((most - before) / 2**20, (afterwards - before) / 2**20, alone, beside)


def _growth(engine: Engine, seconds: float) -> int:
    before = engine.process.resident_bytes()
    time.sleep(seconds)
    return engine.process.resident_bytes() - before


def _stalled(clients: Clients) -> Iterator[socket.socket]:
    for _ in range(31):
        yield connected(clients.console, f"show {PM} sessions json\n".encode())
        yield connected(METRICS_PORT, SCRAPE)
    for _ in range(32):
        yield clients.subscribe(window=0)


def _milliseconds(action: Callable[[], None]) -> float:
    started = time.monotonic()
    action()
    return (time.monotonic() - started) * 1000
