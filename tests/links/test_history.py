"""`show performance-measurement history` of a one-way receiver, in JSON and in text."""

from functools import partial

from lab import PM, Link, Topology, near, settles, wait_for
from lab.stamp import configure, profile

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=4))


def history(router, name):
    return router.show(f"history {name}")


def newest(router, part, name):
    return next(reversed(history(router, name)[part]), None)


def test_a_one_way_receiver_has_a_past(net):
    r1, r2 = net.routers
    configure(r2, *profile("default"), f"{PM} responder stamp")
    line = f"{PM} session far destination {r2.interfaces['r1-r2'].ipv4} profile out"
    configure(r1, *profile("out", "mode one-way"), line)
    [receiver] = wait_for(lambda: r2.show("sessions")["sessions"])
    forward = {"oneWay": True, "avgUs": near(4000), "lost": 0}
    settles(partial(newest, r2, "windows", receiver["name"]), forward)
    assert history(r2, receiver["name"])["histogram"][0]["upToUs"] == 5000
    assert "Avg us" in r2.vtysh(f"show {PM} history {receiver['name']}")
    assert "one-way" in r2.run(f"srpm -N r2 show history {receiver['name']}")

    refusal = r2.attempt("srpm -N r2 show history absent")
    assert (refusal.returncode, refusal.stderr) == (1, "srpm: there is no session named absent\n")
