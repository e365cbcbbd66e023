"""When a measurement becomes an advertisement, and what a window's figures are."""

from functools import partial

import pytest

from lab import PM, Link, Topology, between, holds, link_delay, measure, near, settles, wait_for

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=20))


@pytest.fixture
def at_r2(net):
    return partial(net.flooded, "r1", "r1-r2", seen_by="r2")


@pytest.fixture
def shown(net):
    return partial(net["r1"].measured_interface, "r1-r2")


def test_one_line_at_each_end_is_a_whole_configuration(net, at_r2):
    for router in net.routers:
        router.configure(f"{PM} interface r1-r2")
    # One default window of 30 s, and well short of the advertisement interval of 120 s.
    wait_for(at_r2, {"minDelayUs": near(20_000), "delayUs": bool, "lossPercent": 0}, seconds=90)


def test_the_first_result_goes_out_at_once_and_the_next_waits_for_the_interval(net, at_r2, shown):
    measure(net, "r1-r2", profile=("advertise interval 3600",))
    first = wait_for(at_r2, {"minDelayUs": near(20_000)})
    assert "first" in shown()["lastAdvertised"]["delay"]["reason"]

    net.impair("r1-r2", delay_ms=60)
    wait_for(shown, {"measured": {"delayUs": near(60_000)}})
    holds(at_r2, {"delayUs": first["delayUs"]}, seconds=3)
    assert shown()["advertised"]["delayUs"] == first["delayUs"]
    assert shown()["lastAdvertised"]["delay"]["secondsAgo"] >= 3


def test_only_a_delay_beyond_the_threshold_is_advertised(net, at_r2, shown):
    # Far more than a busy host adds to any one probe, since the maximum counts too.
    threshold = ("advertise threshold 10 minimum-change 300000", "timeout 3000")
    measure(net, "r1-r2", profile=threshold)
    first = wait_for(at_r2, {"minDelayUs": near(20_000)})

    net.impair("r1-r2", delay_ms=40)
    wait_for(shown, {"measured": {"delayUs": near(40_000)}})
    holds(at_r2, {"delayUs": first["delayUs"]}, seconds=3)

    net.impair("r1-r2", delay_ms=400)
    wait_for(at_r2, {"maxDelayUs": near(400_000)})
    assert "threshold" in shown()["lastAdvertised"]["delay"]["reason"]


def test_only_a_loss_beyond_the_threshold_is_advertised(net, at_r2, shown):
    threshold = "advertise loss threshold 10 minimum-change 30"
    measure(net, "r1-r2", profile=("interval 10", "liveness multiplier 100", threshold))
    wait_for(at_r2, {"lossPercent": 0})

    net.impair("r1-r2", towards="r2", loss_percent=8)
    wait_for(shown, {"measured": {"lossPercent": between(4, 12)}})
    holds(at_r2, {"lossPercent": 0}, seconds=3)

    net.impair("r1-r2", towards="r2", loss_percent=50)
    wait_for(at_r2, {"lossPercent": between(30, 65)})


def test_link_delay_is_half_the_round_trip(net, at_r2):
    net.impair("r1-r2", towards="r2", delay_ms=30)
    net.impair("r1-r2", towards="r1", delay_ms=10)
    measure(net, "r1-r2")
    delay = {"twoWay": {"avgUs": near(40_000)}, "forward": {"avgUs": near(30_000)}}
    settles(
        lambda: {"session": net["r1"].session("link-r1-r2"), "flooded": at_r2()},
        {"session": {"delay": delay}, "flooded": link_delay(20_000)},
    )


def test_a_window_describes_a_link_with_two_delays(net):
    # A quarter of the probes skip the delay: round trips are 20 ms or, mostly, 40 ms.
    net.impair("r1-r2", towards="r2", reorder_percent=25)
    measure(net, "r1-r2", profile=("window 3",))
    figures = {
        "minUs": near(20_000),
        "avgUs": near(35_000, percent=8),
        "p50Us": near(40_000, percent=8),
        "p99Us": near(40_000),
        "maxUs": near(40_000),
    }
    session = wait_for(lambda: net["r1"].session("link-r1-r2"), {"delay": {"twoWay": figures}})
    two_way = session["delay"]["twoWay"]
    assert two_way["variationUs"] == pytest.approx(two_way["avgUs"] - two_way["minUs"], abs=0.2)
