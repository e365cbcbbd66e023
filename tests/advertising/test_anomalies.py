"""The A bits as tshark reads them, and the TE metric in another router's TE database."""

import json
import re
import signal
from functools import partial

import pytest

from lab import PM, QUICK_PROFILE, Link, Topology, between, near, settles, wait_for

# RFC 8570 §4.4 and RFC 7471 §4.4.
LOSS_UNIT_PERCENT = 0.000003
# As the log names them, in the order of their sub-TLVs.
WITH_A_BIT = ("delay", "min/max delay", "loss")
LOSS_ANOMALY = ("interval 20", "liveness multiplier 100", "anomaly loss upper 2 lower 1")
LINK_PARAMS = ("interface r1-r2", "link-params")

WIRE_FIELDS = {
    "isis": "isis.lsp.ext_is_reachability.unidirectional_",
    "ospf": "ospf.tlv.unidirectional_",
}


@pytest.fixture(scope="module", params=["isis", "ospf"])
def topology(request):
    # The spare link floods on while the measured one is lossy or down.
    spare = Link("r1", "r2", name="spare")
    return Topology(Link("r1", "r2", delay_ms=4), spare, igp=request.param)


def profile(*settings):
    return [f"{PM} profile default {setting}" for setting in settings]


def measure_from_r1(net, *settings):
    net["r2"].configure(f"{PM} responder stamp")
    net["r1"].configure(*QUICK_PROFILE, *profile(*settings), f"{PM} interface r1-r2")


class Floods:
    """What r1 floods from now on, when it has a delay, a minimum and maximum, and a loss."""

    def __init__(self, net):
        self._capture = net["r2"].capture("spare")
        self._sender = net["r1"].interfaces["spare"].mac
        self._igp = net.topology.igp

    def all(self):
        prefix = WIRE_FIELDS[self._igp]
        delays = {
            "delay": f"{prefix}link_delay",
            "min": f"{prefix}link_delay_min",
            "max": f"{prefix}link_delay_max",
            "variation": f"{prefix}delay_variation",
        }
        a_bit = f"{prefix}link_flags.a"
        loss = f"{prefix}link_loss" if self._igp == "isis" else "ospf.tlv_value"
        wanted = f"eth.src == {self._sender} && {delays['delay']} && {delays['min']} && {loss}"
        floods = []
        for frame in self._capture.decode(wanted, *delays.values(), a_bit, loss):
            flood = {key: int(frame[field][0]) for key, field in delays.items() if field in frame}
            bits = [bit in ("1", "True") for bit in frame[a_bit]]
            if self._igp == "isis":
                flood["loss"] = int(frame[loss][0])
            else:
                # tshark has no name for OSPF's loss sub-TLV (30), and gives its value as bytes.
                # It does the same for an address in another LSA, which starts with neither octet.
                values = [bytes.fromhex(value.replace(":", "")) for value in frame[loss]]
                value = next((value for value in values if value[0] in (0x00, 0x80)), None)
                if value is None:
                    continue
                bits.append(value[0] == 0x80)
                flood["loss"] = int.from_bytes(value[1:])
            flood["anomalous"] = {name for name, bit in zip(WITH_A_BIT, bits, strict=True) if bit}
            floods.append(flood)
        return floods

    def latest(self):
        return next(reversed(self.all()), None)


def logged_advertisements(log):
    line = r"advertising delay (\d+) us, min (\d+) us, max (\d+) us, variation (\d+) us, loss (\S+)"
    return [
        (*map(int, delays), round(float(percent) / LOSS_UNIT_PERCENT))
        for *delays, percent in re.findall(line, log)
    ]


def in_te_database(net):
    """The attributes of r1's end of r1-r2, as r2's path computation would see it."""
    igp = net.topology.igp
    show = "show isis" if igp == "isis" else "show ip ospf"
    database = json.loads(net["r2"].ask(f"{igp}d", f"{show} mpls-te database json"))
    for edge in database["ted"].get("edges", []):
        attributes = edge["edge-attributes"]
        if attributes.get("local-address") == net["r1"].interfaces["r1-r2"].ipv4:
            return attributes
    return None


def test_each_a_bit_follows_the_link_and_leaves_its_value_exact(net):
    floods = Floods(net)
    log_start = len(net["r1"].log("pathd"))
    measure_from_r1(
        net,
        *LOSS_ANOMALY,
        "anomaly delay upper 15000 lower 12000",
        "anomaly min-max upper 70000 lower 60000",
    )
    wait_for(floods.latest, {"delay": near(4000), "loss": 0, "anomalous": set()})

    net.impair("r1-r2", delay_ms=20)
    wait_for(floods.latest, {"delay": near(20_000), "anomalous": {"delay"}})
    net.impair("r1-r2", delay_ms=80)
    wait_for(floods.latest, {"max": near(80_000), "anomalous": {"delay", "min/max delay"}})
    # r2 takes what was flooded, so its checksum is right. FRR leaves the A bit in the number.
    wait_for(partial(in_te_database, net), {"delay": between(2**31 + 80_000, 2**31 + 90_000)})

    net.impair("r1-r2", delay_ms=4)
    # Beside the A bit, a float would keep no more than a multiple of 256. An estimate is one by
    # chance now and then, and stays put while the link is steady.
    for percent in 20, 45, 10, 35:
        net.impair("r1-r2", towards="r2", loss_percent=percent)
        lossy = {"loss": near(percent / 0.000003, 40), "anomalous": {"loss"}}
        if odd_units := wait_for(floods.latest, lossy)["loss"] % 256:
            break
    assert odd_units
    net.impair("r1-r2", delay_ms=4)
    wait_for(floods.latest, {"delay": near(4000), "loss": 0, "anomalous": set()})

    flooded = floods.all()
    log = net["r1"].log("pathd")[log_start:]
    for flood in flooded:
        values = tuple(flood[key] for key in ("delay", "min", "max", "variation", "loss"))
        assert values in logged_advertisements(log)
    for metric in WITH_A_BIT:
        assert re.search(f"(?s)A bit set for {metric}\n.*A bit cleared for {metric}\n", log)


def test_a_bits_change_alone_last_as_the_values_do_and_spare_the_operators(net):
    r1, igp = net["r1"], net.topology.igp
    floods = Floods(net)
    # Every delay rounds to the same value, and loss moves only with its A bit.
    measure_from_r1(
        net,
        *LOSS_ANOMALY,
        "anomaly delay upper 15000 lower 12000",
        "advertise round 1000000",
        "advertise variation disable",
        "advertise loss threshold 100 minimum-change 100",
        "advertise on-failure hold",
    )
    steady = {"delay": 1_000_000, "min": 1_000_000, "max": 1_000_000, "loss": 0}
    wait_for(floods.latest, {**steady, "anomalous": set()})
    net.impair("r1-r2", delay_ms=20)
    wait_for(floods.latest, {**steady, "anomalous": {"delay", "min/max delay"}})
    net.impair("r1-r2", delay_ms=4)
    wait_for(floods.latest, {**steady, "anomalous": set()})

    net.impair("r1-r2", towards="r2", delay_ms=40, loss_percent=20)
    wait_for(floods.latest, {"anomalous": set(WITH_A_BIT)})
    at_r2 = partial(net.flooded, "r1", "r1-r2", seen_by="r2")
    router = "router isis lab" if igp == "isis" else "router ospf"
    te_on = (router, "mpls-te on", f"mpls-te router-address {r1.node.loopback}")

    def flap():
        r1.run("ip link set r1-r2 down")
        r1.run("ip link set r1-r2 up")

    def restart_te():
        r1.configure(router, "no mpls-te on")
        wait_for(at_r2, {})
        r1.configure(*te_on)

    # Not after the flap: FRR can then crash as `no mpls-te on` frees its TE database.
    for upset in (restart_te, flap, partial(r1.restart, f"{igp}d", how=signal.SIGKILL)):
        floods = Floods(net)
        upset()
        # The first flood may be a flush, which the neighbour's database does not count.
        wait_for(floods.all)
        wait_for(at_r2)
        for flood in floods.all():
            assert (flood["delay"], flood["anomalous"]) == (1_000_000, set(WITH_A_BIT))

    r1.configure(*LINK_PARAMS, "enable", "delay 1234", undo=[*LINK_PARAMS, "no delay", "no enable"])
    wait_for(floods.latest, {"delay": 1234, "anomalous": {"min/max delay", "loss"}})


def test_the_te_metric_follows_the_delay_until_the_option_is_removed(net):
    r1 = net["r1"]
    at_r2 = partial(in_te_database, net)
    (option,) = profile("advertise te-metric")
    measure_from_r1(net, "advertise te-metric")
    wait_for(at_r2, {"te-metric": near(4000)})
    net.impair("r1-r2", delay_ms=9)
    settles(at_r2, {"te-metric": near(9000)})
    r1.configure(f"no {option}")
    wait_for(at_r2, {"te-metric": None, "delay": near(9000)})

    r1.configure(*LINK_PARAMS, "enable", "metric 77", undo=[*LINK_PARAMS, "no metric", "no enable"])
    # The TE metric needs none of the other values.
    others = [f"advertise {name} disable" for name in ("delay", "min-max", "variation", "loss")]
    r1.configure(option, *profile(*others))
    net.impair("r1-r2", delay_ms=14)
    wait_for(at_r2, {"te-metric": near(14_000), "delay": None, "min-delay": None, "loss": None})
    assert "  metric 77\n" in r1.vtysh("show running-config")
    r1.configure(f"no {option}")
    wait_for(at_r2, {"te-metric": 77})
