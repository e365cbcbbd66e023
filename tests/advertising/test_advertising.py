"""A link's measurements reach a third router's database, under IS-IS and under OSPF."""

from functools import partial

import pytest

from lab import (
    PM,
    QUICK_PROFILE,
    Link,
    Topology,
    between,
    holds,
    link_delay,
    measure,
    near,
    settles,
    wait_for,
)

# RFC 8570 §4.4 and RFC 7471 §4.4.
LOSS_UNIT_PERCENT = 0.000003
# 300 probes a window: netem's random 10 % then has a standard deviation of 1.7 %.
MANY_PROBES = ("interval 10", "window 3", "liveness multiplier 100")

WIRE_FIELDS = {
    "isis": "isis.lsp.ext_is_reachability.unidirectional_",
    "ospf": "ospf.tlv.unidirectional_",
}


@pytest.fixture(scope="module", params=["isis", "ospf"])
def topology(request):
    return Topology(
        Link("r1", "r2", delay_ms=4),
        Link("r1", "r2", name="parallel", delay_ms=7),
        Link("r2", "r3", delay_ms=5, ipv4=24),
        igp=request.param,
    )


@pytest.fixture
def at_r3(net):
    """What r3 knows of r1's end of r1-r2."""
    return partial(net.flooded, "r1", "r1-r2", seen_by="r3")


def on_the_wire(capture, igp):
    """The metrics in each flooded packet that tshark finds them in."""
    prefix = WIRE_FIELDS[igp]
    fields = {
        "delayUs": f"{prefix}link_delay",
        "minDelayUs": f"{prefix}link_delay_min",
        "maxDelayUs": f"{prefix}link_delay_max",
        "variationUs": f"{prefix}delay_variation",
    }
    # tshark has no name for OSPF's loss sub-TLV (30), and gives its value as bytes.
    loss_field = f"{prefix}link_loss" if igp == "isis" else "ospf.tlv_value"
    packets = []
    for frame in capture.decode(fields["delayUs"], *fields.values(), loss_field):
        metrics = {key: int(frame[field][-1]) for key, field in fields.items()}
        if loss_field in frame:
            units = int(frame[loss_field][-1].replace(":", ""), 10 if igp == "isis" else 16)
            metrics["lossPercent"] = pytest.approx(units * LOSS_UNIT_PERCENT, abs=0.0001)
        packets.append(metrics)
    return packets


def test_delay_reaches_a_third_router_and_follows_the_link(net, at_r3):
    measure(net, "r1-r2")
    expected = {"r1": {**link_delay(4000), "lossPercent": 0}, "r2": link_delay(4000)}
    both_ends = settles(
        lambda: {end: net.flooded(end, "r1-r2", "r3") for end in expected}, expected
    )
    first = both_ends["r1"]
    assert 4000 <= first["minDelayUs"] <= first["delayUs"] <= first["maxDelayUs"]
    # PDV is the mean less the minimum. RFC 8570 §4.3 reserves 0 for "not measured".
    assert 1 <= first["variationUs"] <= first["maxDelayUs"] - first["minDelayUs"] + 1

    net.impair("r1-r2", delay_ms=9)
    settles(at_r3, link_delay(9000))


def test_forward_loss_is_advertised_and_tshark_reads_the_same_values(net, at_r3):
    capture = net["r3"].capture("r2-r3")
    net.impair("r1-r2", towards="r2", loss_percent=10)
    net["r2"].configure(f"{PM} responder stamp")
    profile = [f"{PM} profile default {setting}" for setting in MANY_PROBES]
    net["r1"].configure(*QUICK_PROFILE, *profile, f"{PM} interface r1-r2")

    in_database = wait_for(at_r3, {"minDelayUs": near(4000), "lossPercent": between(8, 12)}, 120)
    assert len(in_database) == 5
    assert in_database in on_the_wire(capture, net.topology.igp)


def test_parallel_links_each_get_their_own_delay(net):
    measure(net, "r1-r2", "parallel")
    expected = {"r1-r2": link_delay(4000), "parallel": link_delay(7000)}
    settles(lambda: {link: net.flooded("r1", link, seen_by="r3") for link in expected}, expected)


def test_the_peer_on_a_wide_subnet_is_the_routing_neighbour(net):
    measure(net, "r2-r3")
    settles(lambda: net.flooded("r3", "r2-r3", seen_by="r1"), link_delay(5000))
    assert net["r3"].measured_interface("r2-r3")["peer"] == net["r2"].interfaces["r2-r3"].ipv4


def test_the_operators_own_delay_wins_until_it_is_removed(net, at_r3):
    measure(net, "r1-r2")
    wait_for(at_r3, {"delayUs": near(4000)})

    block = ["interface r1-r2", "link-params"]
    net["r1"].configure(*block, "enable", "delay 1234", undo=[*block, "no delay", "no enable"])
    wait_for(at_r3, {"delayUs": 1234, "lossPercent": 0})
    net.impair("r1-r2", delay_ms=9)
    wait_for(lambda: net["r1"].measured_interface("r1-r2"), {"measured": {"delayUs": near(9000)}})
    holds(at_r3, {"delayUs": 1234}, seconds=3)

    net["r1"].configure(*block, "no delay")
    wait_for(at_r3, {"delayUs": near(9000)})


def test_measured_values_stay_out_of_the_running_configuration(net, at_r3):
    before = net["r1"].vtysh("show running-config").splitlines()
    measure(net, "r1-r2")
    wait_for(at_r3, {"delayUs": near(4000)})
    after = net["r1"].vtysh("show running-config").splitlines()
    added = set(after) - set(before)
    assert added == {*QUICK_PROFILE, f"{PM} interface r1-r2"}


def test_removing_the_line_withdraws_the_values_and_closes_the_sockets(net, at_r3):
    r1 = net["r1"]

    def sockets():
        listed = r1.run("ss --all --numeric --processes --udp --raw --packet")
        return [line for line in listed.splitlines() if f"pid={r1.pids['pathd']}," in line]

    wait_for(sockets, [])
    measure(net, "r1-r2")
    wait_for(at_r3, {"delayUs": near(4000)})
    assert any(":862 " in line for line in sockets())

    r1.configure(f"no {PM} interface r1-r2")
    wait_for(at_r3, {})
    wait_for(sockets, [])
    assert r1.show("sessions")["sessions"] == []


def test_a_failed_session_is_withdrawn_and_comes_back(net, at_r3):
    measure(net, "r1-r2")
    wait_for(at_r3, {"delayUs": near(4000)})

    # The neighbour stops answering, while the link and its adjacency stay up.
    net["r2"].configure(f"no {PM} interface r1-r2")
    wait_for(lambda: net["r1"].session("link-r1-r2"), {"state": "failed", "reason": bool})
    wait_for(at_r3, {})

    net["r2"].configure(f"{PM} interface r1-r2")
    wait_for(at_r3, {"delayUs": near(4000)})


def test_values_withdrawn_while_the_link_is_down_do_not_come_back_with_it(net, at_r3):
    r1 = net["r1"]
    measure(net, "r1-r2")
    wait_for(at_r3, {"delayUs": bool})
    r1.run("ip link set r1-r2 down", undo="ip link set r1-r2 up")
    wait_for(partial(r1.measured_interface, "r1-r2"), {"advertised": {}})
    wait_for(at_r3, {})
    net["r2"].configure(f"no {PM} interface r1-r2")
    wait_for(partial(net["r2"].session, "link-r1-r2"), None)
    r1.run("ip link set r1-r2 up")
    # The last note to go is that the IGP has no adjacency.
    wait_for(partial(r1.measured_interface, "r1-r2"), {"state": "failed", "notes": []})
    holds(at_r3, {}, seconds=4)
