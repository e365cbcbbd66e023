"""RFC 6374 on the wire: tshark reads ours, and a querier built from its figures talks to us."""

import socket
import struct
from functools import partial
from itertools import pairwise
from statistics import median

import pytest

from lab import PM, Link, Topology, between, near, wait_for
from lab.policies import Policy

TOPOLOGY = Topology(
    Link("r1", "r2", delay_ms=4),
    Link("r2", "r3", delay_ms=6),
    Link("r3", "tester", name="edge", delay_ms=5, metric=None),
    hosts=("tester",),
)

PSID, GAL = 14001, 13
DLM, ILM, DM, DLM_DM, ILM_DM = range(0x000A, 0x000F)
NTP, PTP = 2, 3
TESTER = "10.0.3.2"

# What tshark reads.


@pytest.mark.parametrize(
    ("channel", "settings", "formats"),
    [
        (DLM, ["rfc6374 message loss", "loss direct", "rfc6374 counter-unit octets"],
         {"otf": PTP, "dflags.x": 1, "dflags.b": 1, "flags.t": 0}),
        (ILM, ["rfc6374 message loss", "rfc6374 counter-size 32", "timestamp-format ntp"],
         {"otf": NTP, "dflags.x": 0, "dflags.b": 0, "flags.t": 0}),
        (DM, ["rfc6374 message delay", "timestamp-format ntp"],
         {"qtf": NTP, "flags.t": 1, "ds": 26}),
        (DLM_DM, ["loss direct", "rfc6374 traffic-class-only"],
         {"qtf": PTP, "dflags.x": 1, "dflags.b": 0, "flags.t": 1, "ds": 26}),
        (ILM_DM, [], {"qtf": PTP, "dflags.x": 1, "dflags.b": 0, "flags.t": 0}),
    ],
    ids=["direct", "inferred", "delay", "direct-and-delay", "inferred-and-delay"],
)  # fmt: skip
def test_tshark_decodes_each_message_type(net, channel, settings, formats):
    policy = Policy(net["r1"], net["r3"], {100: [16003]})
    policy.give_psid(PSID)
    policy.measure("dscp 26", "packet-size 400", *settings)
    wait_for(policy.session, {"state": "active", "psidState": "answered"})
    taps = net["r1"].capture("r1-r2"), net["r3"].capture("r2-r3")
    wait_for(policy.session, {"received": between(policy.session()["received"] + 5, 1e6)})

    # Each end's own link shows its stack as it was sent.
    for is_response, stack in enumerate([[16003, PSID, GAL], [16001, GAL]]):
        # A response has no Destination Address TLV, and Message Length leaves out the ACH.
        size = 400 - 8 * is_response
        message = {**formats, "version": 0, "ctrl.code": is_response, "length": size - 4}
        if "qtf" in formats:
            message |= {"rtf": formats["qtf"] * is_response, "rptf": PTP * is_response}
        expected = {
            "mpls.label": stack,
            "mpls.ttl": [255] * len(stack),
            "mpls.exp": [26 >> 3] * len(stack),
            "mpls.bottom": [label == GAL for label in stack],
            "pwach.channel_type": [channel],
            "frame.len": [14 + 4 * len(stack) + size],
            **{f"mpls_pm.{field}": [value] for field, value in message.items()},
        }
        frames = taps[is_response].decode(f"mpls_pm.flags.r == {is_response}", *expected)
        assert len(frames) >= 3
        for frame in frames:
            assert {key: [int(n, 0) for n in frame[key]] for key in frame} == expected


def test_tshark_reads_the_times_and_counts_of_a_response(net):
    capture = net["r1"].capture("r1-r2")
    policy = Policy(net["r1"], net["r3"], {100: [16003]})
    policy.measure()
    wait_for(policy.session, {"received": between(20, 1e6)})

    fields = ["frame.time_epoch", "mpls_pm.timestamp1.ptp", "mpls_pm.timestamp3_ptp"]
    fields += ["mpls_pm.timestamp4.ptp", "mpls_pm.counter3", "mpls_pm.counter4"]
    frames = capture.decode("mpls_pm.flags.r == 1", *fields)
    seen, t3, t1, t2, sent, received = ([float(f[key][0]) for f in frames] for key in fields)
    assert near(0.010)(median(b - a for a, b in zip(t1, t2, strict=True)))
    # PTP runs a whole number of seconds ahead of the capture's UTC.
    assert near(0.010)(median((b - a) % 1 for a, b in zip(t3, seen, strict=True)))
    assert all(a <= b for a, b in zip(t2, t3, strict=True))
    assert {b - a for counts in (sent, received) for a, b in pairwise(counts)} == {1}


# A querier made from the figures of §3.


def tlv(kind, value=b""):
    return bytes([kind, len(value)]) + value


def address_tlv(kind, address):
    return tlv(kind, struct.pack("!H", 1) + socket.inet_aton(address))


def interval_tlv(milliseconds):
    return tlv(2, struct.pack("!I", milliseconds))


def delay_query(*tlvs, version=0, code=0, session=77):
    """§3.2, with the T flag, PTP, and a Timestamp 1 of 1234.000005678."""
    block = b"".join(tlvs)
    head = struct.pack("!BBHB3xI", version << 4 | 4, code, 44 + len(block), PTP << 4, session << 6)
    return head + struct.pack("!II24x", 1234, 5678) + block


def edge_socket():
    edge = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
    edge.bind(("edge", 0x8847))
    edge.settimeout(10)
    return edge


def send(edge, message):
    """Sends a delay message to r3, under the GAL and the ACH (RFC 5586)."""
    header = struct.pack("!IHH", GAL << 12 | 0x1FF, 0x1000, DM)
    edge.sendto(header + message, ("edge", 0x8847, 0, 0, bytes.fromhex("020000000303")))


def exchange(*queries):
    """The first response to come."""
    with edge_socket() as edge:
        for query in queries:
            send(edge, query)
        frame = edge.recv(2000)
    assert struct.unpack("!IHH", frame[:8]) == (GAL << 12 | 0x1FF, 0x1000, DM)
    return frame[8:]


def exchange_over_udp(query, port):
    with edge_socket() as edge, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.bind((TESTER, port))
        udp.settimeout(10)
        send(edge, query)
        return udp.recv(2000)


@pytest.fixture
def ask(net):
    net["r3"].configure(f"{PM} responder rfc6374")
    wait_for(lambda: net["r3"].show("responder")["responder"], {"rfc6374": {"enabled": True}})
    return partial(net["tester"].call, exchange)


def test_each_query_gets_the_control_code_of_the_rfc(ask):
    cases = {
        "sound": (delay_query(), 0x01),
        "unknown optional TLV": (delay_query(tlv(200, b"ab")), 0x01),
        "own destination": (delay_query(address_tlv(129, "192.0.2.3")), 0x01),
        "wrong version": (delay_query(version=1), 0x11),
        "unknown control code": (delay_query(code=9), 0x12),
        "foreign destination": (delay_query(address_tlv(129, "192.0.2.2")), 0x15),
        "unknown mandatory TLV": (delay_query(tlv(100, b"ab")), 0x17),
        "truncated": (delay_query()[:30], 0x1C),
        "truncated TLV": (delay_query(tlv(0, bytes(30))[:20]), 0x1C),
        "out of band to nowhere": (delay_query(code=1), 0x1C),
    }
    responses = {name: ask(query) for name, (query, _) in cases.items()}
    assert {name: response[1] for name, response in responses.items()} == {
        name: code for name, (_, code) in cases.items()
    }
    for name, response in responses.items():
        first, _, length, session = struct.unpack("!BBH4xI", response[:12])
        # Version 0, with the R and T flags.
        assert (first, length, session) == (0x0C, len(response), 77 << 6), name


def test_what_deserves_no_response_gets_none(ask):
    response = b"\x0c\x01" + delay_query()[2:]
    unanswered = delay_query(code=2), delay_query()[:6], b"", response
    first = ask(*unanswered, delay_query(session=78))
    assert first[8:12] == struct.pack("!I", 78 << 6)


def test_responder_allow_checks_the_source_address_tlv(net, ask):
    net["r3"].configure(f"{PM} responder allow {TESTER}/32")
    stranger = delay_query(address_tlv(130, "192.0.2.1"))
    first = ask(stranger, delay_query(address_tlv(130, TESTER), session=78))
    assert first[8:12] == struct.pack("!I", 78 << 6)
    # A query that names no source is answered on its own link.
    assert ask(delay_query())[1] == 0x01


def test_a_response_moves_the_timestamp_and_copies_only_the_padding_that_asks_for_it(ask):
    copied = tlv(0, b"keep")
    response = ask(delay_query(copied, tlv(128, b"drop")))
    t3, _, t1, t2 = struct.iter_unpack("!II", response[12:44])
    assert t1 == (1234, 5678)
    assert t1 < t2 <= t3
    assert response[44:] == copied


def test_a_loopback_request_comes_back_unchanged(ask):
    query = delay_query(tlv(3))
    assert ask(query) == query


def test_the_udp_return_object_gets_a_response_without_an_ach(net, ask):
    uro = tlv(131, struct.pack("!H", 50000) + socket.inet_aton(TESTER))
    response = net["tester"].call(exchange_over_udp, delay_query(uro, code=1), 50000)
    assert response[:2] == b"\x0c\x01"
    assert response[28:36] == struct.pack("!II", 1234, 5678)


def test_the_responder_tells_its_shortest_query_interval(ask):
    response = ask(delay_query(interval_tlv(0)))
    assert (response[1], response[44:]) == (0x01, interval_tlv(1))
