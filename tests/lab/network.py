"""A topology brought to life on a machine."""

import contextlib
import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Self

from agent import frr, namespaces
from lab import frr_conf, igp
from lab.machine import Machine
from lab.report import describe
from lab.router import Router
from lab.topology import Interface, Topology
from lab.waiting import wait_for
from lab.wires import Wires

_PSID_DEVICE = Path("/sys/class/net/srpm-psid")

# What FRR needs. A new namespace has the host's rp_filter, so that is set to the kernel's default.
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
        self._pathds: dict[str, int | None] = {}
        self._wires = Wires(machine, topology)
        self._teardown.callback(self._wires.close)
        self.impair = self._wires.impair

    def __getitem__(self, name: str) -> Router:
        return {router.name: router for router in self.routers}[name]

    def __enter__(self) -> Self:
        try:
            with self.reporting():
                self._build()
                self.wait_for_routes()
        except Exception:
            self._teardown.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._teardown.close()

    def wait_for_routes(self) -> None:
        """Waits until every router has installed the Prefix SID, or the route, of every other."""
        has_ipv4 = any(link.ipv4 for link in self.topology.links.values())
        speakers = [router for router in self.routers if router.daemons and self.topology.igp]

        if not self.topology.segment_routing:
            wait_for(
                lambda: _missing_routes(speakers, self.topology.igp == "ospf6"), [], seconds=120
            )
            return
        sids = {r.name: r.node.prefix_sid if has_ipv4 else r.node.prefix_sid6 for r in speakers}

        def missing() -> list[str]:
            return [
                f"{name}'s SID on {router.name}"
                for router in speakers
                for installed in [_installed_labels(router)]
                for name, sid in sids.items()
                if name != router.name and sid not in installed
            ]

        wait_for(missing, [], seconds=120)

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
        for router in self.routers:
            if router.daemons:
                router.write(router.frr_conf, frr_conf.render(self.topology, router.node))
            down = router.crashed() + [name for name in router.daemons if name not in router.pids]
            if down:
                router.start(*sorted(down, key=router.daemons.index))
        try:
            self._undo.close()
        finally:
            self._wires.restore()
            self._unconfigure()
            self._forget_saved_state()
        if crashed:
            raise AssertionError(f"{', '.join(crashed)} died")
        self.wait_for_routes()
        # A value left in a database would satisfy the next test before it has measured anything.
        wait_for(self._routers_with_metrics, [])
        # An endpoint goes on popping a PSID for a moment after its last packet.
        wait_for(self._routers_with_psid_device, [])

    def report(self) -> str:
        """The routers' logs and state, for a reader who wants to know what went wrong."""
        console = f"==== the {self.machine.backend} console\n{self.machine.console()}"
        return "\n".join([*map(describe, self.routers), console])

    @contextlib.contextmanager
    def reporting(self) -> Iterator[None]:
        """Adds the report to an error raised in the block."""
        try:
            yield
        except Exception as error:
            error.add_note(self.report())
            raise

    def _unconfigure(self) -> None:
        for router in self.routers:
            if router.daemons and (lines := router.srpm_lines()):
                router.ask("pathd", "configure", *(f"no {line}" for line in lines))
                # The engine answers only once it has acted, so no probe strays into the next test.
                router.show("summary")

    def _forget_saved_state(self) -> None:
        """A restarted engine keeps what no line has claimed, and the next test's lines might."""
        for router in self.routers:
            pathd = router.pids.get("pathd")
            if self._pathds.get(router.name, pathd) != pathd and not _has_nothing_left(router):
                router.stop("pathd")
                router.call(Path.unlink, router.state_file, True)
                router.attempt("ip link del srpm-psid")
                router.start("pathd")
        self._pathds = {router.name: router.pids.get("pathd") for router in self.routers}

    def _routers_with_psid_device(self) -> list[str]:
        return [it.name for it in self.routers if it.daemons and _exists(it, _PSID_DEVICE)]

    def _routers_with_metrics(self) -> list[str]:
        return [router.name for router in self.routers if igp.has_metrics(router)]

    def _build(self) -> None:
        namespace_of = {}
        for router in self.routers:
            name = router.name
            namespace_of[name] = self.machine.call(None, namespaces.create, name, _ROUTER_SYSCTLS)
            self._teardown.callback(self.machine.call, None, namespaces.destroy, name)
        self._wires.connect(namespace_of)
        with ThreadPoolExecutor() as pool:
            list(pool.map(self._start, self.routers))
        self._forget_saved_state()

    def _start(self, router: Router) -> None:
        node = router.node
        lines = ["link set lo up"]
        lines += [f"address add {address} dev lo" for address in (node.loopback, node.loopback6)]
        for end in node.interfaces.values():
            lines += _bond(end)
            lines += [f"address add {prefix} dev {end.name}" for prefix in end.prefixes]
            lines.append(f"link set {end.name} up")
        router.run("ip -batch -", "\n".join(lines) + "\n")
        inputs = {f"net/mpls/conf/{name}/input": 1 for name in ("lo", *node.interfaces)}
        router.call(namespaces.set_sysctls, inputs)
        router.call(frr.lay_out, router.name, frr_conf.render(self.topology, node))
        router.options = self.topology.options
        if router.daemons:
            router.start()


def _bond(end: Interface) -> list[str]:
    if not end.link.members:
        return []
    mode = end.link.bond_mode
    options = " lacp_rate fast" if mode == "802.3ad" else ""
    return [
        f"link add {end.name} address {end.mac} type bond mode {mode} miimon 100{options}",
        *(f"link set {member.name} master {end.name}" for member in end.link.members),
    ]


def _exists(router: Router, path: Path) -> bool:
    return router.call(Path.exists, path)


def _has_nothing_left(router: Router) -> bool:
    def left() -> list[Path]:
        return [path for path in (router.state_file, _PSID_DEVICE) if _exists(router, path)]

    with contextlib.suppress(AssertionError):
        return not wait_for(left, [], seconds=4)
    return False


def _missing_routes(routers: list[Router], is_ipv6: bool) -> list[str]:
    return [
        f"{other.name}'s loopback on {router.name}"
        for router in routers
        for table in [
            router.ask("zebra", "show ipv6 route json" if is_ipv6 else "show ip route json")
        ]
        for other in routers
        if f'"{other.node.loopback6 if is_ipv6 else other.node.loopback}/' not in table
    ]


def _installed_labels(router: Router) -> set[int]:
    table = json.loads(router.ask("zebra", "show mpls table json"))
    if any(_lacks_out_label(entry) for entry in table.values()):
        _rerun_ospf_spf(router)
        return set()
    return {int(label) for label, entry in table.items() if entry.get("installed")}


def _lacks_out_label(entry: dict[str, Any]) -> bool:
    """Now and then, a starting ospfd swaps a Prefix SID for label 0, and leaves it so."""
    return any(hop["type"] == "SR (OSPF)" and hop["outLabel"] == 0 for hop in entry["nexthops"])


def _rerun_ospf_spf(router: Router) -> None:
    router.vtysh("configure", "router ospf", "maximum-paths 1", "no maximum-paths")
