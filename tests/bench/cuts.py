"""A link that a tc filter cuts for the first half of every period, and when srpm logs that."""

import math
import re
import time
from datetime import datetime

from bench.contenders import Engine
from bench.network import Port
from bench.programs import CUT_PERIOD_NANOS

_PERIOD = CUT_PERIOD_NANOS / 1e9
_FAILURE = re.compile(r"^(\S+) +WARN (\S+): failed", re.MULTILINE)


def begin(port: Port) -> None:
    # In the half of the period in which the filter lets frames pass.
    sleep_until_phase(0.55)
    port.add_filter("cut")


def time_next(engine: Engine, sessions: int) -> float:
    """Until so many sessions named `cut…` have failed, in ms. Infinite unless all log it."""
    # Python's monotonic clock is the filter's, and the log has the wall clock.
    cut_at = _wall_clock_lead() + (time.monotonic() // _PERIOD + 1) * _PERIOD
    sleep_until_phase(0.4)
    failed = [entry for entry in failures(engine, since=cut_at) if entry[0].startswith("cut")]
    if len({name for name, _ in failed}) < sessions:
        return math.inf
    return (max(at for _, at in failed) - cut_at) * 1000


def sleep_until_phase(share: float) -> None:
    time.sleep((share * _PERIOD - time.monotonic()) % _PERIOD)


def failures(engine: Engine, since: float) -> list[tuple[str, float]]:
    lines = _FAILURE.findall(engine.process.log.read_text())
    logged = [(name, datetime.fromisoformat(at).timestamp()) for at, name in lines]
    return [(name, at) for name, at in logged if at >= since]


def _wall_clock_lead() -> float:
    """Losing the core between the two readings can only make it smaller."""
    return max(time.time() - time.monotonic() for _ in range(10))
