"""Peers that are found by the kernel's routes, on a router whose other routes never rest."""

import time
from functools import partial
from pathlib import Path

from lab import PM, QUICK_PROFILE, Link, Topology, contains, wait_for

TOPOLOGY = Topology(
    Link("a", "b", name="measured", ipv4=24),
    Link("a", "b", name="transit"),
    hosts=("a", "b"),
    igp=None,
)


def walker_wakes(pid):
    """Of the thread that reads the routing tables."""
    threads = (it.read_text() for it in Path(f"/proc/{pid}/task").glob("*/status"))
    status = next(it for it in threads if "srpm-routes" in it)
    return next(it for it in status.splitlines() if it.startswith("voluntary_ctxt_switches"))


def test_a_gateway_is_followed_and_routes_over_another_link_cause_no_walk_of_the_tables(net):
    a, b = net.routers
    for host, line in (a, "interface measured"), (b, "responder stamp"):
        path = host.frr_conf.with_name("srpm.conf")
        host.write(path, "\n".join([*QUICK_PROFILE, f"{PM} {line}"]))
    b.spawn(f"srpm run {path} --socket {b.console}")
    pid = a.spawn(f"srpm run {a.frr_conf.with_name('srpm.conf')} --socket {a.console}")
    wait_for(lambda: a.attempt("srpm -N a show summary").returncode, 0)
    session = partial(a.session, "link-measured")
    wait_for(session, {"state": "idle", "reason": contains("no neighbor found")})

    a.run("ip route add 198.51.100.0/24 via 10.0.1.9", undo="ip route flush root 198.0.0.0/8")
    wait_for(session, {"destination": "10.0.1.9"})
    a.run("ip route add 198.51.101.0/24 via 10.0.1.2")
    wait_for(session, {"state": "idle", "reason": contains("2 neighbors")})
    # The kernel's event for this names only the other link.
    a.run("ip route replace 198.51.100.0/24 via 10.0.2.2")
    wait_for(session, {"state": "active", "destination": "10.0.1.2"})

    def wakes_during_churn():
        before, end = a.call(walker_wakes, pid), time.monotonic() + 11
        while time.monotonic() < end:
            changes = (
                f"route {verb} 198.18.{n}.0/24 via 10.0.2.2\n"
                for verb in ("add", "del")
                for n in range(100)
            )
            a.run("ip -batch -", "".join(changes))
            time.sleep(1)
        return before != a.call(walker_wakes, pid)

    # The last doubt about the two gateways may still be due for one walk.
    assert not (wakes_during_churn() and wakes_during_churn())
