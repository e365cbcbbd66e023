"""The two-way delay that each contender reports for an idle veth pair."""

import contextlib
import json
import math
import re
import time
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

from bench import contenders
from bench.network import NEAR_CORE, Port, busy_cores, hosts_in_line, output, wait_until
from bench.report import Row, Target, compare, interleave, require
from lab.paths import STAMP_SUITE

_INTERVAL_MS = 5
_SECONDS = 5
_PROBES = _SECONDS * 1000 // _INTERVAL_MS
# A sender that is kept from its core skips probes. The note says how many were left.
_LEAST_SAMPLES = _PROBES / 2


class Delay(NamedTuple):
    median_us: float
    p99_us: float
    samples: int


def measure(rounds: int) -> list[Row]:
    runs = interleave(
        rounds,
        {
            "srpm": lambda: _run(_srpm, is_busy=True),
            "stamp-suite": lambda: _run(_stamp_suite, is_busy=True),
            "`ping`": lambda: _run(_ping, is_busy=True),
            "srpm, idle": lambda: _run(_srpm, is_busy=False),
        },
    )
    p99 = {name: median(run.p99_us for run in runs[name]) for name in runs}
    medians = [
        f"{name} {median(run.median_us for run in runs[name]):,.1f} µs "
        f"of {median(run.samples for run in runs[name]):,.0f} replies"
        for name in runs
    ]
    note = (
        f"What each reports itself, of {_PROBES:,} probes {_INTERVAL_MS} ms apart, with an endless "
        "loop on each core. stamp-suite's round trip, like `ping`'s, includes the time at the far "
        f"end. The median delays: {'; '.join(medians)}."
    )
    what = "Two-way delay of an idle veth while every core is busy, p99"
    return [
        compare(what, "{:,.1f} µs", p99["srpm"], rival, p99[rival], target, note)
        for rival, target in [
            ("stamp-suite", Target.one_in(50)),
            ("`ping`", Target.one_in(2)),
            ("srpm, idle", Target.at_most(1.5)),
        ]
    ]


def _run(contender: Callable[[Port, Port], Delay], is_busy: bool) -> Delay:
    load = busy_cores() if is_busy else contextlib.nullcontext()
    with hosts_in_line("near", "far") as (near, far), load:
        delay = contender(near, far)
    require(delay.samples >= _LEAST_SAMPLES, f"only {delay.samples} of {_PROBES} probes count")
    return delay


def _srpm(near: Port, far: Port) -> Delay:
    profile = (f"interval {_INTERVAL_MS}", f"window {_SECONDS}")
    with contenders.srpm_reflector(far), contenders.srpm_sender(near, far, 1, *profile) as engine:

        def last_window() -> dict[str, float]:
            [session] = engine.show("sessions")["sessions"]
            # Leaving slow replies out would improve the p99.
            require(not session.get("discarded"), f"srpm discarded replies: {session}")
            return dict(session.get("delay", {}).get("twoWay", {}))

        time.sleep(_SECONDS)
        wait_until(last_window, "a window")
        window = last_window()
    return Delay(window["p50Us"], window["p99Us"], int(window["samples"]))


def _stamp_suite(near: Port, far: Port) -> Delay:
    sender = (
        *(STAMP_SUITE, "--remote-addr", far.address, "--hwtstamp", "auto"),
        *("--count", _PROBES, "--send-delay", f"{_INTERVAL_MS}ms", "--timeout", 1),
        *("--ssid", 1, "--follow-up-telemetry", "--output-format", "json"),
    )
    with contenders.stamp_suite_reflector(far):
        result = json.loads(output(*near.command(*sender, core=NEAR_CORE)).splitlines()[-1])
    require(result["packets_received"], "stamp-suite got no reply")
    return Delay(
        result["median_rtt_ms"] * 1000, result["p99_rtt_ms"] * 1000, result["packets_received"]
    )


def _ping(near: Port, far: Port) -> Delay:
    ping = ("ping", "-n", "-c", _PROBES, "-i", _INTERVAL_MS / 1000, "-s", 64, far.address)
    text = output(*near.command(*ping, core=NEAR_CORE))
    delays = sorted(float(ms) * 1000 for ms in re.findall(r"time=([\d.]+) ms", text))
    # The nearest rank, as srpm takes it.
    return Delay(median(delays), delays[math.ceil(len(delays) * 99 / 100) - 1], len(delays))
