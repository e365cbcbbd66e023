"""The packets and faults of other STAMP and TWAMP Light implementations, in both roles."""

import signal
import socket
import struct
import time
from functools import partial

import pytest

from agent import stamp
from agent.stamp import M_FLAG, NTP_EPOCH, U_FLAG, Z_FLAG, probe, tlv
from lab import PM, QUICK_PROFILE, Link, Topology, between, holds, near, wait_for
from lab.stamp import at_least, clear_counters, configure, counters, profile, wait_for_port

TOPOLOGY = Topology(
    Link("r1", "tester", name="edge", delay_ms=5, ipv6=64),
    Link("r1", "r2", delay_ms=4, ipv6=64),
    hosts=("tester",),
    igp=None,
)

R1, R1_TO_R2, R2 = "10.0.1.1", "10.0.2.1", "10.0.2.2"
R1_V6, R2_V6 = "2001:db8:1::1", "2001:db8:2::2"
PADDING, TIMESTAMP_INFORMATION, RETURN_PATH = 1, 3, 10
CONTROL_CODE, LABEL_STACK = 1, 3
TAI_AHEAD = 37
PTP = ["timestamp-format ptp"]

both_families = pytest.mark.parametrize("far_end", [R1, R1_V6], ids=["ipv4", "ipv6"])
both_paths = pytest.mark.parametrize("path", ["kernel", "user-space"])


# As the reflector.


@pytest.fixture
def path():
    """Who answers, where a test cares."""


@pytest.fixture
def ask(net, path):
    """Sends payloads from the tester to r1's reflector, and returns the replies."""
    # User space always answers the first of a kind.
    copies = 3 if path == "kernel" else 1

    def ask(*payloads, to=R1, source=("", 0), ttl=255, seconds=5):
        sent = [payload for payload in payloads for _ in range(copies)]
        replies = net["tester"].call(stamp.ask, sent, (to, 862), source, ttl, seconds)
        return replies[copies - 1 :: copies]

    user_space = [f"{PM} responder user-space"] * (path == "user-space")
    configure(net["r1"], *user_space, f"{PM} responder stamp")
    wait_for_port(net["r1"], 862)
    clear_counters(net["r1"])
    yield ask
    if path:
        assert bool(counters(net["r1"])["repliedInKernel"]) == (path == "kernel")


@both_paths
@both_families
def test_a_reply_is_as_long_as_its_request_and_at_least_44_bytes(ask, far_end):
    light = [probe(ssid=0).ljust(size, b"\0")[:size] for size in (14, 41, 44, 45, 47, 114)]
    padded = [probe() + tlv(PADDING, bytes(size - 48)) for size in (48, 1400, 1473, 9000)]
    requests = light + padded
    for request, reply in zip(requests, ask(*requests, to=far_end), strict=True):
        assert len(reply.payload) == max(44, len(request))
        assert reply.payload[24:38] == request[:14]


@both_paths
@both_families
def test_a_reply_has_two_times_the_senders_ttl_and_a_ttl_of_255(net, ask, far_end):
    # T1 is by the clock of the lab, which may not be the host's.
    [reply] = ask(net["tester"].call(probe), to=far_end, ttl=61)
    t3, _, ssid, t2, _, t1 = struct.unpack_from("!4xQHHQIQ", reply.payload)
    assert t1 < t2 < t3
    assert (ssid, reply.payload[40], reply.ttl) == (7, 61, 255)


def test_t2_is_the_arrival_even_if_the_daemon_is_late(net, ask):
    r1 = net["r1"]
    r1.send_signal("pathd", signal.SIGSTOP)
    capture = r1.capture("edge")
    pending = net["tester"].submit(stamp.ask, [probe()], (R1, 862), ("", 0), 255, 30)
    [frame] = wait_for(lambda: capture.decode("udp.dstport == 862", "frame.time_epoch"))
    holds(pending.done, False, seconds=0.2)
    r1.send_signal("pathd", signal.SIGCONT)
    [reply] = pending.result()
    t3, t2 = (t / 2**32 - NTP_EPOCH for t in struct.unpack_from("!4xQ4xQ", reply.payload))
    assert abs(t2 - float(frame["frame.time_epoch"][0])) < 0.001
    assert t3 - t2 > 0.1


@both_paths
def test_a_reply_comes_from_the_address_that_was_asked_to_any_port(net, ask):
    r1, tester = net["r1"], net["tester"]
    secondary = "198.51.100.1"
    r1.run(f"ip address add {secondary} dev edge", undo=f"ip address del {secondary}/32 dev edge")
    for family, gateway in ("-4", R1), ("-6", R1_V6):
        route = f"ip {family} route %s default via {gateway}"
        tester.run(route % "add", undo=route % "del")
    link_local = f"{r1.interfaces['edge'].link_local}%edge"
    for asked in R1, secondary, r1.node.loopback, R1_V6, r1.node.loopback6, link_local:
        for port in 862, 1, 65535:
            [reply] = ask(probe(), to=asked, source=("", port))
            assert reply.source == (asked.removesuffix("%edge"), 862)


def test_an_exchange_between_two_reflectors_dies_out(net, ask):
    def send_from_the_reflectors_port(payload):
        with socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_UDP) as raw:
            raw.sendto(struct.pack("!4H", 862, 862, 8 + len(payload), 0) + payload, (R2, 0))

    r1, r2 = net["r1"], net["r2"]
    configure(r2, f"{PM} responder stamp")
    clear_counters(r2)
    wait_for_port(r2, 862)
    r1.call(send_from_the_reflectors_port, probe())
    ended = {"received": 1, "replied": 0, "refused": {"isReply": 1}}
    wait_for(partial(counters, r1), ended)
    holds(partial(counters, r2), {"received": 1, "replied": 1}, seconds=0.5)


@both_paths
def test_the_z_flag_gets_ptp_timestamps_in_tai(ask):
    plain, ptp = ask(probe(), probe(error_estimate=Z_FLAG | 1))
    utc = int.from_bytes(plain.payload[4:8]) - NTP_EPOCH
    t3, t3_nanos, estimate, t2, t2_nanos = struct.unpack_from("!4xIIH2xII", ptp.payload)
    assert estimate & Z_FLAG
    assert not int.from_bytes(plain.payload[12:14]) & Z_FLAG
    assert utc + TAI_AHEAD <= t2 <= t3 <= utc + TAI_AHEAD + 5
    assert max(t2_nanos, t3_nanos) < 10**9


@both_paths
def test_faulty_tlvs_get_the_flags_of_the_rfc(ask):
    def reflected(tlvs):
        [reply] = ask(probe() + tlvs)
        assert len(reply.payload) == 44 + len(tlvs)
        return reply.payload[44:]

    overrun = struct.pack("!BBH", U_FLAG, PADDING, 500) + b"the rest"
    assert reflected(overrun)[0] & M_FLAG
    assert reflected(overrun)[1:] == overrun[1:]

    unknown = tlv(200, b"abcd")
    both = reflected(unknown + tlv(TIMESTAMP_INFORMATION, bytes(4)))
    assert (both[:8], both[8]) == (unknown, 0)
    assert all(both[12:])

    # RFC 9503 §4: only the first Return Path counts, and one that cannot be used gets U.
    assert reflected(tlv(RETURN_PATH))[0] & (U_FLAG | M_FLAG)
    same_link, no_reply = (tlv(RETURN_PATH, tlv(CONTROL_CODE, n.to_bytes(4))) for n in (1, 0))
    doubled = reflected(same_link + no_reply)
    assert (doubled[0], doubled[len(same_link)]) == (0, U_FLAG)
    unrouted = tlv(RETURN_PATH, tlv(LABEL_STACK, (99_999 << 12 | 0x1FF).to_bytes(4)))
    assert reflected(unrouted)[0] == U_FLAG


def test_a_burst_that_overflows_our_socket_is_a_local_drop(net, ask):
    r1, count = net["r1"], 8000
    r1.send_signal("pathd", signal.SIGSTOP)
    net["tester"].call(stamp.burst, probe() + tlv(PADDING, bytes(1400)), (R1, 862), count)
    r1.send_signal("pathd", signal.SIGCONT)

    def one_more_is_answered():
        nonlocal count
        count += 1
        return ask(probe(), seconds=1)[0]

    wait_for(one_more_is_answered)
    wait_for(partial(counters, r1), {"localDrops": at_least(1)}, seconds=10)
    wait_for(lambda: sum(map(counters(r1).get, ("received", "localDrops"))), count, seconds=10)


def test_a_burst_of_rfc6374_queries_is_a_local_drop_too(net):
    def burst(mac, count):
        # The GAL, the ACH and a delay query (RFC 6374 §3.2), with padding that is not sent back.
        query = struct.pack("!IIBBHB3xI32x", 13 << 12 | 0x1FF, 0x1000000C, 0, 0, 1329, 0x30, 64)
        query += (bytes([128, 255]) + bytes(255)) * 5
        with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as link:
            for sent in range(count):
                link.sendto(query, ("edge", 0x8847, 0, 0, bytes.fromhex(mac.replace(":", ""))))
                time.sleep(0.005 if sent % 50 == 0 else 0)

    r1, count = net["r1"], 8000
    send = partial(net["tester"].call, burst, r1.interfaces["edge"].mac)

    def after_one_more():
        send(1)
        return r1.show("responder")["responder"]["rfc6374"]

    configure(r1, f"{PM} responder rfc6374")
    wait_for(after_one_more, {"received": at_least(1)}, seconds=10)
    r1.send_signal("pathd", signal.SIGSTOP)
    send(count)
    r1.send_signal("pathd", signal.SIGCONT)
    seen = wait_for(after_one_more, {"localDrops": at_least(1)}, seconds=10)
    assert seen["received"] < count


# As the sender.


@pytest.mark.parametrize("protocol", ["stamp", "rfc6374"])
def test_an_interval_of_1_ms_is_held_or_the_shortfall_is_shown(net, protocol):
    r1 = net["r1"]
    configure(net["r2"], f"{PM} interface r1-r2")
    lines = profile("fast", "interval 1", "liveness multiplier 1000", f"protocol {protocol}")
    configure(r1, *lines, f"{PM} interface r1-r2 profile fast")
    session = partial(r1.session, "link-r1-r2")
    first = wait_for(session, {"state": "active", "intervalMs": 1})
    last = wait_for(session, {"stateSeconds": at_least(first["stateSeconds"] + 3)})
    seconds = last["stateSeconds"] - first["stateSeconds"]
    slots = sum(last[key] - first[key] for key in ("sent", "skipped"))
    assert between(1000 * (seconds - 1), 1000 * (seconds + 1))(slots)


def test_the_dscp_is_in_the_probe_and_in_its_labels(net):
    r1 = net["r1"]
    r1.run(f"ip -M route add 1000 as 2000 via inet {R2}", undo="ip -M route del 1000")
    capture = r1.capture("r1-r2")
    session = f"{PM} session marked destination {R2} labels 1000/3000 profile af31"
    configure(r1, *profile("af31", "dscp 26"), session)
    expected = {
        "mpls.label": ["2000", "3000"],
        "mpls.exp": ["3", "3"],
        "mpls.ttl": ["255", "255"],
        "ip.dsfield.dscp": ["26"],
        "ip.ttl": ["255"],
    }
    wait_for(partial(r1.session, "marked"), {"sent": at_least(3)})
    frames = capture.decode("udp.dstport == 862", *expected)
    assert frames
    assert all(frame == expected for frame in frames)


# Between two srpm routers.


def test_ports_size_format_and_zero_checksum_are_as_configured(net):
    r1, r2 = net["r1"], net["r2"]
    settings = "stamp port 8620", "stamp zero-checksum", "stamp"
    configure(r2, *(f"{PM} responder {setting}" for setting in settings))
    capture = r1.capture("r1-r2")
    configure(
        r1,
        *profile("odd", "port 8620", "source-port 40000", "packet-size 333", "zero-checksum", *PTP),
        f"{PM} session ipv4 destination {R2} profile odd",
        f"{PM} session ipv6 destination {R2_V6} profile odd",
    )
    delay = {"twoWay": {"minUs": near(8000)}, "forward": {"minUs": near(4000)}}
    for name in "ipv4", "ipv6":
        wait_for(partial(r1.session, name), {"delay": delay, "reflector": {"senderTtl": 255}}, 20)

    fields = "udp.port", "udp.length", "udp.checksum", "udp.payload", "ip.ttl", "ipv6.hlim"
    frames = capture.decode("udp && !icmp && !icmpv6", *fields)
    assert {tuple(frame["udp.port"]) for frame in frames} == {("40000", "8620"), ("8620", "40000")}
    for frame in frames:
        assert (frame["udp.length"], frame["udp.checksum"]) == (["341"], ["0x0000"]), frame
        assert frame.get("ip.ttl", frame.get("ipv6.hlim")) == ["255"]
        assert int(frame["udp.payload"][0][24:28], 16) & Z_FLAG


def test_only_a_stateful_reflector_gives_loss_a_direction(net):
    r1, r2 = net["r1"], net["r2"]
    configure(r1, f"{PM} responder stamp stateless", f"{PM} responder stamp")
    configure(r2, f"{PM} responder stamp", *QUICK_PROFILE, f"{PM} session s destination {R1_TO_R2}")
    configure(r1, *QUICK_PROFILE, f"{PM} session s destination {R2}")
    for router in r1, r2:
        wait_for(partial(router.session, "s"), {"state": "active", "delay": bool})
    net.impair("r1-r2", towards="r2", loss_percent=25)
    lost = {"lost": at_least(8)}
    wait_for(partial(r1.session, "s"), {"loss": {"forward": lost, "backward": {"lost": 0}}})
    undirected = {"roundTrip": lost, "forward": None, "backward": None}
    wait_for(partial(r2.session, "s"), {"loss": undirected})
