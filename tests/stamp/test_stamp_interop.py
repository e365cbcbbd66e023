"""stamp-suite against srpm in both roles: each family, each kind of protection, each TLV."""

import json
from functools import partial

import pytest

from lab import PM, QUICK_PROFILE, Link, Topology, expect, near, wait_for
from lab.paths import STAMP_SUITE
from lab.stamp import at_least, clear_counters, configure, counters, profile, wait_for_port

TOPOLOGY = Topology(
    Link("r1", "suite", name="edge", delay_ms=5, ipv6=64), hosts=("suite",), igp=None
)

KEY = bytes(range(32)).hex()
PADDING, LOCATION, CLOCKS, CLASS, DIRECT, ACCESS, FOLLOW_UP, HMAC, NODE, RETURN_PATH = range(1, 11)
MICRO_SESSION = 11
PROBES = 10
FAMILIES = "ipv4", "ipv6"
# Our words for each kind of protection, and stamp-suite's.
PROTECTION = {
    "open": (None, ""),
    "packets": ("authentication key-chain lab", f"--auth-mode A --hmac-key {KEY}"),
    "tlvs": ("authentication key-chain lab tlvs-only", f"--hmac-key {KEY}"),
}
NO_FLAGS = {"unrecognized": 0, "malformed": 0, "integrity_failed": 0}
MEASURED = {
    "state": "active",
    "reason": None,
    "delay": {"twoWay": {"minUs": near(10_000)}, "forward": {"minUs": near(5000)}},
    "discarded": {},
}

each_protection = pytest.mark.parametrize("protection", PROTECTION)


def address(router, family):
    return getattr(router.interfaces["edge"], family)


# stamp-suite sends.


def reflect(net, protection="open", *lines):
    if ours := PROTECTION[protection][0]:
        keys = f"{PM} key-chain lab key 1 hex {KEY}", f"{PM} responder stamp {ours}"
        lines = *keys, f"{PM} profile default {ours}", *lines
    configure(net["r1"], *lines, f"{PM} responder stamp")
    wait_for_port(net["r1"], 862)
    clear_counters(net["r1"])


def suite_sends(net, family, options):
    ends = f"-S {address(net['suite'], family)} -r {address(net['r1'], family)}"
    command = f"{STAMP_SUITE} {ends} -c {PROBES} -d 20ms -L 1 --output-format json {options}"
    return json.loads(net["suite"].run(command).splitlines()[-1])


def measured(tlvs=None, **measurements):
    validation = {"rejected_replies": 0, "flags": NO_FLAGS, **(tlvs or {})}
    return {
        "packets_received": PROBES,
        "owd": {"forward_min_ms": near(5), "reverse_min_ms": near(5)},
        "measurements": {"tlv_validation": validation, **measurements},
    }


@each_protection
def test_stamp_suite_accepts_our_answer_to_each_tlv(net, protection):
    # A measured interface has the counters for Direct Measurement.
    reflect(net, protection, f"{PM} profile default loss direct", f"{PM} interface edge")
    kinds = [PADDING, LOCATION, CLOCKS, CLASS, DIRECT, FOLLOW_UP, NODE, RETURN_PATH]
    tlvs = {"by_type": {str(kind): {"observed": PROBES} for kind in kinds}}
    if protection != "open":
        tlvs["hmac"] = {"verified": PROBES, "failed": 0}
    follow_up = {"matched": PROBES - 1, "reverse_delay": {"min_ms": near(5)}}
    expected = measured(tlvs, follow_up=follow_up, last_reflector_sequence=PROBES - 1)
    expected["access_report"] = {"outcome": "acknowledged"}

    for family in FAMILIES:
        options = (
            f"{PROTECTION[protection][1]} --ssid 7 --extra-padding 100 --location --timestamp-info"
            " --cos --dscp 10 --direct-measurement --access-report 1 --follow-up-telemetry"
            f" --dest-node-addr {address(net['r1'], family)} --return-path-cc 1"
        )
        # The counters are attached in the background, so a run may come too early.
        wait_for(partial(suite_sends, net, family, options), expected, seconds=20)


@pytest.mark.parametrize("protection", ["open", "packets"])
def test_stamp_suite_measures_with_bare_packets_in_ptp_format(net, protection):
    reflect(net, protection)
    # Our PTP timestamps count in TAI (RFC 8762 §4.2.1, IEEE 1588), and stamp-suite's in UTC.
    options = f"{PROTECTION[protection][1]} --clock-source PTP --reflector-utc-offset 37"
    for family in FAMILIES:
        expect(suite_sends(net, family, options), measured())


def test_stamp_suite_gets_its_replies_at_a_return_address_and_under_return_labels(net):
    r1, suite = net["r1"], net["suite"]
    home, other = address(suite, "ipv4"), suite.node.loopback
    r1.run(f"ip route add {other} via {home}", undo=f"ip route del {other}")
    r1.run(f"ip -M route add 1000 as 0 via inet {home}", undo="ip -M route del 1000")
    reflect(net, "open", f"{PM} responder allow {home}/32", f"{PM} responder allow {other}/32")
    capture = suite.capture("edge")

    labelled = suite_sends(net, "ipv4", "--return-sr-mpls-labels 1000")
    expect(labelled, measured({"by_type": {str(RETURN_PATH): {"observed": PROBES}}}))
    suite_sends(net, "ipv4", f"--return-address {other}")
    replies = capture.decode("udp.srcport == 862 && !icmp", "ip.dst", "mpls.label")
    assert replies[-PROBES:] == [{"ip.dst": [other]}] * PROBES
    assert all(reply == {"ip.dst": [home], "mpls.label": ["0"]} for reply in replies[:-PROBES])


def test_stamp_suite_sees_our_flags_on_unknown_and_malformed_tlvs(net):
    reflect(net)
    for options, kind, flag in (
        ("--micro-session-id 5", MICRO_SESSION, "unrecognized"),
        ("--dest-node-addr 198.51.100.1 --ssid 7", NODE, "unrecognized"),
        # stamp-suite reads a reply's TLVs only if it has sent a sound one.
        ("--timestamp-info --malformed bad-length", PADDING, "malformed"),
    ):
        validation = suite_sends(net, "ipv4", options)["measurements"]["tlv_validation"]
        assert validation["by_type"][str(kind)]["flags"][flag] == PROBES


def test_stamp_suites_one_way_probes_make_a_receiver(net):
    reflect(net, "open", *QUICK_PROFILE)
    suite_sends(net, "ipv6", "--ssid 9 --return-path-cc 0")
    receiver = partial(net["r1"].session, f"receiver-{address(net['suite'], 'ipv6')}-9")
    wait_for(receiver, {"type": "receiver", "received": PROBES}, seconds=10)
    assert counters(net["r1"])["replied"] == 0


# stamp-suite reflects.


def suite_reflects(net, options):
    for family in FAMILIES:
        net["suite"].spawn(f"{STAMP_SUITE} -i -S {address(net['suite'], family)} {options}")
    wait_for_port(net["suite"], 862)


def send(net, profiles):
    """Starts a session `PROFILE-FAMILY` for each profile and family."""
    lines = [f"{PM} key-chain lab key 1 hex {KEY}"]
    for name, settings in profiles.items():
        lines += profile(name, *filter(None, settings))
        for family in FAMILIES:
            far_end = address(net["suite"], family)
            lines.append(f"{PM} session {name}-{family} destination {far_end} profile {name}")
    configure(net["r1"], *lines)


def wait_for_both(net, name, pattern):
    for family in FAMILIES:
        wait_for(partial(net["r1"].session, f"{name}-{family}"), pattern, seconds=20)


@each_protection
def test_we_read_each_tlv_of_stamp_suites_reflector(net, protection):
    ours, theirs = PROTECTION[protection]
    verify = "--verify-tlv-hmac" if ours else ""
    suite_reflects(net, f"--stateful-reflector --clock-sync-source gps {theirs} {verify}")
    tlvs = "location", "timestamp-information", "class-of-service 10", "access-report 3gpp"
    every = [f"stamp {tlv}" for tlv in tlvs] + ["packet-size 400", "source-port 40000", "dscp 26"]
    send(net, {"tlvs": [ours, *every], "bare": [ours, "stamp follow-up-telemetry off"]})

    wait_for_both(net, "bare", {**MEASURED, "loss": {"roundTrip": {"percent": 0}}})
    for family in FAMILIES:
        location = {
            "source": address(net["r1"], family),
            "sourcePort": 40000,
            "destination": address(net["suite"], family),
            "destinationPort": 862,
        }
        told = {
            "senderTtl": 255,
            "location": location,
            "timestampInformation": {"syncSourceIn": "gnss"},
            "classOfService": {"forwardDscp": 26, "backwardDscp": 10, "refused": False},
            "accessReportAcknowledged": True,
        }
        # Without loss, only Follow-Up Telemetry can show that the reflector is stateful.
        directions = {"forward": {"percent": 0}, "backward": {"percent": 0}}
        expected = {**MEASURED, "reflector": told, "loss": directions}
        expected["authenticated"] = protection if ours else None
        wait_for(partial(net["r1"].session, f"tlvs-{family}"), expected, seconds=20)


def test_stamp_suites_stateless_reflector_gives_loss_no_direction(net):
    suite_reflects(net, "")
    light = ["stamp twamp-light"]
    send(net, {"plain": [], "light": light, "ptp": ["timestamp-format ptp"]})
    wait_for_both(net, "ptp", MEASURED)
    net.impair("edge", towards="suite", loss_percent=20)
    loss = {"roundTrip": {"lost": at_least(5)}, "forward": None, "backward": None}
    for name in "plain", "light":
        wait_for_both(net, name, {**MEASURED, "loss": loss})


def test_stamp_suite_confirms_our_return_address_and_same_link(net):
    r1, suite = net["r1"], net["suite"]
    suite_reflects(net, "--stateful-reflector --return-path-allow-alternate")
    other, far_end = r1.node.loopback, address(suite, "ipv4")
    suite.run(f"ip route add {other} via {address(r1, 'ipv4')}", undo=f"ip route del {other}")
    capture = r1.capture("edge")
    configure(
        r1,
        *QUICK_PROFILE,
        f"{PM} interface edge",
        f"{PM} session other destination {far_end} return-address {other}",
    )
    for name in "link-edge", "other":
        wait_for(partial(r1.session, name), MEASURED, seconds=20)
    assert capture.decode(f"ip.dst == {other} && udp.srcport == 862", "ip.src")


def test_stamp_suites_ptp_in_utc_gives_a_right_two_way_delay_and_no_one_way_delay(net):
    suite_reflects(net, "--clock-source PTP")
    send(net, {"ptp": ["timestamp-format ptp"]})
    delay = {"twoWay": MEASURED["delay"]["twoWay"], "forward": None, "backward": None}
    wait_for_both(net, "ptp", {**MEASURED, "delay": delay})


def test_stamp_suites_count_of_test_packets_is_not_taken_for_data(net):
    suite_reflects(net, "--stateful-reflector")
    configure(net["r1"], *profile("default", "loss direct"), f"{PM} interface edge")
    session = partial(net["r1"].session, "link-edge")
    notes = ["no direct loss: the reflector seems to count test packets, not data"]
    wait_for(
        session, {**MEASURED, "received": at_least(30), "directLoss": None, "notes": notes}, 20
    )
