"""Data that a router's own counter misses, or its own queue drops, is not the link's loss."""

import json
from functools import partial

import pytest

from lab import Link, Topology, between, holds, measure, wait_for
from lab.policies import Data

TOPOLOGY = Topology(Link("r1", "r2", name="core"), igp=None)


# These faults are made with tc, which cannot touch a program that TCX has attached.
pytestmark = pytest.mark.stock_guest


def counted_link(net, protocol):
    r1, r2 = net.routers
    measure(net, "core", profile=(f"protocol {protocol}", "loss direct"))
    session = partial(r1.session, "link-core")
    wait_for(session, {"directLoss": bool})
    return session, Data(r1, r2, "10.0.1.2")


def lost(session):
    direct_loss = session().get("directLoss", {})
    return sum(direct_loss[way]["lost"] for way in {"forward", "backward"} & set(direct_loss))


@pytest.mark.parametrize(
    "script",
    [
        "filter del dev core ingress",
        # Each of these ends the chain, until the counter has moved ahead of it.
        "\n".join(
            f"filter add dev core ingress prio {priority} protocol ip u32 match u32 0 0 flowid :1"
            for priority in range(2000, 100, -10)
        ),
    ],
    ids=["deleted", "shadowed"],
)
def test_data_that_the_responders_counter_misses_is_no_loss(net, script):
    r2 = net["r2"]
    session, data = counted_link(net, "rfc6374")
    stop = data.stream(rate=1000)
    wait_for(session, {"directLoss": {"forward": {"sent": lambda it: it > 100}}})
    r2.run("tc -batch -", f"{script}\n", undo="tc qdisc del dev core clsact")

    def watched():
        assert lost(session) == 0
        return session()

    holds(partial(lost, session), 0, seconds=0.5)
    assert "core ingress" in r2.show("responder")["responder"]["remarks"][0]["cause"]
    wait_for(watched, {"directLoss": None, "notes": bool})
    wait_for(watched, {"directLoss": {"forward": {"percent": 0}}}, seconds=30)
    stop()
    wait_for(data.totals, {"lost": 0})


def test_what_the_routers_own_queue_drops_is_shown_apart(net):
    r1 = net["r1"]
    # Probes and ARP go by the first band, and so overtake the data.
    r1.run(
        "tc -batch -",
        "qdisc add dev core root handle 1: prio bands 2 priomap" + " 0" * 16 + "\n"
        "qdisc add dev core parent 1:2 tbf rate 200kbit burst 2000 limit 10000\n"
        "filter add dev core parent 1: protocol ip u32 match ip tos 0x20 0xfc flowid 1:2\n",
        undo="tc qdisc del dev core root",
    )
    session, data = counted_link(net, "stamp")
    sending = data.start(2000, rate=1000, dscp=8)
    while not sending.done():
        holds(partial(lost, session), 0, seconds=0.2)

    def queue():
        return json.loads(r1.run("tc -json -statistics qdisc show dev core root"))[0]

    drops = wait_for(queue, {"qlen": 0})["drops"]
    assert between(500, 1900)(drops)
    wait_for(data.totals, {"lost": drops})
    forward = {"sent": 2000 - drops, "lost": 0}
    wait_for(session, {"directLoss": {"localDrops": drops, "forward": forward}})
