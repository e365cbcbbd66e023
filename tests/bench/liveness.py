"""Fast liveness on a busy host: no failure without a cut, and a prompt one with it."""

import contextlib
import time
from collections.abc import Iterator
from statistics import median

from bench import contenders, cuts
from bench.contenders import Engine
from bench.network import NEAR_CORE, Port, busy_cores, hosts_in_line
from bench.report import Row, progress

_SESSIONS = 100
# The engine logs no more than 25 lines at once, so only so many sessions cross the cut link.
_CUT_SESSIONS = 20
_PROFILE = ("interval 3.3", "liveness multiplier 3")
_ROUND_SECONDS = 12
# A cut that meets a tick of the scheduler is seen later, so one says little.
_CUTS_PER_ROUND = 5
_MOST_MS = 15


def measure(rounds: int) -> list[Row]:
    with _measuring() as (engine, cut_port), busy_cores():
        engine.clear_counters()
        started = time.time()
        for number in range(rounds):
            time.sleep(_ROUND_SECONDS)
            false_failures = len(cuts.failures(engine, since=started))
            progress(number, f"{false_failures} false failures so far")
        sessions = engine.show("sessions")["sessions"]

        cuts.begin(cut_port)
        times = []
        for number in range(rounds * _CUTS_PER_ROUND):
            cuts.sleep_until_phase(0.9)
            engine.await_active(_SESSIONS)
            times.append(cuts.time_next(engine, _CUT_SESSIONS))
            progress(number // _CUTS_PER_ROUND, f"the cut was seen after {times[-1]} ms")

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
            f"{median(times):.1f} ms; at worst {max(times):.1f} ms, of {len(times)} cuts",
            f"{_MOST_MS} ms or less",
            median(times) <= _MOST_MS,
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
