"""Each `advertise` line, and each source of a link's values, as the neighbour's database shows."""

from functools import partial

import pytest

from lab import PM, Link, Topology, between, contains, holds, measure, near, settles, wait_for
from lab.policies import Data

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=20))

PROFILE = f"{PM} profile default"
NEVER_AGAIN = "advertise interval 3600"


@pytest.fixture
def at_r2(net):
    return partial(net.flooded, "r1", "r1-r2", seen_by="r2")


@pytest.fixture
def shown(net):
    return partial(net["r1"].measured_interface, "r1-r2")


def test_an_accelerated_step_does_not_wait_for_the_interval(net, at_r2, shown):
    accelerated = "advertise accelerated threshold 50 minimum-change 50000"
    measure(net, "r1-r2", profile=(NEVER_AGAIN, accelerated))
    wait_for(at_r2, {"minDelayUs": near(20_000)})
    net.impair("r1-r2", delay_ms=200)
    wait_for(at_r2, {"minDelayUs": near(200_000), "delayUs": near(200_000)})
    assert "accelerated" in shown()["lastAdvertised"]["minMax"]["reason"]


def test_a_metric_has_its_own_switch_window_and_interval(net, at_r2, shown):
    own = "advertise variation disable", "advertise loss window 3600", "advertise delay interval 1"
    measure(net, "r1-r2", profile=(NEVER_AGAIN, *own))
    wait_for(at_r2, {"minDelayUs": near(20_000)})
    net.impair("r1-r2", delay_ms=60)
    expected = {"delayUs": near(60_000), "minDelayUs": near(20_000)}
    settles(at_r2, {**expected, "variationUs": None, "lossPercent": None})

    net["r1"].configure(f"no {PROFILE} advertise variation disable")
    net["r1"].configure(f"no {PROFILE} advertise loss window")
    wait_for(at_r2, {**expected, "variationUs": bool, "lossPercent": 0})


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


def test_too_few_samples_advertise_nothing(net, at_r2, shown):
    measure(net, "r1-r2", profile=("advertise minimum-samples 40",))
    wait_for(shown, {"measured": {"delayUs": bool}})
    holds(shown, {"advertised": {}}, seconds=2)
    net["r1"].configure(f"{PROFILE} interval 10")
    wait_for(at_r2, {"minDelayUs": near(20_000)})


def test_held_values_outlast_a_failure_until_the_line_goes(net, at_r2, shown):
    measure(net, "r1-r2", profile=("advertise on-failure hold",))
    wait_for(at_r2, {"minDelayUs": near(20_000)})
    net["r2"].configure(f"no {PM} interface r1-r2")
    wait_for(shown, {"state": "failed"})
    # Longer than the ten windows after which a value is stale.
    holds(at_r2, {"minDelayUs": near(20_000)}, seconds=14)
    net["r1"].configure(f"no {PROFILE} advertise on-failure")
    wait_for(at_r2, {})


@pytest.mark.parametrize("protocol", ["stamp", "rfc6374"])
def test_one_way_delay_replaces_half_the_round_trip_when_asked(net, at_r2, protocol):
    net.impair("r1-r2", towards="r2", delay_ms=50)
    measure(net, "r1-r2", profile=(f"protocol {protocol}",))
    wait_for(at_r2, {"minDelayUs": near(35_000, percent=10)})
    net["r1"].configure(f"{PROFILE} advertise one-way trust-clocks")
    settles(at_r2, {"minDelayUs": near(50_000, percent=10)})


def test_one_way_delay_is_not_used_without_word_of_the_clocks(net, at_r2, shown):
    net.impair("r1-r2", towards="r2", delay_ms=50)
    measure(net, "r1-r2", profile=("protocol rfc6374", "advertise one-way synchronized"))
    settles(at_r2, {"minDelayUs": near(35_000, percent=10)})
    wait_for(lambda: " ".join(shown()["notes"]), contains("one-way delay is not used"))


@pytest.mark.parametrize("protocol", ["stamp", "rfc6374"])
def test_a_loopback_delay_is_halved_and_claims_no_loss(net, at_r2, protocol):
    lines = "interval 50", "window 1", "advertise interval 1", f"protocol {protocol}"
    profile = (f"{PROFILE} {line}" for line in (*lines, "mode loopback"))
    net["r1"].configure(*profile, f"{PM} interface r1-r2")
    settles(at_r2, {"minDelayUs": near(20_000), "lossPercent": None})


def test_with_loss_direct_the_advertised_loss_is_the_datas(net, at_r2):
    r1, r2 = net["r1"], net["r2"]
    measure(net, "r1-r2", profile=("loss direct", "advertise minimum-samples 100", "interval 5"))
    session = partial(r1.session, "link-r1-r2")
    wait_for(session, {"directLoss": {"forward": bool}})
    data = Data(r1, r2, r2.interfaces["r1-r2"].ipv4)
    data.send(1)
    wait_for(data.received, 1)

    net.impair("r1-r2", towards="r2", loss_percent=20)
    wait_for(session, {"loss": {"forward": {"percent": between(10, 30)}}})
    holds(at_r2, {"lossPercent": None}, seconds=2)
    data.start(3000, rate=500)
    wait_for(at_r2, {"lossPercent": between(12, 28)})


def test_the_data_that_an_outage_lost_is_in_the_totals_and_in_no_later_window(net):
    r1, r2 = net["r1"], net["r2"]
    measure(net, "r1-r2", profile=("loss direct", "window 3"))
    session = partial(r1.session, "link-r1-r2")
    wait_for(session, {"directLoss": {"forward": bool}})
    data = Data(r1, r2, r2.interfaces["r1-r2"].ipv4)
    data.send(1)
    wait_for(data.received, 1)

    net.impair("r1-r2", towards="r2", loss_percent=100)
    data.send(100)
    wait_for(session, {"state": "failed", "stateSeconds": between(2, 1e6)})
    net.impair("r1-r2", towards="r2")
    wait_for(session, {"state": "active"})
    data.start(300, rate=50)
    measured = wait_for(
        partial(r1.measured_interface, "r1-r2"), {"measured": {"lossPercent": between(0, 100)}}
    )
    assert measured["measured"]["lossPercent"] == 0
    assert session()["directLoss"]["forward"]["lost"] >= 100


def test_a_link_that_turns_to_one_way_probes_withdraws_what_it_measured(net, at_r2):
    measure(net, "r1-r2")
    wait_for(at_r2, {"minDelayUs": near(20_000)})
    net["r1"].configure(f"{PROFILE} mode one-way")
    wait_for(at_r2, {"minDelayUs": None})
