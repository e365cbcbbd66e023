"""Fast liveness on a busy host: no failure without a cut, and a prompt one with it."""

import contextlib
import math
import re
import time
from collections.abc import Iterator
from datetime import datetime
from statistics import median

from bench import contenders
from bench.contenders import Engine
from bench.network import NEAR_CORE, Port, busy_cores, hosts_in_line
from bench.programs import CUT_PERIOD_NANOS
from bench.report import Row, progress

_SESSIONS = 100
# The engine logs no more than 25 lines at once, so only so many sessions cross the cut link.
_CUT_SESSIONS = 20
_PROFILE = ("interval 3.3", "liveness multiplier 3")
_ROUND_SECONDS = 12
_MOST_MS = 15
_CUT_PERIOD = CUT_PERIOD_NANOS / 1e9
_FAILURE = re.compile(r"^(\S+) +WARN (\S+): failed", re.MULTILINE)


def measure(rounds: int) -> list[Row]:
    with _measuring() as (engine, cut_port), busy_cores():
        engine.clear_counters()
        started = time.time()
        for number in range(rounds):
            time.sleep(_ROUND_SECONDS)
            false_failures = len(_failures(engine, since=started))
            progress(number, f"{false_failures} false failures so far")
        sessions = engine.show("sessions")["sessions"]

        # In the half of the period in which the filter lets frames pass.
        _sleep_until_phase(0.55)
        cut_port.add_filter("cut")
        cuts = []
        for number in range(rounds):
            cuts.append(_time_next_cut(engine))
            progress(number, f"the last session saw the cut after {cuts[-1]} ms")

    sent, skipped = (sum(session[key] for session in sessions) for key in ("sent", "skipped"))
    what = f"{_SESSIONS} sessions at 3.3 ms, multiplier 3, every core busy"
    note = (
        f"{_CUT_SESSIONS} of the sessions cross the link that is cut: a tc filter silently drops "
        "every reply from a set instant of the kernel's clock. It is timed from that instant to "
        "the timestamp of the log line of the last of them to fail."
    )
    return [
        Row(
            f"{what}: false failures logged in {rounds * _ROUND_SECONDS} s",
            f"{false_failures}; {skipped:,} of {sent + skipped:,} probes skipped",
            "none",
            false_failures == 0,
        ),
        Row(
            f"{what}: a cut is seen after",
            f"{median(cuts):.1f} ms; at worst {max(cuts):.1f} ms",
            f"{_MOST_MS} ms or less",
            median(cuts) <= _MOST_MS,
            note=note,
        ),
    ]


@contextlib.contextmanager
def _measuring() -> Iterator[tuple[Engine, Port]]:
    with hosts_in_line("far", "near", "other") as (far, near, cut_port, other):
        lines = contenders.session_lines(_SESSIONS - _CUT_SESSIONS, far, *_PROFILE)
        lines += [f"session cut{n} destination {other.address}" for n in range(_CUT_SESSIONS)]
        with (
            contenders.srpm_reflector(far),
            contenders.srpm_reflector(other),
            contenders.srpm(near, NEAR_CORE, *lines) as engine,
        ):
            engine.await_active(_SESSIONS)
            yield engine, cut_port


def _time_next_cut(engine: Engine) -> float:
    """Infinite unless every session logs it, as when false failures have used up the log's rate."""
    _sleep_until_phase(0.9)
    engine.await_active(_SESSIONS)
    # Python's monotonic clock is the filter's, and the log has the wall clock.
    cut_at = _wall_clock_lead() + (time.monotonic() // _CUT_PERIOD + 1) * _CUT_PERIOD
    _sleep_until_phase(0.4)
    failures = [entry for entry in _failures(engine, since=cut_at) if entry[0].startswith("cut")]
    if len({name for name, _ in failures}) < _CUT_SESSIONS:
        return math.inf
    return (max(at for _, at in failures) - cut_at) * 1000


def _wall_clock_lead() -> float:
    """Losing the core between the two readings can only make it smaller."""
    return max(time.time() - time.monotonic() for _ in range(10))


def _sleep_until_phase(share: float) -> None:
    time.sleep((share * _CUT_PERIOD - time.monotonic()) % _CUT_PERIOD)


def _failures(engine: Engine, since: float) -> list[tuple[str, float]]:
    lines = _FAILURE.findall(engine.process.log.read_text())
    failures = [(name, datetime.fromisoformat(at).timestamp()) for at, name in lines]
    return [(name, at) for name, at in failures if at >= since]
