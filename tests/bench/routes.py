"""What a large and changing routing table costs, when links find their peers by their routes."""

import functools
import subprocess
import time
from statistics import median

from bench import contenders
from bench.network import NEAR_CORE, Port, hosts_in_line, wait_until
from bench.report import Row, Target, compare, interleave

_LINKS, _ROUTES, _CHANGES = 200, 200_000, 2_000
_SECONDS = 12


def measure(rounds: int) -> list[Row]:
    runs = interleave(rounds, {count: functools.partial(_run, count) for count in (0, _ROUTES)})
    what = f"CPU for {_LINKS} links whose peers are gateways, with {_ROUTES:,} routes on another"
    note = f"{_CHANGES:,} of those routes are deleted and added again each second."
    ours, without = median(runs[_ROUTES]), median(runs[0])
    target = Target.at_most(1.5)
    return [compare(what, "{:.2f} % of a core", ours, "no such routes", without, target, note)]


def _run(routes: int) -> float:
    with hosts_in_line("near", "far") as (near, far):
        table = [f"{11 + (n >> 16)}.{n >> 8 & 255}.{n & 255}.0/24" for n in range(routes)]
        additions = [f"route add {prefix} via {far.address}" for prefix in table]
        _ip(near, [line for n in range(_LINKS) for line in _link(n)] + additions)
        churn = [f"route delete {prefix}" for prefix in table[:_CHANGES]] + additions[:_CHANGES]
        with contenders.srpm(
            near, NEAR_CORE, *(f"interface l{n}" for n in range(_LINKS))
        ) as engine:
            wait_until(
                lambda: all("peer" in it for it in engine.show("interfaces")["interfaces"]),
                "every peer",
                0.5,
            )
            started, before = time.monotonic(), engine.process.cpu_seconds()
            for second in range(1, _SECONDS + 1):
                _ip(near, churn)
                time.sleep(max(0, started + second - time.monotonic()))
            return 100 * (engine.process.cpu_seconds() - before) / (time.monotonic() - started)


def _link(number: int) -> list[str]:
    """It leads nowhere, but its gateway's hardware address is known."""
    name, gateway = f"l{number}", f"10.1.{number}.2"
    return [
        f"link add {name} type veth peer name m{number}",
        *(f"link set {it} addrgenmode none up" for it in (name, f"m{number}")),
        f"address add 10.1.{number}.1/24 dev {name}",
        f"neighbour add {gateway} lladdr 02:00:00:00:01:01 dev {name}",
        f"route add 10.2.{number}.0/24 via {gateway}",
    ]


def _ip(port: Port, lines: list[str]) -> None:
    command = ["ip", "-netns", port.host, "-batch", "-"]
    subprocess.run(command, input="".join(f"{it}\n" for it in lines), text=True, check=True)
