import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from agent import system
from bench import (
    changing,
    computing,
    delay,
    failover,
    forwarding,
    liveness,
    loading,
    policies,
    programs,
    reflecting,
    routes,
    routing,
    sending,
    serving,
    topology,
)
from bench.report import InvalidRunError, Row, machine, table
from lab.backends import stock_vtysh
from lab.paths import STAGE, STAMP_SUITE

ROWS: dict[str, Callable[[int], list[Row]]] = {
    "replies": reflecting.measure,
    "delay": delay.measure,
    "cpu": sending.measure_cpu,
    "footprint": sending.measure_footprint,
    "schedule": sending.measure_schedule,
    "changes": changing.measure,
    "policies": policies.measure,
    "liveness": liveness.measure,
    "loading": loading.measure,
    "pathd-memory": loading.measure_memory,
    "clients": serving.measure_schedule,
    "stalled": serving.measure_memory,
    "routes": routes.measure,
    "forwarding": forwarding.measure,
    "failover": failover.measure,
    "routing": routing.measure,
    "topology": topology.measure,
    "computing": computing.measure,
}

# However the benchmark ends, the kernel then ends its processes and removes its networks.
_ISOLATED = (
    *("setpriv", "--pdeathsig", "KILL"),
    *("unshare", "--mount", "--net", "--pid", "--mount-proc", "--fork", "--kill-child"),
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="bench", description="Prints a table in Markdown.")
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; or all")
    parser.add_argument("--rounds", type=int, default=5, help="5 unless given")
    parser.add_argument("--stage", type=Path, default=STAGE, help="the build to measure")
    parser.add_argument("--isolated", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := [row for row in options.rows if row not in ROWS]:
        parser.error(f"there is no row {unknown[0]}; choose from {', '.join(ROWS)}")
    if options.rounds < 1:
        parser.error("it takes at least one round")
    if os.geteuid() != 0 or len(os.sched_getaffinity(0)) < 2:
        parser.error("it needs root and two cores")
    for needed in options.stage / "bin/srpm", STAMP_SUITE:
        if not needed.exists():
            parser.error(f"{needed} is missing; run `make bench`")
    if not options.isolated:
        again = [sys.executable, "-m", "bench", "--isolated", *sys.argv[1:]]
        return subprocess.call([*_ISOLATED, *again])
    system.prepare(options.stage, stock_vtysh(), kernel_modules=None)
    programs.build()
    return _measure(options.rows or list(ROWS), options.rounds)


def _measure(names: list[str], rounds: int) -> int:
    """A missed target is a result. Only a run that proves nothing is a failure."""
    rows, status = [], 0
    for name in names:
        print(f"{name}:", file=sys.stderr)
        started = time.monotonic()
        try:
            rows += ROWS[name](rounds)
        except InvalidRunError as error:
            print(f"  no result: {error}", file=sys.stderr)
            status = 1
        print(f"  took {time.monotonic() - started:.0f} s", file=sys.stderr)
    print(f"{table(rows)}\n\n{machine(rounds)}")
    return status


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
