"""What 10,000 sessions cost their sender, and whether it keeps their schedule."""

import contextlib
import functools
import time
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

from bench import contenders, programs
from bench.contenders import Engine
from bench.network import FAR_CORE, NEAR_CORE, Port, Process, hosts_in_line, running
from bench.report import Row, Target, compare, interleave, progress, require

_SESSIONS = 10_000
# As long as srpm's sessions take to start, so that the reflector knows them all.
_LOOP_WARM_UP_SECONDS = 1.1
_CPU_SECONDS = 3
# Five of these outlast the default window, by when a session has all the memory it will need.
_FOOTPRINT_SECONDS = 7
# Longer than the default timeout, after which a probe counts as lost.
_SCHEDULE_SECONDS = 5
# How often srpm wakes, by its sessions' interval.
_TICK_MS = {1000: 5, 100: 1}
# The counts are read at slightly different times.
_NEARLY_ALL = 0.99

_CPU_NOTE = (
    "CPU is the process's user and kernel time. The reflector works on the other core. The bare "
    "loop wakes as often as srpm, sends and receives the same packets in batches, and takes no "
    "kernel timestamps."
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


def measure_cpu(rounds: int) -> list[Row]:
    rows = []
    for interval_ms, label in (1000, "1 s"), (100, "100 ms"):
        ours, theirs = interleave(
            rounds,
            {
                f"srpm at {label}": functools.partial(_cost_of_srpm, interval_ms),
                f"bare loop at {label}": functools.partial(_cost_of_loop, interval_ms),
            },
        ).values()
        rows.append(
            compare(
                f"Sender's CPU per probe, {_SESSIONS:,} sessions at {label}",
                "{:.2f} µs",
                median(cost.us_per_probe for cost in ours),
                "bare loop",
                median(cost.us_per_probe for cost in theirs),
                Target.at_most(2),
                _CPU_NOTE,
            )
        )
    return rows


def measure_footprint(rounds: int) -> list[Row]:
    costs, sizes = [], []
    with _two_hosts() as (near, far), contenders.srpm_reflector(far):
        with contenders.srpm_sender(near, far, 1) as engine:
            base = engine.process.resident_bytes()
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
        Row(f"{what}: CPU", f"{percent:.1f} % of a core", "15 % or less", percent <= 15, note=note),
        Row(f"{what}: memory", f"{size:.1f} KiB a session", "8 KiB or less", size <= 8, note=note),
    ]


def measure_schedule(rounds: int) -> list[Row]:
    [runs] = interleave(rounds, {"srpm": _schedule}).values()
    rate = median(run.probes_per_second for run in runs)
    skipped = sum(run.skipped for run in runs)
    lost = sum(run.lost for run in runs)
    dropped = sum(run.dropped_locally for run in runs)
    return [
        Row(
            f"{_SESSIONS:,} sessions at 100 ms",
            f"{rate:,.0f} probes a second; in all rounds {skipped:,} skipped, {lost:,} lost, "
            f"{dropped:,} dropped locally",
            "on schedule, no false loss",
            rate >= _NEARLY_ALL * _SESSIONS * 10 and skipped == lost == dropped == 0,
        )
    ]


@contextlib.contextmanager
def _two_hosts() -> Iterator[list[Port]]:
    with hosts_in_line("near", "far") as (near, far):
        far.receive_on(FAR_CORE)
        yield [near, far]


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
        _two_hosts() as (near, far),
        contenders.srpm_reflector(far),
        contenders.srpm_sender(near, far, _SESSIONS, f"interval {interval_ms}") as engine,
    ):
        cost = _cost(engine.process, near, _CPU_SECONDS)
        _require_replies_read(engine)
    return cost


def _cost_of_loop(interval_ms: int) -> Cost:
    with _two_hosts() as (near, far), contenders.srpm_reflector(far):
        loop = (programs.LOOP, far.address, _SESSIONS, _SESSIONS * 1000 // interval_ms)
        loop_tick = _TICK_MS[interval_ms]
        with running(*near.command(*loop, loop_tick, core=NEAR_CORE)) as process:
            time.sleep(_LOOP_WARM_UP_SECONDS)
            return _cost(process, near, _CPU_SECONDS)


def _require_replies_read(engine: Engine) -> None:
    sessions = engine.show("sessions")["sessions"]
    sent, received = (sum(session[key] for session in sessions) for key in ("sent", "received"))
    require(received >= _NEARLY_ALL * sent, f"srpm read {received} replies to {sent} probes")


def _schedule() -> Schedule:
    with (
        _two_hosts() as (near, far),
        contenders.srpm_reflector(far),
        contenders.srpm_sender(near, far, _SESSIONS, "interval 100") as engine,
    ):
        engine.clear_counters()
        first = near.frames()
        time.sleep(_SCHEDULE_SECONDS)
        last = near.frames()
        sessions = engine.show("sessions")["sessions"]
    return Schedule(
        (last.sent - first.sent) / (last.at - first.at),
        sum(session["skipped"] for session in sessions),
        sum(session.get("loss", {}).get("roundTrip", {}).get("lost", 0) for session in sessions),
        sum(session["localDrops"] for session in sessions),
    )
