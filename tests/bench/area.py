"""A large made-up IS-IS area, which a scripted neighbour floods to a real isisd."""

import contextlib
import itertools
import random
import time
from collections.abc import Iterator
from ipaddress import ip_address

from agent import frr, isis
from agent.system import PRODUCT
from bench.contenders import Engine
from bench.loading import router_at
from bench.network import Port, hosts_in_line, running, wait_until

LINKS_PER_ROUTER = 10
DELAY_US = 1000
# This router is 1, and the scripted neighbour is 2.
NEIGHBOR = 2


class Area:
    """A ring with random chords. `has_paths` adds Prefix SIDs, and random costs and delays."""

    def __init__(self, routers: int, has_paths: bool = False) -> None:
        self.routers, self.has_paths = routers, has_paths
        numbers = range(NEIGHBOR, routers + 1)
        pairs = set(itertools.pairwise(numbers))
        chance = random.Random(routers)
        while len(pairs) < LINKS_PER_ROUTER * routers - 1:
            low, high = sorted(chance.sample(numbers, 2))
            pairs.add((low, high))
        self.ends: dict[int, list[tuple[int, str, str, int, int]]] = {it: [] for it in numbers}
        for place, (a, b) in enumerate(sorted(pairs)):
            first, second = (str(ip_address("100.64.0.0") + 2 * place + end) for end in (0, 1))
            values = (chance.randint(10, 100), chance.randint(100, 10_000))
            cost, delay = values if has_paths else (10, DELAY_US)
            self.ends[a].append((b, first, second, cost, delay))
            self.ends[b].append((a, second, first, cost, delay))

    def lsps(self, router: int, sequence: int = 1, added_us: int = 0) -> list[bytes]:
        links = [
            isis.neighbor(far, cost, isis.measured(local, remote, 15000 + place, delay + added_us))
            for place, (far, local, remote, cost, delay) in enumerate(self.ends[router])
        ]
        links += [isis.neighbor(1, 10)] * (router == NEIGHBOR)
        return isis.lsps(router, b"r%d" % router, links, sequence, self.has_paths)


@contextlib.contextmanager
def isisd_in_area(area: Area) -> Iterator[tuple[Engine, Port, Port, int]]:
    """Gives pathd's engine, both ends of the link, and what pathd had resident without the area."""
    with hosts_in_line("near", "far") as (near, far), router_at(near) as engine:
        options = ("-N", near.host, "-P0", "--moduledir", PRODUCT / "modules", "-M", "srpm")
        with running(*near.command("/usr/lib/frr/isisd", *options)):
            _configure(near, area)
            wait_until(lambda: engine.show("topology")["routers"], "isisd's own LSP")
            empty = engine.process.resident_bytes()
            pdus = [pdu for router in area.ends for pdu in area.lsps(router)]
            _flood(engine, far, [isis.hello(NEIGHBOR, far.address), *pdus], area.routers)
            yield engine, near, far, empty


def slow_neighbors_links(far: Port, area: Area, sequence: int) -> float:
    """Adds `sequence` microseconds to each. Returns when the first LSP left."""
    lsps = area.lsps(NEIGHBOR, sequence, added_us=sequence)
    with far.entered():
        began = time.monotonic()
        isis.send(far.name, lsps if area.has_paths else lsps[:1])
    return began


def last_delay(engine: Engine, router: int) -> int | None:
    """Of the last link on the way to the router."""
    try:
        paths = engine.show(f"topology to {isis.loopback(router)}")
    except RuntimeError:
        return None
    delay: int | None = paths["igpPath"]["links"][-1].get("delayUs")
    return delay


def _configure(near: Port, area: Area) -> None:
    wait_until((frr.run_folder(near.host) / "isisd.vty").exists, "isisd to start")
    instance = ["lsp-gen-interval 1", "is-type level-2-only", "net 49.0000.0000.0000.0001.00"]
    if area.has_paths:
        instance += ["mpls-te on", "segment-routing on"]
    circuit = "ip router isis bench", "isis network point-to-point"
    lines = ["router isis bench", *instance, "exit", f"interface {near.name}", *circuit]
    frr.ask_daemon(near.host, "isisd", ["configure", *lines])


def _flood(engine: Engine, far: Port, pdus: list[bytes], routers: int) -> None:
    def is_whole() -> bool:
        with far.entered():
            isis.send(far.name, pdus)
        time.sleep(2)
        return last_delay(engine, routers) is not None

    wait_until(is_whole, "the area to be in the graph")
