"""The LSP Ping responder at the end of a path, asked with packets built from the RFCs' figures."""

import signal
import socket
import time
from dataclasses import replace

import pytest

from agent import lsp_ping
from agent.lsp_ping import (
    ERRORED,
    PAD,
    R_FLAG,
    REPLY_TOS,
    T_FLAG,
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
MALFORMED, NOT_UNDERSTOOD, EGRESS, NO_MAPPING, OTHER_LABEL = (1, 0), (2, 0), (3, 1), (4, 1), (10, 1)

POLICY, POLICY6 = SrPath("192.0.2.2", 7, "192.0.2.1"), SrPath("2001:db8::2", 7, "2001:db8::1")
CANDIDATE = {"discriminator": 5, "originator_asn": 65001, "originator_address": "198.51.100.1"}
CANDIDATE6 = {**CANDIDATE, "originator_address": "2001:db8:c::1"}
# By sub-type. Each has the PSID 14000 + its sub-type.
PATHS = {
    49: POLICY,
    50: replace(POLICY, **CANDIDATE),
    51: replace(POLICY, **CANDIDATE, segment_list_id=9),
    52: POLICY6,
    53: replace(POLICY6, **CANDIDATE6),
    54: replace(POLICY6, **CANDIDATE6, segment_list_id=9),
}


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
    line = f"{PM} psid {label} headend {path.headend} color {path.color} endpoint {path.endpoint}"
    if path.discriminator is None:
        return line
    # No FEC has the preference. One of its own keeps this line from replacing another.
    line += f" preference {label}"
    if path.segment_list_id is not None:
        line += f" segment-list-id {path.segment_list_id}"
    return (
        f"{line} originator-asn {path.originator_asn}"
        f" originator-address {path.originator_address} discriminator {path.discriminator}"
    )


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
    provision(net, {14000 + kind: path for kind, path in PATHS.items()})
    wait_for(lambda: counters(net), {"enabled": True})


# Path Segment IDs: RFC 9884.


@pytest.mark.parametrize("kind", PATHS)
def test_a_psid_fec_passes_until_a_compared_field_differs_at_the_endpoint(net, kind):
    path = PATHS[kind]
    ipv6 = ":" in path.endpoint
    changes = [
        ("headend", "headend", {"headend": "2001:db8::9" if ipv6 else "192.0.2.9"}),
        ("color", "color", {"color": 7 + (1 << 31)}),
        ("endpoint", "endpoint", {"endpoint": "2001:db8:1::1" if ipv6 else "10.0.1.1"}),
    ]
    if path.discriminator:
        other = "2001:db8:d::1" if ipv6 else "198.51.100.2"
        changes += [
            ("originator", "originator", {"originator_asn": 65001 + (1 << 16)}),
            ("originator", "originator", {"originator_address": other}),
            ("discriminator", "discriminator", {"discriminator": 6}),
        ]
    if path.segment_list_id:
        changes += [("segmentListId", "segment-list-id", {"segment_list_id": 10})]
    # Each label stands for the path with one field changed.
    labelled = dict(enumerate(changes, 1000 * kind))
    provision(net, {label: replace(path, **change) for label, (*_, change) in labelled.items()})

    def result(label):
        sent = request(fec_stack(path.fec()), label=label, source=TESTER6 if ipv6 else TESTER)
        return ask(net, sent)[0].result

    assert result(14000 + kind) == EGRESS
    for label, (counter, words, _) in labelled.items():
        before = counters(net)["mismatches"]
        assert result(label) == OTHER_LABEL, counter
        assert counters(net)["mismatches"] == {**before, counter: before.get(counter, 0) + 1}

        # The log has at most a line a second for each field, so this asks until there is one.
        def logged(label=label):
            result(label)
            lines = net["r1"].log("pathd").splitlines()
            return "".join(line.rpartition(": ")[2] for line in lines if f"label {label} " in line)

        wait_for(logged, contains(words), seconds=10)


def test_a_psid_fec_is_checked_against_the_label_that_it_arrived_with(net):
    """All six paths are provisioned, and each FEC passes under its own label alone."""
    assert_results(net, {
        (kind, under): (
            request(fec_stack(path.fec()), label=14000 + under),
            EGRESS if kind == under else OTHER_LABEL,
        )
        for kind, path in PATHS.items()
        for under in PATHS
    })  # fmt: skip


def test_a_psid_that_is_not_provisioned_fails(net):
    net["r1"].configure(f"no {PM} psid 14049")
    wait_for(lambda: ask(net, sound())[0].result, OTHER_LABEL)
    before = counters(net)["mismatches"]["notProvisioned"]
    cases = {
        (kind, ttl): (request(fec_stack(path.fec()), label=14999, ttl=ttl), OTHER_LABEL)
        for kind, path in PATHS.items()
        for ttl in (1, 255)
    }
    assert_results(net, cases)
    assert counters(net)["mismatches"]["notProvisioned"] == before + len(cases)
    assert "not provisioned" in net["r1"].log("pathd")
    # The path has a PSID, but the request did not come under it.
    assert ask(net, request(fec_stack(PATHS[50].fec()), label=None))[0].result[0] == 10


def test_a_psid_fec_of_any_other_length_is_malformed(net):
    lengths = {49: 12, 50: 40, 51: 44, 52: 36, 53: 64, 54: 68}
    cases = {}
    for kind, right in lengths.items():
        value = PATHS[kind].fec()[4:].ljust(72, b"\0")
        for length in {0, right - 4, right - 1, right + 1, right + 4, *lengths.values()}:
            sent = request(fec_stack(tlv(kind, value[:length])), label=14000 + kind)
            cases[kind, length] = sent, EGRESS if length == right else MALFORMED
    assert_results(net, cases)


def test_protocol_origin_is_not_compared_but_must_be_registered(net):
    origins = dict.fromkeys([1, 2, 3, 10, 20, 30], EGRESS) | dict.fromkeys([0, 4, 255], OTHER_LABEL)
    cases = {}
    for kind in 50, 51, 53, 54:
        for origin, result in origins.items():
            fec = replace(PATHS[kind], protocol_origin=origin).fec()
            cases[kind, origin] = request(fec_stack(fec), label=14000 + kind), result
    fec = PATHS[50].fec()
    cases["reserved"] = request(fec_stack(fec[:17], b"\xff" * 3, fec[20:]), label=14050), EGRESS
    before = counters(net)["mismatches"].get("protocolOrigin", 0)
    assert_results(net, cases)
    assert counters(net)["mismatches"]["protocolOrigin"] == before + 4 * 3


def test_only_the_first_psid_fec_counts(net):
    right, wrong = POLICY.fec(), replace(POLICY, color=8).fec()
    stacks = [right, wrong], [right, PATHS[54].fec()], [wrong, right], [PATHS[54].fec(), right]
    replies = ask(net, *(request(fec_stack(*stack)) for stack in stacks))
    assert [reply.result[0] for reply in replies] == [3, 3, 10, 10]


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


def test_what_deserves_no_reply_gets_none(net):
    assert_unanswered(net, sound(mode=1), request(mode=1), sound(flags=T_FLAG, ttl=2))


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


def test_the_t_and_r_flags_are_not_echoed(net):
    [reply] = ask(net, sound(flags=V_FLAG | T_FLAG | R_FLAG, ttl=1))
    assert (reply.result, reply.flags & ~V_FLAG) == (EGRESS, 0)
    # There is no policy back.
    assert reply.values(lsp_ping.REVERSE_FEC_STACK) == []


def test_unknown_tlvs_and_sub_tlvs_are_reported_or_stepped_over_by_their_range(net):
    reported, skipped = [100, 16384, 31740, 32767], [32768, 49162, 64508, 65535]
    for kind in reported + skipped:
        unknown = tlv(kind, b"seven!!")
        as_tlv, as_sub_tlv = ask(
            net,
            request(unknown, fec_stack(POLICY.fec())),
            request(fec_stack(unknown, POLICY.fec())),
        )
        if kind in skipped:
            for reply in as_tlv, as_sub_tlv:
                assert (reply.result, reply.values(ERRORED)) == (EGRESS, []), kind
        else:
            assert (as_tlv.result, as_tlv.values(ERRORED)) == (NOT_UNDERSTOOD, [unknown]), kind
            assert as_sub_tlv.result == NOT_UNDERSTOOD, kind
            assert unknown in as_sub_tlv.values(ERRORED)[0]
    [reply] = ask(net, sound(tlv(100, b"a"), tlv(40000, b"b"), tlv(PAD, b"\1"), tlv(101)))
    assert reply.values(ERRORED) == [tlv(100, b"a") + tlv(101)]


def test_a_pad_tlv_is_dropped_or_copied_as_its_first_octet_says(net):
    pads = b"\1" + bytes(99), b"\2", b"\2odd length", b"\2" + bytes(range(256)) * 5
    replies = ask(net, *(sound(tlv(PAD, pad)) for pad in pads))
    assert [reply.result for reply in replies] == [EGRESS] * 4
    assert [reply.values(PAD) for reply in replies] == [[], *([pad] for pad in pads[1:])]


def test_a_reply_has_the_tos_that_its_own_request_asks_for(net):
    for source in TESTER, TESTER6:
        asking = [sound(tlv(REPLY_TOS, bytes([tos, 0, 0, 0])), source=source) for tos in (0, 0xB8)]
        before, zero, chosen, after = ask(net, sound(source=source), *asking, sound(source=source))
        assert (zero.tos, chosen.tos, after.tos) == (0, 0xB8, before.tos)


# Who is answered, and how often.


def test_nothing_is_answered_without_the_responder_line(net):
    r1 = net["r1"]
    r1.configure(f"no {PM} responder lsp-ping", f"{PM} responder stamp", f"{PM} responder rfc6374")
    wait_for(lambda: counters(net), {"enabled": False})
    requests = sound(), sound(ttl=1), request(fec_stack(ldp_fec("192.0.2.1")), label=None)
    assert net["tester"].call(INITIATOR.ask, requests, 1) == [None] * 3


def test_responder_allow_checks_the_source(net):
    net["r1"].configure(f"{PM} responder allow {TESTER}/32")
    requests = sound(source=TESTER6), sound()
    wait_for(lambda: net["tester"].call(INITIATOR.ask_until_last, requests)[0] is None)
    before = counters(net)["refused"]["notAllowed"]
    assert_unanswered(net, sound(source=TESTER6), request(source=TESTER6))
    assert counters(net)["refused"]["notAllowed"] == before + 2


def test_requests_over_the_rate_limit_are_refused_and_counted(net):
    net["r1"].configure(f"{PM} responder rate-limit 5")
    wait_for(lambda: net["r1"].show("responder")["responder"], {"rateLimitPps": 5})
    before = counters(net)
    replies = net["tester"].call(INITIATOR.ask, [sound()] * 100, 1)
    after = wait_for(lambda: counters(net), {"received": before["received"] + 100})
    replied = after["replied"] - before["replied"]
    assert 100 - replies.count(None) <= replied < 50
    limited = after["refused"]["rateLimited"] - before["refused"].get("rateLimited", 0)
    assert limited == 100 - replied
    wait_for(lambda: net["tester"].call(INITIATOR.ask, [sound()], 0.5)[0])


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
