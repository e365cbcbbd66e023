"""Routing by delay, beside babeld. It takes netem, so it runs in the lab.

All contenders run at once on the same triangle, each with its own addresses.
"""

import json
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from statistics import median

from bench.report import Row, Target, compare, progress, require
from lab import PM, Link, Machine, Network, Router, Topology
from lab.routing import route_by_cost

_TRIANGLE = Topology(
    *(Link(*ends, delay_ms=5) for ends in (("r1", "r2"), ("r2", "r3"), ("r1", "r3"))),
    segment_routing=False,
)
_DIRECT, _AROUND = "r1-r3", "r1-r2"
_OURS = "srpm"
# The cost is steep because babeld asks for an unfeasible route only if that is 512 cheaper, and
# would otherwise stay on the slow link. The second says hello as often as srpm probes.
_PENALTY = "type tunnel rtt-min 1 rtt-max 200 max-rtt-penalty 5000 rxcost 50"
_BABELS = {
    "babeld, its own timers": [f"default {_PENALTY}"],
    "babeld, at its quickest": [
        f"default {_PENALTY} hello-interval 0.4 rtt-decay 256",
        "smoothing-half-life 0",
    ],
}
_PATIENCE_SECONDS, _WATCH_SECONDS = 400, 120

Ways = dict[str, str]


def measure(rounds: int) -> list[Row]:
    with Machine.boot() as machine, Network(machine, _TRIANGLE) as network:
        route_by_cost(*network.routers)
        for router in network.routers:
            _start_babels(router)
        ways = partial(_ways, network)
        _times_to(ways, _DIRECT)
        left, back = [], []
        for number in range(rounds):
            _forget_damping(network)
            network.impair(_DIRECT, delay_ms=60)
            left.append(_times_to(ways, _AROUND))
            time.sleep(10)
            network.impair(_DIRECT)
            back.append(_times_to(ways, _DIRECT))
            progress(number, f"left after {left[-1]}, back after {back[-1]}")
        steady = _changes_with_jitter(network)
        loaded = {name: _changes_under_load(network, name) for name in (_OURS, *_BABELS)}

    note = (
        f"In the lab ({machine.backend}), by r1's kernel route in a triangle of 5 ms links. srpm "
        "has its defaults, in IS-IS with `lsp-gen-interval 1`. babeld has "
        f"`{_PENALTY}`; at its quickest also `hello-interval 0.4 rtt-decay 256` and "
        "`smoothing-half-life 0`. With jitter the direct link takes 9 ms, and each link varies by "
        "20 %. Under load, the way that the contender uses gains 80 ms."
    )
    rows = []
    for rival in _BABELS:
        for what, runs in ("A link goes to 60 ms: left after", left), ("Used again after", back):
            ours, theirs = (median(run[name] for run in runs) for name in (_OURS, rival))
            rows.append(compare(what, "{:.1f} s", ours, rival, theirs, Target.one_in(4), note))
        for how, counts in ("with jitter", steady), ("under load", loaded):
            what, is_met = f"Route changes in two minutes {how}", counts[_OURS] <= counts[rival]
            rows.append(
                Row(
                    what,
                    str(counts[_OURS]),
                    "no more",
                    is_met,
                    f"{rival}: {counts[rival]}",
                    note=note,
                )
            )
    return rows


def _start_babels(router: Router) -> None:
    for number, settings in enumerate(_BABELS.values(), 1):
        address, files = (
            f"198.18.{number}.{router.node.number}/32",
            f"/run/babel-{router.name}-{number}",
        )
        router.run(f"ip address add {address} dev lo")
        lines = [
            *settings,
            "random-id true",
            f"redistribute local ip {address} allow",
            "redistribute local deny",
        ]
        router.write(f"{files}.conf", "\n".join([*lines, ""]))
        options = f"-p {6700 + number} -c {files}.conf -I {files}.pid -S {files}.state"
        router.spawn(f"babeld {options} {' '.join(router.interfaces)}")


def _ways(network: Network) -> Ways:
    """The link by which each contender's route leaves r1 for r3."""
    routes = json.loads(network["r1"].run("ip -json route"))
    # IS-IS has a route to babeld's addresses too.
    links = {(it.get("protocol"), it["dst"]): it.get("dev", "") for it in routes}
    keys = {name: ("babel", f"198.18.{number}.3") for number, name in enumerate(_BABELS, 1)}
    keys[_OURS] = "isis", network["r3"].node.loopback
    return {name: links.get(key, "") for name, key in keys.items()}


def _times_to(ways: Callable[[], Ways], link: str) -> dict[str, float]:
    started = time.monotonic()
    times: dict[str, float] = {}
    while len(times) <= len(_BABELS):
        took = time.monotonic() - started
        require(took < _PATIENCE_SECONDS, f"only {list(times)} took {link}")
        for name in (name for name, way in ways().items() if way == link):
            times.setdefault(name, time.monotonic() - started)
        time.sleep(0.1)
    return times


def _watch(observe: Callable[[], Ways]) -> dict[str, int]:
    end, seen = time.monotonic() + _WATCH_SECONDS, []
    while time.monotonic() < end:
        seen.append(observe())
        time.sleep(0.2)
    return {name: sum(a[name] != b[name] for a, b in pairwise(seen)) for name in seen[0]}


def _changes_with_jitter(network: Network) -> dict[str, int]:
    for link in _TRIANGLE.links:
        delay = 9 if link == _DIRECT else 5
        network.impair(link, delay_ms=delay, jitter_ms=delay / 5)
    time.sleep(15)
    return _watch(partial(_ways, network))


def _changes_under_load(network: Network, contender: str) -> int:
    for link in _TRIANGLE.links:
        network.impair(link)
    _forget_damping(network)
    _times_to(partial(_ways, network), _DIRECT)
    loaded = ""

    def follow() -> Ways:
        nonlocal loaded
        ways = _ways(network)
        if ways[contender] not in ("", loaded):
            loaded = ways[contender]
            for link in _DIRECT, _AROUND:
                network.impair(link, towards=link[3:], delay_ms=85 if link == loaded else 5)
        return ways

    return _watch(follow)[contender]


def _forget_damping(network: Network) -> None:
    for router in network.routers:
        router.vtysh(f"clear {PM} counters")
