"""What many sessions cost their sender, and whether it keeps their schedule."""

import functools
import time
from statistics import median
from typing import NamedTuple

from bench import contenders, programs, traffic
from bench.contenders import Engine, two_hosts
from bench.network import NEAR_CORE, Port, Process, running
from bench.report import Row, Target, compare, interleave, progress, require

_SESSIONS, _MOST_SESSIONS = 10_000, 100_000
# As long as srpm's sessions take to start, so that the reflector knows them all.
_LOOP_WARM_UP_SECONDS = 1.1
_CPU_SECONDS = 3
# Five of these outlast the default window, by when a session has all the memory it will need.
_FOOTPRINT_SECONDS = 7
# Sessions that start together are late at first, and make that up from the idle time.
_CATCHING_UP_SECONDS = 12
# By then all of them have closed their first window, which they do together too.
_WATCHED_UNTIL_SECONDS = 35
# How often srpm wakes, by its sessions' interval.
_TICK_MS = {1000: 10, 100: 1}
# The counts are read at slightly different times.
_NEARLY_ALL = 0.99

_FLOORS = {
    "timestamping": "sockets",
    "uring": "io_uring",
    "ring": "a packet ring",
    "ebpf": "a packet ring and an eBPF ring buffer",
}

_CPU_NOTE = (
    "CPU is the process's user and kernel time. The reflector works on the other core. The bare "
    "loop wakes as often as srpm, sends and receives the same packets in batches, and takes no "
    "kernel timestamps. Each floor is the same loop, which also gets the time of each probe and "
    "each reply by that way, and keeps no result."
)


class Cost(NamedTuple):
    probes_per_second: float
    core_percent: float
    us_per_probe: float


class Schedule(NamedTuple):
    probes_per_second: float
    skipped: int
    lost: int
    dropped_locally: int
    core_percent: float
    kib_per_session: float


def measure_cpu(rounds: int) -> list[Row]:
    rows = []
    for interval_ms, label in (1000, "1 s"), (100, "100 ms"):
        ways = {"srpm": functools.partial(_cost_of_srpm, interval_ms)}
        for kind in "bare", *_FLOORS:
            ways[kind] = functools.partial(_cost_of_loop, interval_ms, kind)
        runs = interleave(rounds, ways)
        costs = {name: median(it.us_per_probe for it in run) for name, run in runs.items()}
        rivalry = "bare loop", costs["bare"], Target.at_most(1.5), _CPU_NOTE
        what = f"Sender's CPU per probe, {_SESSIONS:,} sessions at {label}"
        rows.append(compare(what, "{:.2f} µs", costs["srpm"], *rivalry))
        for kind, way in _FLOORS.items():
            rows.append(compare(f"The floor at {label}: {way}", "{:.2f} µs", costs[kind], *rivalry))
    return rows


def measure_footprint(rounds: int) -> list[Row]:
    costs, sizes = [], []
    with two_hosts() as (near, far), contenders.srpm_reflector(far):
        base = _resident_with_one_session(near, far)
        with contenders.srpm_sender(near, far, _SESSIONS) as engine:
            for number in range(rounds):
                costs.append(_cost(engine.process, near, _FOOTPRINT_SECONDS))
                sizes.append((engine.process.resident_bytes() - base) / (_SESSIONS - 1) / 1024)
                progress(number, f"{costs[-1]}, {sizes[-1]} KiB a session")
            _require_replies_read(engine)
    rate = median(cost.probes_per_second for cost in costs)
    require(rate >= _NEARLY_ALL * _SESSIONS, f"only {rate:.0f} probes left each second")
    percent, size = median(cost.core_percent for cost in costs), max(sizes)
    note = (
        f"One unbroken run of {rounds * _FOOTPRINT_SECONDS} s with the default profile. Memory is "
        "the most that was resident after any round, less that of a process with one session."
    )
    what = f"{_SESSIONS:,} sessions at 1 s"
    return [
        Row(f"{what}: CPU", f"{percent:.1f} % of a core", "10 % or less", percent <= 10, note=note),
        memory_row(what, size, note),
    ]


def measure_schedule(rounds: int) -> list[Row]:
    return [
        *_schedule_rows(rounds, _SESSIONS, 100, "100 ms"),
        *_schedule_rows(rounds, _MOST_SESSIONS, 1000, "1 s"),
    ]


def _schedule_rows(rounds: int, sessions: int, interval_ms: int, label: str) -> list[Row]:
    [runs] = interleave(rounds, {label: lambda: _schedule(sessions, interval_ms)}).values()
    rate, skipped, lost, dropped, percent, size = map(median, zip(*runs, strict=True))
    what = f"{sessions:,} sessions at {label}"
    schedule = Row(
        what,
        f"{rate:,.0f} probes a second on {percent:.0f} % of a core; {skipped:,.0f} skipped, "
        f"{lost:,.0f} lost, {dropped:,.0f} dropped locally",
        "on schedule, no false loss",
        _NEARLY_ALL <= rate / (sessions * 1000 / interval_ms) <= 1 / _NEARLY_ALL
        and skipped == lost == dropped == 0,
    )
    return [schedule, memory_row(what, size)]


def memory_row(what: str, kib_per_session: float, note: str = "") -> Row:
    figure = f"{kib_per_session:.2f} KiB a session"
    return Row(f"{what}: memory", figure, "4 KiB or less", kib_per_session <= 4, note=note)


def _resident_with_one_session(near: Port, far: Port) -> int:
    with contenders.srpm_sender(near, far, 1) as engine:
        return engine.process.resident_bytes()


def _cost(sender: Process, near: Port, seconds: float) -> Cost:
    first, cpu_before = near.frames(), sender.cpu_seconds()
    time.sleep(seconds)
    last, cpu = near.frames(), sender.cpu_seconds() - cpu_before
    probes, replies = last.sent - first.sent, last.received - first.received
    require(replies >= _NEARLY_ALL * probes > 0, f"{probes} probes got {replies} replies")
    elapsed = last.at - first.at
    return Cost(probes / elapsed, cpu / elapsed * 100, cpu / probes * 1e6)


def _cost_of_srpm(interval_ms: int) -> Cost:
    with (
        two_hosts() as (near, far),
        contenders.srpm_reflector(far),
        contenders.srpm_sender(near, far, _SESSIONS, f"interval {interval_ms}") as engine,
    ):
        cost = _cost(engine.process, near, _CPU_SECONDS)
        _require_replies_read(engine)
    return cost


def _cost_of_loop(interval_ms: int, kind: str) -> Cost:
    with two_hosts() as (near, far), contenders.srpm_reflector(far):
        loop: tuple[object, ...] = programs.LOOP, far.address
        if kind not in ("bare", "timestamping"):
            headers = traffic.ethernet(near, far, traffic.IPV4)
            headers += traffic.ip_and_udp(near, far, contenders.STAMP_PORT)
            loop = programs.WAYS, near.name, headers.hex(), programs.RECORDS
        load = _SESSIONS, _SESSIONS * 1000 // interval_ms, _TICK_MS[interval_ms]
        with running(*near.command(*loop, *load, kind, core=NEAR_CORE)) as process:
            time.sleep(_LOOP_WARM_UP_SECONDS)
            return _cost(process, near, _CPU_SECONDS)


def _require_replies_read(engine: Engine) -> None:
    sessions = engine.show("sessions")["sessions"]
    sent, received = (sum(session[key] for session in sessions) for key in ("sent", "received"))
    require(received >= _NEARLY_ALL * sent, f"srpm read {received} replies to {sent} probes")


def _schedule(count: int, interval_ms: int) -> Schedule:
    with two_hosts() as (near, far), contenders.srpm_reflector(far):
        base = _resident_with_one_session(near, far)
        with contenders.srpm_sender(near, far, count, f"interval {interval_ms}") as engine:
            catching_up = _CATCHING_UP_SECONDS * count / _MOST_SESSIONS
            time.sleep(catching_up)
            engine.clear_counters()
            cost = _cost(engine.process, near, _WATCHED_UNTIL_SECONDS - catching_up)
            size = (engine.process.resident_bytes() - base) / (count - 1) / 1024
            sessions = engine.show("sessions")["sessions"]
    return Schedule(
        cost.probes_per_second,
        sum(session["skipped"] for session in sessions),
        sum(session.get("loss", {}).get("roundTrip", {}).get("lost", 0) for session in sessions),
        sum(session["localDrops"] for session in sessions),
        cost.core_percent,
        size,
    )
