"""A link's probe and its reply cross that very link, whatever routing prefers."""

import re

import pytest

from lab import PM, QUICK_PROFILE, Link, Topology, link_delay, settles

TOPOLOGY = Topology(
    Link("r1", "r2", name="measured", delay_ms=8, ipv6=127),
    Link("r1", "r2", name="preferred", delay_ms=1, ipv6=127),
    igp=None,
)

# RFC 9503 §4 and §4.1.1: a Return Path TLV (10) of length 8, whose Control Code sub-TLV (1) of
# length 4 asks for a reply on the same link. The byte before each type holds flags.
REPLY_ON_THE_SAME_LINK = r"..0a0008..01000400000001"


@pytest.mark.parametrize("family", ["ipv4", "ipv6"])
def test_probes_and_replies_ignore_a_more_specific_route(net, family):
    r1, r2 = net["r1"], net["r2"]

    def address(router, link):
        return getattr(router.interfaces[link], family)

    for here, there in (r1, r2), (r2, r1):
        peer = address(there, "measured")
        route = f"{peer} via {address(there, 'preferred')}"
        here.run(f"ip route add {route}", undo=f"ip route del {route}")
        assert "dev preferred" in here.run(f"ip route get {peer}")
    measured, preferred = r1.capture("measured"), r1.capture("preferred")
    for here, there in (r1, r2), (r2, r1):
        here.configure(*QUICK_PROFILE, f"{PM} interface measured peer {address(there, 'measured')}")

    settles(
        lambda: {router.name: router.measured_interface("measured") for router in (r1, r2)},
        {name: {"measured": {**link_delay(8000), "lossPercent": 0}} for name in ("r1", "r2")},
    )
    # The kernel routes its own "port unreachable" for probes sent before r2 was configured.
    real = "!icmp && !icmpv6"
    assert preferred.decode(f"udp && {real}", "frame.number") == []

    ttl = "ip.ttl" if family == "ipv4" else "ipv6.hlim"
    ours, theirs = r1.interfaces["measured"].mac, r2.interfaces["measured"].mac
    probes = measured.decode(
        f"eth.src == {ours} && udp.dstport == 862 && {real}", "udp.payload", ttl
    )
    replies = measured.decode(
        f"eth.src == {theirs} && udp.srcport == 862 && {real}", "twamp.test.sender_seq_number"
    )
    assert {probe[ttl][0] for probe in probes} == {"255"}
    payloads = [probe["udp.payload"][0].replace(":", "") for probe in probes]
    # RFC 8762 §4.2.1: the sequence number comes first, and TLVs follow 44 bytes.
    assert all(re.search(REPLY_ON_THE_SAME_LINK, payload[88:]) for payload in payloads)
    sent = {int(payload[:8], 16) for payload in payloads}
    answered = {int(reply["twamp.test.sender_seq_number"][0]) for reply in replies}
    assert len(sent & answered) >= 10
