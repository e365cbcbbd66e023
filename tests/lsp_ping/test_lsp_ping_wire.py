"""The LSP Ping responder at the end of a path, asked with packets built from the RFCs' figures."""

import signal
import socket
import time
from dataclasses import replace

import pytest

from agent import lsp_ping
from agent.lsp_ping import (
    PAD,
    REPLY_TOS,
    V_FLAG,
    VENDOR,
    Request,
    SrPath,
    fec_stack,
    ldp_fec,
    tlv,
)
from agent.stamp import ntp
from lab import PM, Link, Topology, between, contains, wait_for

TOPOLOGY = Topology(Link("r1", "tester", name="edge", ipv6=64), igp=None, hosts=("tester",))

INITIATOR = lsp_ping.Initiator("edge", "02:00:00:00:01:01")
TESTER, TESTER6 = "10.0.1.2", "2001:db8:1::2"
# A return code with its subcode.
MALFORMED, EGRESS, NO_MAPPING, OTHER_LABEL = (1, 0), (3, 1), (4, 1), (10, 1)

POLICY, POLICY6 = SrPath("192.0.2.2", 7, "192.0.2.1"), SrPath("2001:db8::2", 7, "2001:db8::1")


def request(*tlvs, label=14049, ttl=255, source=TESTER, **fields):
    return Request(source, [(label, ttl)] if label else [], b"".join(tlvs), **fields)


def sound(*tlvs, **fields):
    return request(fec_stack(POLICY.fec()), *tlvs, **fields)


def counters(net):
    return net["r1"].show("responder")["responder"]["lspPing"]


def ask(net, *requests):
    return net["tester"].call(INITIATOR.ask, requests)


def assert_results(net, cases):
    """Each case is a request and its result. Returns the replies by name."""
    replies = dict(zip(cases, ask(net, *(sent for sent, _ in cases.values())), strict=True))
    results = {name: reply and reply.result for name, reply in replies.items()}
    assert results == {name: result for name, (_, result) in cases.items()}
    return replies


def assert_unanswered(net, *requests):
    *replies, last = net["tester"].call(INITIATOR.ask_until_last, [*requests, sound()])
    assert (replies, last.result) == ([None] * len(requests), EGRESS)


def psid_line(label, path):
    return f"{PM} psid {label} headend {path.headend} color {path.color} endpoint {path.endpoint}"


def provision(net, paths):
    r1 = net["r1"]
    r1.configure(*(psid_line(*entry) for entry in paths.items()))
    wait_for(
        lambda: {line["psid"]: line["state"] for line in r1.show("psids")["psids"]},
        dict.fromkeys(paths, "installed"),
    )


@pytest.fixture(autouse=True)
def responder(net):
    net["r1"].ask("pathd", "configure", f"{PM} responder lsp-ping")
    provision(net, {14049: POLICY, 14052: POLICY6})
    wait_for(lambda: counters(net), {"enabled": True})


# Path Segment IDs: RFC 9884.


def test_a_psid_fec_passes_until_a_compared_field_differs_at_the_endpoint(net):
    # Each label stands for the policy with one field changed.
    changes = {
        49000: ("headend", "192.0.2.9"),
        49001: ("color", 7 + (1 << 31)),
        49002: ("endpoint", "10.0.1.1"),
    }
    provision(net, {label: replace(POLICY, **dict([it])) for label, it in changes.items()})

    def result(label):
        return ask(net, sound(label=label))[0].result

    assert result(14049) == EGRESS
    for label, (field, _) in changes.items():
        before = counters(net)["mismatches"]
        assert result(label) == OTHER_LABEL, field
        assert counters(net)["mismatches"] == {**before, field: before.get(field, 0) + 1}

        # The log has at most a line a second for each field, so this asks until there is one.
        def logged(label=label):
            result(label)
            lines = net["r1"].log("pathd").splitlines()
            return "".join(line.rpartition(": ")[2] for line in lines if f"label {label} " in line)

        wait_for(logged, contains(field), seconds=10)


# The base protocol: RFC 8029, as RFC 9041 and RFC 9570 update it.


@pytest.mark.parametrize(
    ("source", "ours", "destinations"),
    [
        (TESTER, {"10.0.1.1", "192.0.2.1"}, ["127.0.0.1", "127.200.3.4"]),
        (TESTER6, {"2001:db8:1::1", "2001:db8::1"}, ["::1", "::ffff:127.0.0.1", "::ffff:7f09:1"]),
    ],
    ids=["ipv4", "ipv6"],
)
def test_a_reply_has_the_headers_of_the_rfc_however_the_request_came(
    net, source, ours, destinations
):
    # Seconds and microseconds since 1970, as some routers send in place of NTP.
    timestamp = 1_700_000_000 << 32 | 999_999
    requests = [
        request(fec_stack(fec), label=label, source=source, destination=to, router_alert=alert,
                mode=mode, port=port, timestamp=timestamp)
        for fec, label in [(POLICY.fec(), 14049), (lsp_ping.nil_fec(0), None)]
        for to in destinations
        for alert in (False, True)
        for mode, port in [(2, 1), (2, lsp_ping.PORT), (3, 65535)]
    ]  # fmt: skip
    start = ntp(net["r1"].call(time.time_ns))
    replies = ask(net, *requests)
    meanwhile = between(start, ntp(net["r1"].call(time.time_ns)))
    for sent, reply in zip(requests, replies, strict=True):
        assert reply, sent
        assert (reply.version, reply.message_type, reply.result) == (1, 2, EGRESS), sent
        assert (reply.destination, reply.port) == (source, sent.port)
        assert (reply.labels, reply.ttl, reply.options) == ([], 255, b"")
        assert reply.source in ours
        assert reply.timestamp_sent == timestamp
        assert meanwhile(reply.timestamp_received)


@pytest.mark.parametrize("source", [TESTER, TESTER6])
def test_a_socket_accepts_the_reply(net, source):
    def receive(sent):
        family = socket.AF_INET6 if ":" in source else socket.AF_INET
        with socket.socket(family, socket.SOCK_DGRAM) as udp:
            udp.bind((source, sent.port))
            udp.settimeout(10)
            return INITIATOR.ask([sent])[0].message, udp.recv(2000)

    on_the_wire, received = net["tester"].call(receive, sound(source=source))
    assert received == on_the_wire


def test_each_request_gets_the_return_code_of_the_rfc(net):
    stack, ldp = fec_stack(POLICY.fec()), fec_stack(ldp_fec("192.0.2.1"))
    before = counters(net)["returnCodes"].get("1", 0)
    cases = {
        "without the V flag": (sound(flags=0), EGRESS),
        "unknown flags": (sound(flags=0xFFF8 | V_FLAG), EGRESS),
        "V flag, wrong FEC": (sound(label=14052), OTHER_LABEL),
        "Vendor Enterprise Number": (sound(tlv(VENDOR, bytes(4))), EGRESS),
        "FEC stack not first": (request(tlv(PAD, b"\1"), stack), EGRESS),
        "sub-TLV of length 5, not our FEC": (request(ldp, label=None), NO_MAPPING),
        "TLV after that one": (request(ldp, tlv(PAD, b"\1"), label=None), NO_MAPPING),
        "not our label": (request(ldp, label=14999, ttl=1), (11, 1)),
        "not our top label": (Request(TESTER, [(14999, 1), (14049, 1)], ldp), (11, 2)),
        "no FEC stack": (request(), MALFORMED),
        "empty FEC stack": (request(fec_stack()), MALFORMED),
        "TLV past the packet": (sound(tlv(PAD, b"\2" * 40)[:20]), MALFORMED),
        "optional TLV past the packet": (sound(b"\x80\0\xff\xff"), MALFORMED),
        "sub-TLV past its TLV": (request(fec_stack(POLICY.fec()[:12]), bytes(4)), MALFORMED),
        "half a TLV header": (sound(b"\0\3"), MALFORMED),
        "empty Pad": (sound(tlv(PAD)), MALFORMED),
        "empty Reply TOS": (sound(tlv(REPLY_TOS)), MALFORMED),
        "empty Reply TC": (sound(tlv(lsp_ping.REPLY_TC)), MALFORMED),
        "unknown version": (sound(version=2), MALFORMED),
        "unknown reply mode": (sound(mode=99), MALFORMED),
    }
    assert_results(net, cases)
    malformed = sum(result == MALFORMED for _, result in cases.values())
    assert counters(net)["returnCodes"]["1"] == before + malformed


def test_a_request_cut_at_any_octet_is_malformed_or_unanswered(net):
    header, whole = 32, 32 + len(sound().tlvs)
    assert_unanswered(net, *(sound(cut=size) for size in range(header)))
    assert_results(net, {size: (sound(cut=size), MALFORMED) for size in range(header, whole)})


def test_our_own_reply_sent_back_dies_out(net):
    def send_back():
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
            udp.bind((TESTER, lsp_ping.PORT))
            [reply] = INITIATOR.ask([sound(port=lsp_ping.PORT)])
            udp.sendto(reply.message, ("10.0.1.1", reply.source_port))

    before = counters(net)
    net["tester"].call(send_back)
    assert_unanswered(net, sound(message_type=2), request(message_type=2))
    refused = {"isReply": before["refused"].get("isReply", 0) + 3}
    wait_for(lambda: counters(net), {"replied": before["replied"] + 2, "refused": refused})


def test_a_reply_has_the_tos_that_its_own_request_asks_for(net):
    for source in TESTER, TESTER6:
        asking = [sound(tlv(REPLY_TOS, bytes([tos, 0, 0, 0])), source=source) for tos in (0, 0xB8)]
        before, zero, chosen, after = ask(net, sound(source=source), *asking, sound(source=source))
        assert (zero.tos, chosen.tos, after.tos) == (0, 0xB8, before.tos)


def test_a_burst_that_overflows_our_socket_is_a_local_drop(net):
    r1, count = net["r1"], 10_000
    r1.send_signal("pathd", signal.SIGSTOP)
    net["tester"].call(INITIATOR.send, [sound(tlv(PAD, b"\1" * 1300), mode=1)] * count)
    r1.send_signal("pathd", signal.SIGCONT)

    def after_one_more():
        net["tester"].call(INITIATOR.send, [sound(mode=1)])
        # Labelled packets of both protocols wait in one socket.
        shown = r1.show("responder")["responder"]
        return shown["lspPing"]["localDrops"] + shown["rfc6374"]["localDrops"]

    wait_for(after_one_more, between(1, count))
