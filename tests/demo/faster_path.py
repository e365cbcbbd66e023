"""The demo's second part: a policy finds a faster way than the IGP's, and follows it."""

from demo.display import heading, progress
from demo.terminal import configure, type_in
from lab import PM, Link, Machine, Network, Topology, measure, near, wait_for
from lab.policies import Dynamic, Policy

_TOPOLOGY = Topology(
    Link("r1", "r2", delay_ms=3),
    Link("r2", "r3", delay_ms=3),
    Link("r1", "r3", delay_ms=30),
    Link("r1", "r4", delay_ms=7),
    Link("r3", "r4", delay_ms=7),
)

_PICTURE = """
       .--- 3 ms --- r2 --- 3 ms ---.
      /                              \\
    r1 ------------ 30 ms ----------- r3
      \\                              /
       `--- 7 ms --- r4 --- 7 ms ---'
"""


def run(machine: Machine) -> None:
    with Network(machine, _TOPOLOGY) as network:
        r1, r3 = network["r1"], network["r3"]
        heading("Four routers run Segment Routing and flood their delays. IS-IS goes direct.")
        print(_PICTURE)
        measure(network, *_TOPOLOGY.links)
        policy = Policy(r1, r3, {100: Dynamic()})

        heading("r1 has a policy with a dynamic candidate, and no PCE. One line computes it.")
        configure(r1, f"{PM} compute")
        with progress("Waiting for the path"):
            wait_for(policy.computed, {"measuredDelayUs": near(6000)})
        type_in(r1, f"show {PM} policies")
        type_in(r1, "show sr-te policy detail")

        heading("The link from r2 to r3 slows to 25 ms while data flows")
        data = policy.data()
        sending = data.start(2000, rate=200)
        network.impair("r2-r3", delay_ms=25)
        with progress("Waiting for the path to move"):
            wait_for(policy.computed, {"measuredDelayUs": near(14_000)})
            sending.result()
            wait_for(data.totals, {"lost": 0}, seconds=5)
        type_in(r1, f"show {PM} policies")
        print(f"r1 sent {data.sent} packets into the policy, and r3 received {data.received()}.")
