"""The demo's network."""

import contextlib
from collections.abc import Iterator

from demo.display import progress
from lab import PM, Link, Machine, Network, Topology

TOPOLOGY = Topology(
    Link("r1", "r2", name="eth0", delay_ms=4),
    Link("r2", "r3", name="eth1", delay_ms=2),
)

PICTURE = """
    r1 ------ eth0 ------ r2 ------ eth1 ------ r3
         4 ms each way         2 ms each way
"""

# The defaults (a window of 30 s, an advertisement every 120 s) are too slow to watch.
_PROFILE = (
    "interval 50",
    "window 5",
    "liveness multiplier 20",
    "advertise interval 5",
    "advertise threshold 5 minimum-change 200",
)


@contextlib.contextmanager
def running(machine: Machine) -> Iterator[Network]:
    with contextlib.ExitStack() as stack:
        with progress(f"Starting three FRR routers with Segment Routing ({machine.backend})"):
            network = stack.enter_context(Network(machine, TOPOLOGY))
        with progress("Configuring srpm in vtysh"):
            for router in network.routers:
                router.configure(
                    *(f"{PM} profile default {setting}" for setting in _PROFILE),
                    *(f"{PM} interface {name}" for name in router.interfaces),
                )
        print(PICTURE, end="")
        yield network
