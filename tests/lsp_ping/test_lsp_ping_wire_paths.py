"""The LSP Ping responder along a path: IGP FECs, transit routers, and replies over a policy."""

import struct
from dataclasses import replace

import pytest

from agent import lsp_ping
from agent.lsp_ping import (
    ANY_IGP,
    DDMAP,
    INTERFACE_AND_LABELS,
    ISIS,
    OSPF,
    R_FLAG,
    REPLY_PATH,
    REVERSE_FEC_STACK,
    T_FLAG,
    V_FLAG,
    Request,
    SrPath,
    adjacency_fec,
    ddmap,
    fec_stack,
    nil_fec,
    packed,
    prefix_fec,
    reply_path,
    split_labels,
    split_tlvs,
    tlv,
)
from lab import PM, Link, Topology, wait_for
from lab.pinging import TSHARK_OBJECTS
from lab.policies import Policy

TOPOLOGY = Topology(
    Link("r1", "r2", ipv6=64),
    Link("r2", "r3", ipv6=64),
    Link("r1", "tester", name="edge", ipv6=64, metric=None),
    hosts=("tester",),
)

INITIATOR = lsp_ping.Initiator("edge", "02:00:00:00:03:01")
ROUTERS = "r1", "r2", "r3"
R1, R2, R3, TESTER = (f"192.0.2.{number}" for number in range(1, 5))
R3_IPV6, TESTER6 = "2001:db8::3", "2001:db8::4"
TO_TESTER, PSID, PSID_BACK = 14900, 14001, 14002
IMPLICIT_NULL, ISIS_LABEL, I_FLAG = 3, 6, 2
# A return code with its subcode.
MALFORMED, EGRESS, NO_MAPPING, SWITCHED, OTHER_LABEL = (1, 0), (3, 1), (4, 1), (8, 1), (10, 1)


def request(labels, *tlvs, ttl=255, source=TESTER, **fields):
    return Request(source, [(label, ttl) for label in labels], b"".join(tlvs), **fields)


def ask(net, *requests):
    return net["tester"].call(INITIATOR.ask, requests)


def assert_results(net, cases):
    """Each case is a request and its result. Returns the replies by name."""
    replies = dict(zip(cases, ask(net, *(sent for sent, _ in cases.values())), strict=True))
    results = {name: reply and reply.result for name, reply in replies.items()}
    assert results == {name: result for name, (_, result) in cases.items()}
    return replies


@pytest.fixture(scope="module")
def ways_to_the_tester(shared_network):
    for name, link, end in ("r1", 3, 2), ("r2", 1, 1), ("r3", 2, 1):
        lines = [f"route add {TESTER} via 10.0.{link}.{end}"]
        lines += [f"route add {TESTER6} via 2001:db8:{link}::{end}"]
        shared_network[name].run("ip -batch -", "\n".join(lines) + "\n")
    shared_network["r1"].run(f"ip -family mpls route add {TO_TESTER} via inet 10.0.3.2")


@pytest.fixture(autouse=True)
def responders(net, ways_to_the_tester):
    for name in ROUTERS:
        net[name].ask("pathd", "configure", f"{PM} responder lsp-ping")
    # Each router has heard from its IGP once these pass.
    requests = [
        request([16003], fec_stack(prefix_fec(R3)), ttl=1),
        request([16003], fec_stack(prefix_fec(R3)), ttl=2),
        request([16003], fec_stack(prefix_fec(R3))),
        request([16103], fec_stack(prefix_fec(R3_IPV6)), source=TESTER6),
    ]
    wait_for(
        lambda: [it and it.result for it in net["tester"].call(INITIATOR.ask, requests, 1)],
        [SWITCHED, SWITCHED, EGRESS, EGRESS],
    )


# IGP segments: RFC 8287 and RFC 8690.


def test_a_prefix_sid_fec_passes_only_at_the_router_that_advertises_it(net):
    def to_r3(*fecs, **fields):
        return request([16003], fec_stack(*fecs), **fields)

    def to_r3_ipv6(*fecs, **fields):
        return request([16103], fec_stack(*fecs), source=TESTER6, **fields)

    ours, ours6 = prefix_fec(R3), prefix_fec(R3_IPV6)
    assert_results(net, {
        "any IGP": (to_r3(prefix_fec(R3, ANY_IGP)), EGRESS),
        "unknown IGP, taken as any": (to_r3(prefix_fec(R3, 77)), EGRESS),
        "reserved octets": (to_r3(ours[:-2] + b"\xff\xff"), EGRESS),
        "Router Alert": (to_r3(ours, router_alert=True), EGRESS),
        "IPv6 Router Alert": (to_r3_ipv6(ours6, router_alert=True), EGRESS),
        "mapped address": (to_r3_ipv6(ours6, destination="::ffff:127.0.0.1"), EGRESS),
        "every segment's FEC": (request([16002, 16003], fec_stack(prefix_fec(R2), ours)), EGRESS),
        "generic": (to_r3(tlv(14, packed(R3) + b"\x20")), EGRESS),
        "generic IPv6": (to_r3_ipv6(tlv(15, packed(R3_IPV6) + b"\x80")), EGRESS),
        "Nil FEC": (to_r3(nil_fec(16003)), EGRESS),
        "another router's": (to_r3(prefix_fec(R2)), OTHER_LABEL),
        "another router's IPv6": (to_r3_ipv6(prefix_fec("2001:db8::2")), OTHER_LABEL),
        "nobody's": (to_r3(prefix_fec("198.51.100.1")), NO_MAPPING),
        "ours, with no SID": (to_r3(prefix_fec("10.0.2.2")), NO_MAPPING),
        "another length": (to_r3(prefix_fec(f"{R3}/31")), NO_MAPPING),
        "an IGP that does not run": (to_r3(prefix_fec(R3, OSPF)), OTHER_LABEL),
        "length 12": (to_r3(tlv(34, ours[4:] + bytes(4))), MALFORMED),
        "IPv6 of length 8": (to_r3(tlv(35, ours[4:])), MALFORMED),
        "prefix of 33 bits": (to_r3(tlv(34, packed(R3) + bytes([33, ISIS, 0, 0]))), MALFORMED),
    })  # fmt: skip


def test_an_adjacency_sid_fec_passes_only_at_the_far_end_of_its_link(net):
    def system_ids(*numbers):
        return b"".join(number.to_bytes(6) for number in numbers)

    def case(result, kind=4, igp=ISIS, ends=("10.0.2.1", "10.0.2.2"), nodes=None):
        # r2 pops this label as it would its Adjacency SID, so r3 cannot tell them apart.
        fec = adjacency_fec(kind, igp, *ends, nodes or system_ids(2, 3))
        return request([16003], fec_stack(fec)), result

    wrong, zeros, ipv6 = (35, 1), ("0.0.0.0", "0.0.0.0"), ("2001:db8:2::1", "2001:db8:2::2")
    router_ids = packed(R2) + packed(R3)
    assert_results(net, {
        "IPv4, 24 octets": case(EGRESS),
        "IPv6, 48 octets": case(EGRESS, 6, ends=ipv6),
        "parallel, 24 octets": case(EGRESS, 1, ends=zeros),
        "any IGP, 20 octets": case(EGRESS, igp=ANY_IGP, nodes=bytes(8)),
        "any IGP, 44 octets": case(EGRESS, 6, ANY_IGP, ipv6, bytes(8)),
        "unknown IGP, taken as any": case(EGRESS, igp=77, nodes=bytes(8)),
        "another link": case(wrong, ends=("10.0.1.1", "10.0.1.2")),
        "another IPv6 link": case(wrong, 6, ends=("2001:db8:1::1", "2001:db8:1::2")),
        "not the arrival's address": case(wrong, ends=("10.0.2.1", R3)),
        "the other direction": case(wrong, ends=("10.0.2.2", "10.0.2.1"), nodes=system_ids(3, 2)),
        "another receiver": case(wrong, nodes=system_ids(2, 1)),
        "another advertiser": case(wrong, nodes=system_ids(1, 3)),
        "parallel, another receiver": case(wrong, 1, ends=zeros, nodes=system_ids(2, 1)),
        "parallel, another advertiser": case(wrong, 1, ends=zeros, nodes=system_ids(1, 3)),
        "OSPF does not run, 20 octets": case(wrong, igp=OSPF, nodes=router_ids),
        "OSPF does not run, 44 octets": case(wrong, 6, OSPF, ipv6, router_ids),
        "IS-IS of 20 octets": case(MALFORMED, nodes=router_ids),
        "OSPF of 24 octets": case(MALFORMED, igp=OSPF),
        "IPv6 of 24 octets": case(MALFORMED, 6),
    })  # fmt: skip


# Transit routers: RFC 8029 §4.4.


def trace(ttl, *tlvs, fec=None, **fields):
    return request([16003], fec_stack(fec or prefix_fec(R3)), *tlvs, ttl=ttl, **fields)


def test_each_routers_mapping_leads_to_the_next_router(net):
    mapping = ddmap("224.0.0.2", 0)
    for ttl, router, interface, label in (1, R2, "10.0.1.2", 16003), (2, R3, "10.0.2.2", 3):
        [reply] = ask(net, trace(ttl, mapping, flags=V_FLAG | T_FLAG))
        [value] = reply.values(DDMAP)
        mtu, kind, address, its_interface, code, length = struct.unpack_from("!HBx4s4sHH", value)
        assert (reply.result, mtu, kind, code, length) == (SWITCHED, 1500, 1, 0, len(value) - 16)
        assert address in (packed(router), packed(interface))
        assert its_interface == packed(interface)
        assert split_labels(dict(split_tlvs(value[16:]))[2]) == [(label, ISIS_LABEL)]
        mapping = tlv(DDMAP, value)
    [reply] = ask(net, trace(3, mapping))
    assert (reply.result, reply.values(DDMAP)) == (EGRESS, [])


def test_a_deprecated_mapping_is_answered_in_kind(net):
    # RFC 8029 A.2: to all routers, with a mask of 32 addresses.
    mapping = tlv(2, bytes.fromhex("00000200 e0000002 00000000 08000008 7f020100 87ff0ffc"))
    wire = net["r1"].capture("edge")
    assert [reply.result for reply in ask(net, trace(1, mapping))] == [SWITCHED]
    names = "map.int_ip", "map.hash_type", "map_mp.ip", "map.mp_label"
    fields = [f"mpls_echo.tlv.ds_{name}" for name in names]
    [reply] = wire.decode(f"mpls_echo.msg_type == 2 && !({TSHARK_OBJECTS})", *fields)
    assert [reply[field] for field in fields] == [["10.0.1.2"], ["8"], ["127.2.1.0"], ["16003"]]


def test_a_transit_router_checks_the_mapping_and_the_fec(net):
    here, mismatch = "10.0.1.2", (5, 1)
    right = ddmap(here, here, 16003)
    replies = assert_results(net, {
        "no mapping": (trace(2), SWITCHED),
        "by interface address": (trace(2, right), SWITCHED),
        "by router ID": (trace(2, ddmap(R2, here, 16003)), SWITCHED),
        "I flag": (trace(2, ddmap(here, here, 16003, flags=I_FLAG)), SWITCHED),
        "unknown neighbour": (trace(2, ddmap("127.0.0.1", 0, 16003)), (6, 1)),
        "another router": (trace(2, ddmap(R3, here, 16003)), mismatch),
        "another router, unnumbered": (trace(2, ddmap(R3, 7, 16003)), mismatch),
        "unnumbered": (trace(2, ddmap(R2, 7, 16003)), SWITCHED),
        "another interface": (trace(2, ddmap(R2, "10.0.2.1", 16003)), mismatch),
        "another label": (trace(2, ddmap(here, here, 16001)), mismatch),
        "another FEC's label": (trace(2, right, fec=prefix_fec(R1)), OTHER_LABEL),
        "unknown FEC": (trace(2, right, fec=prefix_fec("198.51.100.1")), NO_MAPPING),
        "hidden FEC": (trace(2, right, fec=nil_fec(0)), SWITCHED),
        "short mapping": (trace(2, tlv(DDMAP, right[4:16])), MALFORMED),
        "two mappings": (trace(2, right, right), MALFORMED),
    })  # fmt: skip
    assert replies["no mapping"].tlvs == []
    assert replies["by router ID"].values(INTERFACE_AND_LABELS) == []
    for name in "I flag", "unknown neighbour", "another router", "another label":
        [value] = replies[name].values(INTERFACE_AND_LABELS)
        assert value[:8] in (b"\1\0\0\0" + packed(address) for address in (R2, here)), name
        assert (value[8:12], split_labels(value[12:])) == (packed(here), [(16003, 1)]), name


def test_the_egress_checks_the_mapping_too(net):
    [reply] = ask(net, trace(3, ddmap("10.0.1.2", "10.0.1.2", IMPLICIT_NULL)))
    [value] = reply.values(INTERFACE_AND_LABELS)
    assert (reply.result[0], value[8:]) == (5, packed("10.0.2.2"))


def test_the_router_at_the_end_of_a_segment_reports_its_fec_as_popped(net):
    fecs = fec_stack(prefix_fec(R2), prefix_fec(R3))
    [reply] = ask(net, request([16002, 16003], fecs, ddmap(R1, "10.0.3.1", 16002, 16003), ttl=1))
    [mapping] = reply.values(DDMAP)
    [(_, stack)] = split_tlvs(mapping[16:])
    assert reply.result == (8, 2)
    assert [label for label, _ in split_labels(stack)] == [IMPLICIT_NULL, 16003]

    [reply] = ask(net, Request(TESTER, [(16002, 2), (16003, 1)], fecs + tlv(DDMAP, mapping)))
    sub_tlvs = dict(split_tlvs(reply.values(DDMAP)[0][16:]))
    assert (reply.result, split_labels(sub_tlvs[2])) == ((15, 0), [(IMPLICIT_NULL, ISIS_LABEL)])
    # A pop of a FEC of 12 octets, which may name the next hop (§3.4.1.3).
    heads = bytes([2, 0, 12, 0]), bytes([2, 1, 12, 0]) + packed("10.0.2.2")
    assert sub_tlvs[3] in [head + prefix_fec(R2) for head in heads]


def test_a_transit_router_leaves_a_passing_request_alone(net):
    def received():
        return [net[name].show("responder")["responder"]["lspPing"]["received"] for name in ROUTERS]

    r1, r2, r3 = received()
    assert ask(net, trace(255, router_alert=True))[0].result == EGRESS
    assert received() == [r1, r2, r3 + 1]


# The way back: RFC 7110, RFC 6426 §3.4, and the end of RFC 9884 §4.1.


@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
def test_a_reply_takes_the_policy_back_and_names_its_psid(net, ipv6):
    r3, sid = net["r3"], 16103 if ipv6 else 16003
    policy = Policy(r3, net["tester"], {100: [sid - 2, TO_TESTER]}, color=2, ipv6=ipv6)
    back = SrPath(policy.source, 2, policy.address)
    forth = SrPath(policy.address, 1, policy.source)
    line = f"{PM} psid {PSID} headend {forth.headend} color 1 endpoint {forth.endpoint}"
    r3.configure(f"{line} reverse-color 2", policy.psid_line(PSID_BACK))
    wait_for(policy.bound_labels, [sid - 2, TO_TESTER, PSID_BACK])
    # The kernel has the route a moment before the engine vouches for it.
    wait_for(
        lambda: [line["state"] for line in r3.show("psids")["psids"] if line["psid"] == PSID],
        ["installed"],
    )
    destination = "::1" if ipv6 else "127.1.2.3"

    def reply_to(*tlvs, path=forth, **fields):
        fields |= {"source": forth.headend, "destination": destination}
        return ask(net, request([sid, PSID], fec_stack(path.fec()), *tlvs, **fields))[0]

    def assert_over_the_policy(reply, result=EGRESS):
        assert (reply.result, [label for label, _ in reply.labels]) == (result, [PSID_BACK])
        assert (reply.destination, reply.ttl, reply.port) == (destination, 1, 49152)
        assert reply.values(REPLY_PATH) == [reply_path(back.fec(), code=3)[4:]]

    named = reply_path(back.fec())
    assert_over_the_policy(reply_to(named, mode=5))
    # The B flag asks for the reverse path, and so does no TLV at all (RFC 7737 §3.1).
    assert_over_the_policy(reply_to(reply_path(flags=1), mode=5))
    assert_over_the_policy(reply_to(mode=5))
    # The forward path's failure does not stop the test of the way back (RFC 7110 §5.2).
    assert_over_the_policy(reply_to(named, path=replace(forth, color=9), mode=5), OTHER_LABEL)
    assert reply_to(named, tlv(lsp_ping.REPLY_TC, b"\xa0\0\0\0"), mode=5).traffic_classes == [5]

    by_ip = [
        (1, tlv(REPLY_PATH)),
        (1, reply_path(flags=3)),
        (2, reply_path(tlv(100, b"what"))),
        (5, reply_path(replace(back, color=9).fec())),
        (5, reply_path(replace(back, headend=back.endpoint).fec())),
    ]
    for code, unusable in by_ip:
        reply = reply_to(unusable, mode=5)
        assert (reply.labels, reply.destination) == ([], forth.headend), code
        assert reply.values(REPLY_PATH) == [reply_path(code=code)[4:]]

    reply = reply_to(flags=V_FLAG | R_FLAG)
    assert (reply.result, reply.flags & R_FLAG) == (EGRESS, 0)
    assert reply.values(REVERSE_FEC_STACK) == [back.fec()]
    assert reply_to().values(REVERSE_FEC_STACK) == []
