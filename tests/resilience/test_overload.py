"""A flood at ten times the rate limit, from many addresses, harms nothing else."""

import os
from functools import partial

from agent import frames
from agent.stamp import probe
from lab import PM, Link, Topology, measure, near, wait_for
from lab.stamp import at_least, clear_counters, configure, counters

TOPOLOGY = Topology(
    Link("r1", "r2", delay_ms=4),
    Link("r1", "tester", name="edge", metric=None),
    hosts=("tester",),
)
RATE_LIMIT, SOURCES, PACKETS = 200, 4000, 16_000


def test_a_flood_leaves_sessions_adjacencies_memory_and_the_log_alone(net):
    r1, r2 = net["r1"], net["r2"]
    r1.run("ip route add 198.18.0.0/15 via 10.0.2.2", undo="ip route del 198.18.0.0/15")
    configure(r1, f"{PM} responder stamp", f"{PM} responder rate-limit {RATE_LIMIT}")
    measure(net, "r1-r2")
    sessions = [partial(router.session, "link-r1-r2") for router in (r1, r2)]
    for router, session in zip((r1, r2), sessions, strict=True):
        wait_for(session, {"delay": bool})
        clear_counters(router)

    def resident_bytes():
        return int(r1.read(f"/proc/{r1.pids['pathd']}/statm").split()[1]) * os.sysconf(
            "SC_PAGE_SIZE"
        )

    def remarks():
        return [it for it in r1.log("pathd").splitlines() if "advertising" not in it]

    memory, logged = resident_bytes(), remarks()
    sources = ((f"198.18.{number // 250}.{number % 250 + 1}", 4000) for number in range(SOURCES))
    requests = [
        (frames.IPV4, frames.datagram(it, ("10.0.2.1", 862), probe(), 0, 64)) for it in sources
    ]
    mac = r1.interfaces["edge"].mac
    flood = net["tester"].submit(frames.flood, "edge", mac, requests, 10 * RATE_LIMIT, PACKETS)
    assert "link-r1-r2" in r1.vtysh(f"show {PM} sessions")
    flood.result()

    wait_for(partial(counters, r1), {"refused": {"rateLimited": at_least(PACKETS / 3)}})
    undisturbed = {"delay": {"twoWay": {"minUs": near(8000)}}, "loss": {"roundTrip": {"lost": 0}}}
    for session in sessions:
        wait_for(session, {"state": "active", **undisturbed})
    assert "Adjacency flaps: 1," in r1.ask("isisd", "show isis neighbor detail")
    assert resident_bytes() - memory < 32 << 20
    assert remarks() == logged
