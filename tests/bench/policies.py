"""Whether the cost of policies with PSIDs is linear. It takes MPLS, so it runs in the lab."""

import functools
import time
from statistics import median

from agent import linux
from bench.report import Row, Target, compare, interleave, require
from lab import PM, Link, Machine, Network, Router, Topology, wait_for
from lab.policies import TRAFFIC_ENG

# Without the transactional CLI, pathd checks its whole configuration after each line.
_TOPOLOGY = Topology(Link("r1", "r2"), Link("r2", "r3"), options={"pathd": ("--tcli",)})
_FEW, _MANY = 500, 5_000
# A guest cannot send 5,000 probes a second.
_INTERVAL_SECONDS = 20
_FIRST_BINDING_SID, _FIRST_PSID = 30_000, 40_000
_PATIENCE_SECONDS = 600


def measure(rounds: int) -> list[Row]:
    runs = interleave(rounds, {count: functools.partial(_run, count) for count in (_FEW, _MANY)})
    note = (
        "In the lab, with every PSID on its policy's data and `loss direct`, probed every "
        f"{_INTERVAL_SECONDS} s. It is the CPU time of pathd and zebra, at both ends together."
    )
    few, many = (median(runs[count]) for count in (_FEW, _MANY))
    what, rival = f"CPU for {_MANY:,} policies with PSIDs", f"{_FEW} policies"
    return [compare(what, "{:.1f} % of a core", many, rival, few, Target.at_most(12), note)]


def _run(count: int) -> float:
    with Machine.boot() as machine, Network(machine, _TOPOLOGY) as network:
        headend, endpoint = network["r1"], network["r3"]
        path = f"headend {headend.node.loopback} color {{}} endpoint {endpoint.node.loopback}"
        psids = [f"{PM} psid {_FIRST_PSID + n} {path.format(n + 1)}" for n in range(count)]
        _load(endpoint, [f"{PM} responder stamp", *psids])
        _load(headend, [*psids, *_policies(count, endpoint)])
        wait_for(functools.partial(_pushed, headend), count, _PATIENCE_SECONDS)
        settings = f"interval {1000 * _INTERVAL_SECONDS}", "timeout 10000", "loss direct"
        headend.configure(*(f"{PM} profile default {it}" for it in settings), f"{PM} policy all")
        active = {"sessions": {"active": count}}
        wait_for(functools.partial(headend.show, "summary"), active, _PATIENCE_SECONDS)
        wait_for(functools.partial(_pushed, headend), count, _PATIENCE_SECONDS)
        time.sleep(_INTERVAL_SECONDS / 2)

        pids = [it.pids[daemon] for it in (headend, endpoint) for daemon in ("pathd", "zebra")]
        started, before = time.monotonic(), [headend.call(linux.cpu_seconds, it) for it in pids]
        time.sleep(_INTERVAL_SECONDS)
        used = sum(headend.call(linux.cpu_seconds, it) for it in pids) - sum(before)
        elapsed = time.monotonic() - started
        require(headend.show("summary")["sessions"]["active"] == count, "some sessions failed")
        return 100 * used / elapsed


def _policies(count: int, endpoint: Router) -> list[str]:
    lines = [*TRAFFIC_ENG, "segment-list one", f"index 10 mpls label {endpoint.node.prefix_sid}"]
    for number in range(count):
        lines += [
            "exit",
            f"policy color {number + 1} endpoint {endpoint.node.loopback}",
            f"binding-sid {_FIRST_BINDING_SID + number}",
            "candidate-path preference 1 name one explicit segment-list one",
        ]
    return [*lines, "commit"]


def _load(router: Router, lines: list[str]) -> None:
    router.ask("pathd", "configure", *lines)


def _pushed(headend: Router) -> int:
    """How many of the kernel's routes end in a PSID."""
    time.sleep(2)
    routes = headend.run("ip -family mpls route show").splitlines()
    return sum(f"/{_FIRST_PSID // 10_000}" in route for route in routes)
