"""Each source of a link's values, as the neighbour's database shows."""

from functools import partial

import pytest

from lab import PM, Link, Topology, between, holds, measure, near, settles, wait_for
from lab.policies import Data

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=20))

PROFILE = f"{PM} profile default"


@pytest.fixture
def at_r2(net):
    return partial(net.flooded, "r1", "r1-r2", seen_by="r2")


@pytest.fixture
def shown(net):
    return partial(net["r1"].measured_interface, "r1-r2")


def test_delay_gets_its_offset_is_rounded_and_saturates(net, at_r2):
    measure(net, "r1-r2", profile=("advertise offset 100000", "advertise round 30000"))
    wait_for(at_r2, {"delayUs": 120_000, "minDelayUs": 120_000, "maxDelayUs": 120_000})
    net["r1"].configure(f"{PROFILE} advertise offset 16777215")
    wait_for(at_r2, {"delayUs": 16_777_215, "maxDelayUs": 16_777_215})


def test_static_values_go_out_with_no_responder_at_all(net, at_r2):
    lines = "delay static 700", "min-max static min 600 max 800", "loss static 1.5"
    net["r1"].configure(*(f"{PROFILE} advertise {line}" for line in lines), f"{PM} interface r1-r2")
    values = {"delayUs": 700, "minDelayUs": 600, "maxDelayUs": 800, "lossPercent": 1.5}
    wait_for(at_r2, values)
    assert at_r2() == values


def test_held_values_outlast_a_failure_until_the_line_goes(net, at_r2, shown):
    measure(net, "r1-r2", profile=("advertise on-failure hold",))
    wait_for(at_r2, {"minDelayUs": near(20_000)})
    net["r2"].configure(f"no {PM} interface r1-r2")
    wait_for(shown, {"state": "failed"})
    # Longer than the ten windows after which a value is stale.
    holds(at_r2, {"minDelayUs": near(20_000)}, seconds=14)
    net["r1"].configure(f"no {PROFILE} advertise on-failure")
    wait_for(at_r2, {})


def test_one_way_delay_replaces_half_the_round_trip_when_asked(net, at_r2):
    net.impair("r1-r2", towards="r2", delay_ms=50)
    measure(net, "r1-r2")
    wait_for(at_r2, {"minDelayUs": near(35_000, percent=10)})
    net["r1"].configure(f"{PROFILE} advertise one-way trust-clocks")
    settles(at_r2, {"minDelayUs": near(50_000, percent=10)})


@pytest.mark.parametrize("protocol", ["stamp", "rfc6374"])
def test_a_loopback_delay_is_halved(net, at_r2, protocol):
    lines = "interval 50", "window 1", "advertise interval 1", f"protocol {protocol}"
    profile = (f"{PROFILE} {line}" for line in (*lines, "mode loopback"))
    net["r1"].configure(*profile, f"{PM} interface r1-r2")
    settles(at_r2, {"minDelayUs": near(20_000), "lossPercent": 0})


def test_with_loss_direct_the_advertised_loss_is_the_datas(net, at_r2):
    r1, r2 = net["r1"], net["r2"]
    measure(net, "r1-r2", profile=("loss direct", "advertise minimum-samples 100", "interval 5"))
    session = partial(r1.session, "link-r1-r2")
    wait_for(session, {"directLoss": {"forward": bool}})
    data = Data(r1, r2, r2.interfaces["r1-r2"].ipv4)
    data.send(1)
    wait_for(data.received, 1)
    # The probes' loss stands in until data is counted, and may have been advertised meanwhile.
    wait_for(partial(r1.measured_interface, "r1-r2"), {"advertised": {"lossPercent": None}})
    wait_for(at_r2, {"lossPercent": None})

    net.impair("r1-r2", towards="r2", loss_percent=20)
    wait_for(session, {"loss": {"forward": {"percent": between(10, 30)}}})
    holds(at_r2, {"lossPercent": None}, seconds=2)
    data.start(3000, rate=500)
    wait_for(at_r2, {"lossPercent": between(12, 28)})
