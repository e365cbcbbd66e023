"""A thousand dynamic candidates in a real pathd, and how soon all are computed again."""

import functools
import time
from statistics import median

from agent import frr, isis
from bench.area import Area, isisd_in_area, slow_neighbors_links
from bench.contenders import Engine
from bench.network import Port, wait_until
from bench.report import Row, interleave, require
from lab import PM

_ROUTERS = 1_000
_POLICIES = 1_000
_CHANGES = 5
_REST_SECONDS = 1.5
_POLL_SECONDS = 0.1
_LONGEST_MS = 1000
_KINDS = {"by delay": (), "by delay within 5 hops and 4 labels": ("hc 5", "msd 4")}


def measure(rounds: int) -> list[Row]:
    runs = interleave(rounds, {kind: functools.partial(_run, _KINDS[kind]) for kind in _KINDS})
    note = (
        "The area of the topology's rows, with Prefix SIDs, and with random costs and delays. The "
        "policies lead to all the routers. The time runs from sending a changed LSP until "
        "`show … policies` predicts the new delay for all of them, and includes that question. "
        "The area is made up, so no path passes its trial."
    )
    times = {kind: median(runs[kind]) * 1000 for kind in runs}
    return [
        Row(
            f"{_POLICIES:,} policies on {_ROUTERS:,} routers are computed again {kind} after",
            f"{took:.0f} ms",
            f"{_LONGEST_MS:,} ms or less",
            took <= _LONGEST_MS,
            note=note,
        )
        for kind, took in times.items()
    ]


def _run(bounds: tuple[str, ...]) -> float:
    area = Area(_ROUTERS, has_paths=True)
    with isisd_in_area(area) as (engine, near, far, _):
        _configure(near, bounds)
        wait_until(lambda: len(_predicted(engine)) > 0.9 * _POLICIES, "the first paths")
        return median(_change(engine, far, area, sequence) for sequence in range(2, 2 + _CHANGES))


def _configure(near: Port, bounds: tuple[str, ...]) -> None:
    own_link = f"interface {near.name}", "link-params", "delay 100 min 100 max 100"
    frr.ask_daemon(near.host, "zebra", ["configure", *own_link])
    lines = ["configure", "segment-routing", "traffic-eng"]
    for color in range(_POLICIES):
        lines += [
            f"policy color {color + 1} endpoint {isis.loopback(3 + color % (_ROUTERS - 2))}",
            "candidate-path preference 1 name best dynamic",
            *(f"metric bound {bound} required" for bound in bounds),
            *["exit"] * 2,
        ]
    frr.ask_daemon(near.host, "pathd", lines)
    frr.ask_daemon(near.host, "pathd", ["configure", f"{PM} compute"])


def _change(engine: Engine, far: Port, area: Area, sequence: int) -> float:
    """Every link of the only neighbour gets slower, and so does every path."""
    time.sleep(_REST_SECONDS)
    before = _predicted(engine)

    def has_all_changed() -> bool:
        now = _predicted(engine)
        require(now.keys() == before.keys(), "a policy has lost its path")
        return all(now[color] > before[color] for color in before)

    began = slow_neighbors_links(far, area, sequence)
    wait_until(has_all_changed, "every path to change", _POLL_SECONDS)
    return time.monotonic() - began


def _predicted(engine: Engine) -> dict[int, float]:
    """By colour, for the policies that have a proposal."""
    return {
        policy["color"]: proposal["predictedDelayUs"]
        for policy in engine.show("policies")["policies"]
        for path in policy["candidatePaths"]
        if (proposal := path.get("computed", {}).get("proposal"))
    }
