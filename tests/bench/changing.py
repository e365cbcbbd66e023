"""What one change costs among few sessions, and among very many that it does not concern."""

import functools
import time
from collections.abc import Callable
from statistics import median

from agent import frr, linux
from bench import contenders, loading
from bench.contenders import two_hosts
from bench.report import Row, Target, compare, interleave, require
from lab import PM, Link, Machine, Network, Topology, wait_for
from lab.policies import TRAFFIC_ENG

_FEW, _MANY = 1_000, 100_000
_CHANGES = 50
# Longer than a pause between reconciliations, so that no two changes share one.
_PAUSE_SECONDS = 0.06
# Each session sends one probe, and then none that would hide the cost of a change.
_SELDOM = ("interval 3600000", "window 3600")
_SETTLING_SECONDS = 4
_POLICY = [
    *TRAFFIC_ENG,
    *("segment-list one", "index 10 mpls label 100", "exit"),
    *("policy color 1 endpoint 192.0.2.9", "binding-sid 1000"),
    "candidate-path preference 1 name one explicit segment-list one",
]
_NOTE = (
    f"The process's CPU time over {_CHANGES} changes, each of which concerns one session. The "
    "others come from `session` lines, and probe once an hour. The line and the policy are typed "
    "into pathd. The label's route is changed in the lab, under `srpm run`."
)


def measure(rounds: int) -> list[Row]:
    counts = _FEW, _MANY
    in_pathd = interleave(rounds, {it: functools.partial(_in_pathd, it) for it in counts})
    routes = interleave(rounds, {it: functools.partial(_in_lab, it) for it in counts})
    runs = {it: [a | b for a, b in zip(in_pathd[it], routes[it], strict=True)] for it in counts}
    rows = []
    for kind in runs[_FEW][0]:
        few, many = (median(run[kind] for run in runs[it]) for it in counts)
        what, rival = f"One changed {kind} among {_MANY:,} sessions", f"among {_FEW:,}"
        rows.append(compare(what, "{:.2f} ms", many, rival, few, Target.at_most(2), _NOTE))
    return rows


def _milliseconds(change: Callable[[int], object], cpu_seconds: Callable[[], float]) -> float:
    before = cpu_seconds()
    for number in range(_CHANGES):
        change(number)
        time.sleep(_PAUSE_SECONDS)
    return (cpu_seconds() - before) / _CHANGES * 1000


def _in_pathd(count: int) -> dict[str, float]:
    with (
        two_hosts() as (near, far),
        contenders.srpm_reflector(far),
        loading.router_at(near) as engine,
    ):

        def enter(*lines: str) -> None:
            frr.ask_daemon(near.host, "pathd", ["configure", *lines])

        def change_line(number: int) -> None:
            enter(f"{PM} session s0 destination 192.0.2.{number + 1}")
            require(engine.show("sessions s0")["sessions"], "the session has gone")

        def change_policy(number: int) -> None:
            enter(*TRAFFIC_ENG, "segment-list one", f"index 10 mpls label {101 + number}")
            [policy] = engine.show("policies")["policies"]
            require(policy["candidatePaths"][0]["session"], "the policy has no session")

        lines = contenders.session_lines(count, far, *_SELDOM)
        enter(*contenders.configuration(*lines, "policy all").splitlines(), *_POLICY)
        engine.await_active(count)
        time.sleep(_SETTLING_SECONDS)
        return {
            "line": _milliseconds(change_line, engine.process.cpu_seconds),
            "policy": _milliseconds(change_policy, engine.process.cpu_seconds),
        }


def _in_lab(count: int) -> dict[str, float]:
    topology = Topology(Link("a", "b"), hosts=("a", "b"), igp=None)
    with Machine.boot() as machine, Network(machine, topology) as network:
        host = network["a"]
        # The others have no route, since a guest would take minutes over their first probes.
        lines = [f"session s{n} destination 10.0.1.2 labels {100 + (n > 0)}" for n in range(count)]
        path = host.frr_conf.with_name("srpm.conf")
        host.write(path, contenders.configuration(f"profile default {_SELDOM[0]}", *lines))
        pid = host.spawn(f"srpm run {path} --socket {host.console}")
        wait_for(lambda: host.attempt("srpm -N a show summary").returncode, 0, seconds=600)

        def change(number: int) -> None:
            host.run(f"ip -family mpls route replace 100 as {200 + number} via inet 10.0.1.2")
            host.show("sessions s0")

        cost = _milliseconds(change, functools.partial(host.call, linux.cpu_seconds, pid))
        require(host.show("sessions s0")["sessions"][0]["sent"], "the session has sent no probe")
        return {"label route": cost}
