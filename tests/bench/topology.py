"""A large IS-IS area in a real isisd, and how soon one link's change is in the engine's graph."""

import functools
import itertools
import random
import time
from ipaddress import ip_address
from statistics import median
from typing import NamedTuple

from agent import frr, isis
from agent.system import PRODUCT
from bench.contenders import Engine
from bench.loading import router_at
from bench.network import Port, hosts_in_line, running, wait_until
from bench.report import Row, Target, compare, interleave, require

_FEW, _MANY = 100, 1_000
_LINKS_PER_ROUTER = 10
_CHANGES = 15
_REST_SECONDS = 0.4
_POLL_SECONDS = 0.002
_LONGEST_MS = 50
# This router is 1, and the scripted neighbour is 2.
_NEIGHBOR = 2


class Result(NamedTuple):
    change_ms: float
    mebibytes: float


def measure(rounds: int) -> list[Row]:
    runs = interleave(rounds, {count: functools.partial(_run, count) for count in (_FEW, _MANY)})
    change = {count: median(run.change_ms for run in runs[count]) for count in runs}
    memory = {count: median(run.mebibytes for run in runs[count]) for count in runs}
    note = (
        "A scripted neighbour floods the area to a real isisd, with "
        f"{_LINKS_PER_ROUTER} links for each router, each in both directions and with its "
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


class _Area:
    """A ring with random chords. The link that changes is the ring's first."""

    def __init__(self, routers: int) -> None:
        numbers = range(_NEIGHBOR, routers + 1)
        pairs = set(itertools.pairwise(numbers))
        chance = random.Random(routers)
        while len(pairs) < _LINKS_PER_ROUTER * routers - 1:
            low, high = sorted(chance.sample(numbers, 2))
            pairs.add((low, high))
        self.ends: dict[int, list[tuple[int, str, str]]] = {number: [] for number in numbers}
        for place, (a, b) in enumerate(sorted(pairs)):
            first, second = (str(ip_address("100.64.0.0") + 2 * place + end) for end in (0, 1))
            self.ends[a].append((b, first, second))
            self.ends[b].append((a, second, first))

    def lsps(self, router: int, delay: int = 1000, sequence: int = 1) -> list[bytes]:
        links = [
            isis.neighbor(far, 10, isis.measured(local, remote, 15000 + place, delay))
            for place, (far, local, remote) in enumerate(self.ends[router])
        ]
        links += [isis.neighbor(1, 10)] * (router == _NEIGHBOR)
        return isis.lsps(router, b"r%d" % router, links, sequence)


def _run(routers: int) -> Result:
    area = _Area(routers)
    with hosts_in_line("near", "far") as (near, far), router_at(near) as engine:
        options = ("-N", near.host, "-P0", "--moduledir", PRODUCT / "modules", "-M", "srpm")
        with running(*near.command("/usr/lib/frr/isisd", *options)):
            _configure(near)
            wait_until(lambda: engine.show("topology")["routers"], "isisd's own LSP")
            empty = engine.process.resident_bytes()
            pdus = [pdu for router in area.ends for pdu in area.lsps(router)]
            _flood(engine, far, [isis.hello(_NEIGHBOR, far.address), *pdus], routers)
            times = [_change(engine, far, area, sequence) for sequence in range(2, 2 + _CHANGES)]
            grown = engine.process.resident_bytes() - empty
            links = len(engine.show("topology")["links"])
    require(links == 2 * _LINKS_PER_ROUTER * routers, f"the graph has {links} directions of links")
    return Result(median(times) * 1000, grown / 2**20)


def _configure(near: Port) -> None:
    wait_until((frr.run_folder(near.host) / "isisd.vty").exists, "isisd to start")
    instance = "lsp-gen-interval 1", "is-type level-2-only", "net 49.0000.0000.0000.0001.00"
    circuit = "ip router isis bench", "isis network point-to-point"
    lines = ["router isis bench", *instance, "exit", f"interface {near.name}", *circuit]
    frr.ask_daemon(near.host, "isisd", ["configure", *lines])


def _flood(engine: Engine, far: Port, pdus: list[bytes], routers: int) -> None:
    def is_whole() -> bool:
        with far.entered():
            isis.send(far.name, pdus)
        time.sleep(2)
        return _delay(engine, routers) is not None

    wait_until(is_whole, "the area to be in the graph")


def _change(engine: Engine, far: Port, area: _Area, sequence: int) -> float:
    delay = 1000 + sequence
    first_fragment = area.lsps(_NEIGHBOR, delay, sequence)[:1]
    time.sleep(_REST_SECONDS)
    with far.entered():
        began = time.monotonic()
        isis.send(far.name, first_fragment)
    wait_until(lambda: _delay(engine, _NEIGHBOR + 1) == delay, "the change", _POLL_SECONDS)
    return time.monotonic() - began


def _delay(engine: Engine, router: int) -> int | None:
    """Of the last link on the way to the router."""
    try:
        paths = engine.show(f"topology to {isis.loopback(router)}")
    except RuntimeError:
        return None
    delay: int | None = paths["igpPath"]["links"][-1].get("delayUs")
    return delay
