"""The demo's first part: a ping gets faster as the route moves."""

from demo.display import heading, progress
from demo.terminal import configure, type_in
from lab import PM, Link, Machine, Network, Topology, wait_for
from lab.routing import TWO_LINES, round_trip_ms

_TOPOLOGY = Topology(
    Link("r1", "r2", delay_ms=5),
    Link("r2", "r3", delay_ms=5),
    Link("r1", "r3", delay_ms=60),
    segment_routing=False,
)

_PICTURE = """
    r1 ------------ 60 ms ------------ r3
      \\                               /
       `--- 5 ms --- r2 --- 5 ms ---'
"""


def run(machine: Machine) -> None:
    with Network(machine, _TOPOLOGY) as network:
        r1, r3 = network["r1"], network["r3"]

        def ping() -> float | None:
            return round_trip_ms(r1, r3.node.loopback, r1.node.loopback)

        heading("Three routers run plain IS-IS, which takes the direct link however slow it is")
        print(_PICTURE)
        # The first one waits for ARP.
        wait_for(ping, bool)
        print(f"A ping from r1 to r3 takes {wait_for(ping, bool):.0f} ms.")

        heading("Two lines on each router")
        for router in network.routers:
            configure(router, *TWO_LINES)
        with progress("Waiting for the route to move"):
            faster = wait_for(ping, lambda millis: millis and millis < 30)
        print(f"\nThe same ping takes {faster:.0f} ms.\n")
        type_in(r1, f"show {PM} interfaces | include Interface|Cost")
        type_in(r1, f"show ip route {r3.node.loopback}")
