"""A topology brought to life on a machine."""

import contextlib
import json
from concurrent.futures import ThreadPoolExecutor
from typing import Self

from agent import frr, namespaces
from lab import frr_conf, igp
from lab.machine import Machine
from lab.report import describe
from lab.router import Router
from lab.topology import Topology
from lab.waiting import wait_for
from lab.wires import Wires

_ROUTER_SYSCTLS = {
    "net/ipv4/ip_forward": 1,
    "net/ipv4/conf/all/rp_filter": 0,
    "net/ipv4/conf/default/rp_filter": 0,
    "net/ipv6/conf/all/forwarding": 1,
    "net/ipv6/conf/default/accept_dad": 0,
    "net/mpls/platform_labels": 100_000,
}


class Network:
    """Running routers. `network["r1"]` is one of them."""

    def __init__(self, machine: Machine, topology: Topology) -> None:
        self.machine = machine
        self.topology = topology
        self._undo = contextlib.ExitStack()
        self._teardown = contextlib.ExitStack()
        self.routers = [
            Router(
                machine, node, () if node.name in topology.hosts else topology.daemons, self._undo
            )
            for node in topology.nodes
        ]
        self._wires = Wires(machine, topology)
        self._teardown.callback(self._wires.close)
        self.impair = self._wires.impair

    def __getitem__(self, name: str) -> Router:
        return {router.name: router for router in self.routers}[name]

    def __enter__(self) -> Self:
        try:
            self._build()
            self.wait_for_routes()
        except Exception as error:
            error.add_note(self.report())
            self._teardown.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._teardown.close()

    def wait_for_routes(self) -> None:
        """Waits until every router has installed the Prefix SID of every other."""
        speakers = [router for router in self.routers if router.daemons and self.topology.igp]

        def missing() -> dict[str, set[int]]:
            return {
                router.name: labels
                for router in speakers
                if (
                    labels := {other.node.prefix_sid for other in speakers if other is not router}
                    - _installed_labels(router)
                )
            }

        wait_for(missing, {}, seconds=120)

    def flooded(self, origin: str, link: str, seen_by: str) -> igp.Metrics:
        """The metrics of `origin`'s end of a link, in the IGP database of router `seen_by`."""
        near_end = self[origin].node
        if self.topology.igp == "ospf":
            return igp.in_ospf(self[seen_by], near_end, link)
        neighbor = next(name for name in self.topology.links[link].routers if name != origin)
        return igp.in_isis(self[seen_by], near_end, link, self[neighbor].node)

    def reset(self) -> None:
        """Takes back what a test did, and fails if a daemon died meanwhile."""
        crashed = [
            f"{router.name}'s {name}" for router in self.routers for name in router.crashed()
        ]
        report = self.report() if crashed else ""
        for router in self.routers:
            if router.daemons:
                router.write(router.frr_conf, frr_conf.render(self.topology, router.node))
            down = router.crashed() + [name for name in router.daemons if name not in router.pids]
            if down:
                router.start(*sorted(down, key=router.daemons.index))
        self._undo.close()
        self._wires.restore()
        for router in self.routers:
            if router.daemons and (lines := router.srpm_lines()):
                router.ask("pathd", "configure", *(f"no {line}" for line in lines))
        self.wait_for_routes()
        if crashed:
            raise AssertionError(f"{', '.join(crashed)} died\n{report}")

    def report(self) -> str:
        """The routers' logs and state, for a reader who wants to know what went wrong."""
        console = f"==== the {self.machine.backend} console\n{self.machine.console()}"
        return "\n".join([*map(describe, self.routers), console])

    def _build(self) -> None:
        namespace_of = {}
        for router in self.routers:
            name = router.name
            namespace_of[name] = self.machine.call(None, namespaces.create, name, _ROUTER_SYSCTLS)
            self._teardown.callback(self.machine.call, None, namespaces.destroy, name)
        self._wires.connect(namespace_of)
        with ThreadPoolExecutor() as pool:
            list(pool.map(self._start, self.routers))

    def _start(self, router: Router) -> None:
        node = router.node
        lines = ["link set lo up"]
        lines += [f"address add {address} dev lo" for address in (node.loopback, node.loopback6)]
        for end in node.interfaces.values():
            lines += [f"address add {prefix} dev {end.name}" for prefix in end.prefixes]
            lines.append(f"link set {end.name} up")
        router.run("ip -batch -", "\n".join(lines) + "\n")
        inputs = {f"net/mpls/conf/{name}/input": 1 for name in ("lo", *node.interfaces)}
        router.call(namespaces.set_sysctls, inputs)
        router.call(frr.lay_out, router.name, frr_conf.render(self.topology, node))
        if router.daemons:
            router.start()


def _installed_labels(router: Router) -> set[int]:
    table = json.loads(router.ask("zebra", "show mpls table json"))
    return {int(label) for label, entry in table.items() if entry.get("installed")}
