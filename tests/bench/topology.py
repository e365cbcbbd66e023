"""A large IS-IS area in a real isisd, and how soon one link's change is in the engine's graph."""

import functools
import time
from statistics import median
from typing import NamedTuple

from bench.area import (
    DELAY_US,
    LINKS_PER_ROUTER,
    NEIGHBOR,
    Area,
    isisd_in_area,
    last_delay,
    slow_neighbors_links,
)
from bench.contenders import Engine
from bench.network import Port, wait_until
from bench.report import Row, Target, compare, interleave, require

_FEW, _MANY = 100, 1_000
_CHANGES = 15
_REST_SECONDS = 0.4
_POLL_SECONDS = 0.002
_LONGEST_MS = 50


class Result(NamedTuple):
    change_ms: float
    mebibytes: float


def measure(rounds: int) -> list[Row]:
    runs = interleave(rounds, {count: functools.partial(_run, count) for count in (_FEW, _MANY)})
    change = {count: median(run.change_ms for run in runs[count]) for count in runs}
    memory = {count: median(run.mebibytes for run in runs[count]) for count in runs}
    note = (
        "A scripted neighbour floods the area to a real isisd, with "
        f"{LINKS_PER_ROUTER} links for each router, each in both directions and with its "
        "addresses, Adjacency SID, delay and loss. The time runs from sending a changed LSP until "
        "`show … topology to` has the new delay, and includes that question. Memory is what pathd "
        "has resident beyond that with no area."
    )
    what, few, target = f"{_MANY:,} routers", f"{_FEW} routers", Target.at_most(12)
    took = f"A link's change is in the graph of {what} after"
    return [
        Row(
            took,
            f"{change[_MANY]:.1f} ms",
            f"{_LONGEST_MS} ms or less",
            change[_MANY] <= _LONGEST_MS,
            note=note,
        ),
        compare(took, "{:.1f} ms", change[_MANY], few, change[_FEW], target, note),
        compare(f"Memory for {what}", "{:.1f} MiB", memory[_MANY], few, memory[_FEW], target, note),
    ]


def _run(routers: int) -> Result:
    area = Area(routers)
    with isisd_in_area(area) as (engine, _, far, empty):
        times = [_change(engine, far, area, sequence) for sequence in range(2, 2 + _CHANGES)]
        grown = engine.process.resident_bytes() - empty
        links = len(engine.show("topology")["links"])
    require(links == 2 * LINKS_PER_ROUTER * routers, f"the graph has {links} directions of links")
    return Result(median(times) * 1000, grown / 2**20)


def _change(engine: Engine, far: Port, area: Area, sequence: int) -> float:
    time.sleep(_REST_SECONDS)
    began = slow_neighbors_links(far, area, sequence)
    delay = DELAY_US + sequence
    wait_until(lambda: last_delay(engine, NEIGHBOR + 1) == delay, "the change", _POLL_SECONDS)
    return time.monotonic() - began
