"""Each STAMP mode, on each kind of SR path, measures the delay and loss that netem adds."""

import signal
from functools import partial

import pytest

from lab import PM, Link, Topology, between, contains, holds, near, settles, wait_for
from lab.stamp_results import (
    BACKWARD_MS,
    DETOUR,
    DETOUR_LINE,
    DETOUR_MS,
    LINKS,
    clear_counters,
    delays,
    lopsided,
    make_lopsided,
    pin_neighbours,
    profile,
    refusals,
    results,
    wait_for_each,
)

R3, R3_V6 = "192.0.2.3", "2001:db8::3"
PHP, PHP_V6, NO_PHP = 16003, 16103, 16033

# By colour: the endpoint, the segment and the PSID.
POLICIES = {
    1: (R3, PHP, None),
    2: (R3, PHP, 14002),
    3: (R3, NO_PHP, None),
    4: (R3, NO_PHP, 14004),
    5: ("0.0.0.0", PHP, None),
    6: ("0.0.0.0", NO_PHP, 14006),
    7: (R3_V6, PHP_V6, 14007),
    8: ("::", PHP_V6, None),
}
# Each session's name and line.
PATHS = {
    **{
        f"policy-{color}-{endpoint}-100": f"policy color {color} endpoint {endpoint}"
        for color, (endpoint, _, _) in POLICIES.items()
    },
    **{f"endpoint-{address}": f"endpoint {address}" for address in (R3, R3_V6)},
}
PSID_LINES = [
    f"{PM} psid {psid} headend {'2001:db8::1' if ':' in endpoint else '192.0.2.1'} "
    f"color {color} endpoint {endpoint}"
    for color, (endpoint, _, psid) in POLICIES.items()
    if psid
]


def policy(color, endpoint, label):
    return f"""
segment-routing
 traffic-eng
  segment-list list{color}
   index 10 mpls label {label}
  exit
  policy color {color} endpoint {endpoint}
   binding-sid {1100 + color}
   candidate-path preference 100 name only explicit segment-list list{color}
  exit
 exit
exit"""


SID_WITHOUT_PHP = """
interface lo
 ip address 192.0.2.33/32
exit
router isis lab
 segment-routing prefix 192.0.2.33/32 index 33 no-php-flag
exit"""

# r4 is 12 ms or 30 ms from r1, over two links of equal cost.
TOPOLOGY = Topology(
    *LINKS,
    Link("r2", "r4", name="fast", delay_ms=8),
    Link("r2", "r4", name="slow", delay_ms=26),
    config={
        "r1": "".join(policy(color, *path[:2]) for color, path in POLICIES.items()),
        "r3": DETOUR_LINE + SID_WITHOUT_PHP,
    },
)

RESPONDER = f"{PM} responder stamp"
ALLOW = [
    f"{PM} responder allow {prefix}" for prefix in ("192.0.2.1/32", "10.0.3.1/32", "2001:db8::/32")
]
ACTION = f"{PM} timestamp-and-forward opcode 111"
BY_LABELS = f"return-labels {DETOUR}"
TSF = "timestamp-and-forward"


@pytest.fixture(scope="module", autouse=True)
def pinned_neighbours(shared_network):
    pin_neighbours(shared_network, "r2-r3")


@pytest.fixture(autouse=True)
def fresh_counters(net):
    clear_counters(net)


def probe_every_path(net, far_lines, settings, way_back=""):
    r1, r3 = net["r1"], net["r3"]
    r3.configure(*PSID_LINES, *far_lines)
    wait_for(lambda: {psid["state"] for psid in r3.show("psids")["psids"]}, {"installed"})
    lines = [f"{PM} {line} {way_back}" for line in PATHS.values()]
    r1.configure(*profile(*settings), ACTION, *PSID_LINES, *lines)


def expect_on_every_path(net, pattern):
    wait_for_each(net["r1"], net["r3"], dict.fromkeys(PATHS, pattern))


def test_two_way_mode_measures_every_path(net):
    make_lopsided(net)
    probe_every_path(net, [RESPONDER, *ALLOW], [])
    expect_on_every_path(net, lopsided("two-way", BACKWARD_MS))
    assert refusals(net["r3"]) == {}
    sessions = results(net["r1"], net["r3"]).values()
    assert [it["psidState"] for it in sessions if "psid" in it] == ["answered"] * len(PSID_LINES)


def test_one_way_mode_measures_every_path_at_the_receiver(net):
    make_lopsided(net)
    probe_every_path(net, [*profile(), RESPONDER], ["mode one-way", "port 862"])
    expect_on_every_path(net, lopsided("one-way"))
    assert [it["type"] for it in net["r3"].show("sessions")["sessions"]] == ["receiver"] * len(
        PATHS
    )
    stamp = net["r3"].show("responder")["responder"]["stamp"]
    assert (stamp["replied"], stamp["refused"]) == (0, {})


@pytest.mark.parametrize(
    ("mode", "way_back", "back_ms"),
    [("loopback", "", BACKWARD_MS), (TSF, "", BACKWARD_MS), (TSF, BY_LABELS, DETOUR_MS)],
    ids=["loopback-by-ip", f"{TSF}-by-ip", f"{TSF}-by-labels"],
)
def test_a_loopback_mode_measures_every_path(net, mode, way_back, back_ms):
    make_lopsided(net)
    probe_every_path(net, [ACTION] if mode == TSF else [], [f"mode {mode}"], way_back)
    expect_on_every_path(net, lopsided(mode, back_ms))


def test_the_loopback_modes_work_while_the_far_pathd_is_stopped(net):
    r1, r3 = net["r1"], net["r3"]
    r3.configure(RESPONDER, ACTION)
    to_r3 = f"destination {R3} labels {PHP}"
    r1.configure(*profile(), ACTION, f"{PM} session two-way {to_r3}")
    wait_for(partial(r1.session, "two-way"), {"state": "active"})
    r3.send_signal("pathd", signal.SIGSTOP)
    wait_for(partial(r1.session, "two-way"), {"state": "failed"})

    lines = []
    for mode in "loopback", TSF:
        lines += [f"{PM} profile {mode} {it}" for it in (f"mode {mode}", "interval 50", "window 1")]
        lines.append(f"{PM} session {mode}-ip {to_r3} profile {mode}")
        lines.append(f"{PM} session {mode}-labels {to_r3} {BY_LABELS} profile {mode}")
    r1.configure(*lines)
    expected = {
        "loopback-ip": delays(20),
        "loopback-labels": delays(35),
        f"{TSF}-ip": delays(20, 10),
        f"{TSF}-labels": delays(35, 10),
    }
    settles(partial(results, r1, r3), expected)
    assert r1.session("two-way")["state"] == "failed"


@pytest.mark.parametrize(
    ("opcode", "offset", "stamp_format", "settings", "checksum"),
    [(126, 26, "ptp", (), "good"), (120, 36, "ntp", ("zero-checksum",), "zero")],
    ids=["ptp-at-26", "zero-checksum"],
)
def test_the_far_router_stamps_as_configured_and_pops_the_sub_stack(
    net, opcode, offset, stamp_format, settings, checksum
):
    r1, r3 = net["r1"], net["r3"]
    action = f"{PM} {TSF} opcode {opcode} offset {offset} timestamp-format {stamp_format}"
    r3.configure(action)
    leaving, returning = r1.capture("r1-r2"), r1.capture("r1-r3")
    r1.configure(
        *profile(f"mode {TSF}", "source-port 8621", *settings),
        action,
        f"{PM} session egress destination {R3} labels {PHP} source 10.0.3.1",
        f"{PM} session select destination {R3_V6} labels {PHP_V6} {BY_LABELS}",
    )
    wait_for_each(r1, r3, dict.fromkeys(["egress", "select"], delays(35, 10)))
    assert r3.show("responder")["responder"]["timestampAndForward"]["packets"] > 0

    # RFC 9994 §4.2: the opcode is the top 7 bits of a label, and the scope is in the TC bits.
    sent = leaving.decode("udp.port == 8621", "mpls.label", "mpls.exp")
    assert {(*map(int, frame["mpls.label"]), frame["mpls.exp"][2]) for frame in sent} == {
        (PHP, 4, opcode << 13, "0"),
        (PHP_V6, 4, opcode << 13, DETOUR, "2"),
    }
    fields = "frame.time_epoch", "udp.payload", "udp.checksum", "udp.checksum.status", "eth.type"
    frames = returning.decode("udp.port == 8621", *fields)
    assert {frame["eth.type"][0] for frame in frames} == {"0x0800", "0x86dd"}
    for frame in frames:
        [time], [payload], [value], [status], _ = (frame[field] for field in fields)
        assert status == "1" if checksum == "good" else int(value, 16) == 0
        seconds = int.from_bytes(bytes.fromhex(payload.replace(":", ""))[offset : offset + 4])
        # PTP's seconds are TAI, which is up to 37 ahead.
        ahead = seconds - float(time) - (2_208_988_800 if stamp_format == "ntp" else 0)
        assert -3 < ahead < (38 if stamp_format == "ptp" else 1)


def test_a_router_with_another_opcode_stamps_nothing(net):
    r1, r3 = net["r1"], net["r3"]
    r3.configure(f"{PM} {TSF} opcode 112")
    r1.configure(*profile(f"mode {TSF}"), ACTION, f"{PM} endpoint {R3}")
    failed = {"state": "failed", "received": 0, "reason": contains(TSF)}
    wait_for(partial(r1.session, f"endpoint-{R3}"), failed)
    assert r3.show("responder")["responder"]["timestampAndForward"]["packets"] == 0


def test_a_colour_only_policy_probes_127_8_and_names_the_node(net):
    r1 = net["r1"]
    capture = r1.capture("r1-r2")
    net["r3"].configure(RESPONDER)
    r1.configure(*profile(), f"{PM} policy color 5 endpoint 0.0.0.0")
    wait_for(partial(r1.session, "policy-5-0.0.0.0-100"), {"received": between(3, 1e6)})
    probes = capture.decode("udp.dstport == 862", "ip.dst", "ip.ttl", "udp.payload")
    assert {(*probe["ip.dst"], *probe["ip.ttl"]) for probe in probes} == {("127.0.0.1", "255")}
    # RFC 9503 §3: type 9, length 4, and r3's address.
    assert all("090004c0000203" in probe["udp.payload"][0].replace(":", "") for probe in probes)


def test_an_endpoint_with_an_algorithm_is_idle_and_says_why(net):
    net["r3"].configure(RESPONDER)
    net["r1"].configure(*profile(), f"{PM} endpoint {R3} algorithm 128")
    session = partial(net["r1"].session, f"endpoint-{R3}-algorithm-128")
    idle = {"state": "idle", "reason": contains("Flex-Algo"), "algorithm": 128, "sent": 0}
    wait_for(session, idle)
    holds(session, idle, seconds=0.5)


def test_probes_and_replies_carry_the_flow_label(net):
    r1 = net["r1"]
    capture = r1.capture("r1-r2")
    net["r3"].configure(RESPONDER)
    lines = f"{PM} endpoint {R3_V6}", f"{PM} session routed destination {R3_V6}"
    r1.configure(*profile("flow-label 74565"), *lines)
    answered = {"received": between(3, 1e6)}
    wait_for_each(r1, net["r3"], dict.fromkeys([f"endpoint-{R3_V6}", "routed"], answered))
    frames = capture.decode("udp.port == 862", "ipv6.dst", "ipv6.flow")
    seen = {(*frame["ipv6.dst"], int(frame["ipv6.flow"][0], 16)) for frame in frames}
    assert seen == {(R3_V6, 74565), ("2001:db8::1", 74565)}


@pytest.mark.parametrize(
    ("sweep", "key", "address"),
    [
        ("entropy-label", "entropyLabel", "192.0.2.4"),
        ("destination-sweep", "destination", "192.0.2.4"),
        ("destination-sweep", "destination", "2001:db8::4"),
    ],
    ids=["entropy-label", "127/8", "127/8-in-ipv6"],
)
def test_a_sweep_finds_both_equal_cost_paths(net, sweep, key, address):
    count, fast, slow = 16, near(12000), near(30000)
    net["r4"].configure(RESPONDER)
    settings = "interval 200", "window 1", f"ecmp {sweep} {count}"
    net["r1"].configure(*profile(*settings), f"{PM} endpoint {address}")

    def minima():
        paths = net["r1"].session(f"endpoint-{address}").get("ecmp", {}).get("paths", ())
        measured = [path for path in paths if "delay" in path]
        return [
            {path[key]: path["delay"][direction]["minUs"] for path in measured}
            for direction in ("forward", "backward")
        ]

    def both_paths(seen):
        counts = [sum(map(path, seen.values())) for path in (fast, slow)]
        return all(counts) and sum(counts) == count

    settles(minima, lambda directions: all(map(both_paths, directions)))
    assert refusals(net["r4"]) == {}
