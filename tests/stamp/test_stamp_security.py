"""Keys, `responder allow` and return addresses: who is answered, and what is kept secret."""

import re
import socket
from functools import partial

import pytest

from agent import stamp
from agent.stamp import I_FLAG, U_FLAG, probe, signed_probe, tag, tlv
from lab import PM, QUICK_PROFILE, Link, Topology, contains, near, wait_for
from lab.stamp import at_least, clear_counters, configure, counters

TOPOLOGY = Topology(
    Link("r1", "r2", delay_ms=4),
    Link("r2", "tester", name="edge", delay_ms=1),
    hosts=("tester",),
    igp=None,
)

R1, R2, R2_TO_TESTER, TESTER = "10.0.1.1", "10.0.1.2", "10.0.2.1", "10.0.2.2"
OLD, NEW = "the-old-Secret;42", "the-new-$ecret#43"
TIMESTAMP_INFORMATION, HMAC, RETURN_PATH, RETURN_ADDRESS = 3, 8, 10, 2
KEYS = f"{PM} key-chain core"
SIGNED = "authentication key-chain core"
MEASURED = {"state": "active", "reason": None, "delay": {"twoWay": {"minUs": near(8000)}}}


@pytest.fixture(autouse=True)
def zeroed_counters(net):
    """Clearing also waits until the sessions of the test before have stopped."""
    for name in "r1", "r2", "r1":
        clear_counters(net[name])


def reflect(net, *lines):
    configure(net["r2"], *lines, f"{PM} responder stamp")
    wait_for(partial(counters, net["r2"]), {"enabled": True, "ports": [862]})


def ask(net, payload, seconds=5):
    return net["tester"].call(stamp.ask, [payload], (R2_TO_TESTER, 862), ("", 0), 255, seconds)[0]


def measure_with_keys(net, protection=SIGNED, far_secret=OLD):
    """The link by its profile's keys, and a session to r2's loopback by the responder's."""
    r1, r2 = net["r1"], net["r2"]
    far_end = r2.node.loopback
    r1.run(f"ip route add {far_end} via {R2}", undo=f"ip route del {far_end}")
    link = *QUICK_PROFILE, f"{PM} profile default {protection}", f"{PM} interface r1-r2"
    reflect(net, f"{KEYS} key 1 secret {far_secret}", f"{PM} responder stamp {protection}", *link)
    configure(r1, f"{KEYS} key 1 secret {OLD}", *link, f"{PM} session routed destination {far_end}")
    ends = (r1, "link-r1-r2"), (r1, "routed"), (r2, "link-r1-r2")
    return [partial(router.session, name) for router, name in ends]


@pytest.mark.parametrize("protection", [SIGNED, f"{SIGNED} tlvs-only"], ids=["packets", "tlvs"])
def test_keys_roll_over_without_losing_a_probe(net, protection):
    routers = net["r1"], net["r2"]
    sessions = measure_with_keys(net, protection)
    for session in sessions:
        wait_for(session, {**MEASURED, "loss": {"roundTrip": {"percent": 0}}})
    for router in routers:
        clear_counters(router)
    ssids = [session()["ssid"] for session in sessions]

    def let_probes_pass(count):
        wait_for(sessions[0], {"received": at_least(sessions[0]()["received"] + count)})

    for line in f"{KEYS} key 2 secret {NEW}", f"{KEYS} send-key 2", f"no {KEYS} key 1":
        for router in routers:
            configure(router, line)
            let_probes_pass(3)
    # Longer than the timeout, after which a probe counts as lost.
    let_probes_pass(30)

    for session, ssid in zip(sessions, ssids, strict=True):
        unbroken = {"ssid": ssid, "received": at_least(45), "discarded": {}}
        wait_for(session, {**MEASURED, **unbroken, "loss": {"roundTrip": {"lost": 0}}}, seconds=10)
    for router in routers:
        assert counters(router)["refused"] == {}
    if protection == SIGNED:
        assert ask(net, signed_probe(NEW.encode()))
        assert not ask(net, signed_probe(OLD.encode()), seconds=0.5)


def test_a_secret_is_saved_and_is_in_no_log_and_no_show(net):
    r1 = net["r1"]
    sessions = measure_with_keys(net)
    r1.configure(f"{KEYS} key 2 hex {NEW.encode().hex()}")
    r1.vtysh("write memory")
    lines = r1.srpm_lines()
    assert f"{KEYS} key 1 secret {OLD}" in r1.read(r1.frr_conf)
    r1.restart("pathd")
    assert r1.srpm_lines() == lines
    for session in sessions:
        wait_for(session, {**MEASURED, "authenticated": "packets"})

    refused = r1.attempt(r1.vtysh_command("configure", f"{KEYS} key 3 hex {NEW.encode().hex()}f"))
    assert refused.returncode != 0
    views = "summary", "sessions", "sessions detail", "interfaces", "policies", "psids", "responder"
    shown = r1.vtysh(*(f"show {PM} {view} {form}" for view in views for form in ("", "json")))
    logs = "".join(map(r1.log, r1.daemons))
    assert "routed" in shown
    assert "routed: active" in logs
    for secret in OLD, NEW:
        spellings = secret, secret.encode().hex(), str(list(secret.encode()))[1:-1]
        assert not re.search("|".join(map(re.escape, spellings)), shown + logs, re.IGNORECASE)


def test_a_wrong_key_gets_no_reply_and_is_counted(net):
    capture = net["r1"].capture("r1-r2")
    sessions = measure_with_keys(net, far_secret=NEW)
    for session in sessions:
        wait_for(session, {"received": 0, "reason": contains("the same key")})
    for router in net["r1"], net["r2"]:
        refusing = {"replied": 0, "refused": {"unauthenticated": at_least(10)}}
        wait_for(partial(counters, router), refusing)
    frames = capture.decode("udp && !icmp", "udp.dstport")
    assert {frame["udp.dstport"][0] for frame in frames} == {"862"}


def test_only_a_packet_signed_as_in_the_rfc_is_answered(net):
    key = OLD.encode()
    reflect(net, f"{KEYS} key 1 secret {OLD}", f"{PM} responder stamp {SIGNED}")
    good = signed_probe(key)
    reply = ask(net, good).payload
    assert (len(reply), reply[64:72], reply[96:]) == (112, good[16:24], tag(key, reply[:96]))

    bad = probe(), good[:111], b"\1" + good[1:], good[:96] + bytes(16)
    assert not any(ask(net, payload, seconds=0.2) for payload in bad)
    wait_for(partial(counters, net["r2"]), {"replied": 1, "refused": {"unauthenticated": len(bad)}})


def test_a_key_chain_without_keys_answers_nobody(net):
    reflect(net, f"{PM} responder stamp {SIGNED}")
    assert not ask(net, probe(), seconds=0.5)
    wait_for(partial(counters, net["r2"]), {"replied": 0, "refused": {"unauthenticated": 1}})


def test_tlvs_under_a_wrong_hmac_are_flagged_and_not_acted_on(net):
    reflect(net, f"{KEYS} key 1 secret {OLD}", f"{PM} responder stamp {SIGNED} tlvs-only")
    question = tlv(TIMESTAMP_INFORMATION, bytes(4))

    def answer(secret):
        signature = tlv(HMAC, tag(secret.encode(), bytes(4) + question))
        return ask(net, probe() + question + signature).payload[44:52]

    right, wrong = answer(OLD), answer(NEW)
    assert right[0] == 0
    assert all(right[4:])
    assert wrong[0] & I_FLAG
    assert wrong[1:] == question[1:]
    wait_for(partial(counters, net["r2"]), {"refused": {"tlvsUnauthenticated": 1}})


def test_a_source_outside_responder_allow_gets_no_reply_and_is_counted(net):
    reflect(net, f"{PM} responder allow {R1}/32")
    assert not ask(net, probe(), seconds=0.5)
    wait_for(partial(counters, net["r2"]), {"replied": 0, "refused": {"notAllowed": 1}})

    configure(net["r1"], *QUICK_PROFILE, f"{PM} session allowed destination {R2}")
    wait_for(partial(net["r1"].session, "allowed"), MEASURED)


def test_a_return_address_needs_an_allow_line_for_itself_and_for_the_source(net):
    r2, third_party = net["r2"], net["r1"].capture("r1-r2")
    source, address = (f"{PM} responder allow {host}/32" for host in (TESTER, R1))

    def ask_as(ssid, seconds=5):
        way_back = tlv(RETURN_PATH, tlv(RETURN_ADDRESS, socket.inet_aton(R1)))
        return ask(net, probe(ssid) + way_back, seconds)

    def allow(*lines):
        configure(r2, *lines)
        count = sum(line in r2.srpm_lines() for line in (source, address))
        wait_for(lambda: len(r2.show("responder")["responder"]["allow"]), count)

    reflect(net)
    assert ask_as(1).payload[44] == U_FLAG
    allow(source)
    assert ask_as(2).payload[44] == U_FLAG
    allow(f"no {source}", address)
    assert not ask_as(3, seconds=0.3)
    allow(source)
    assert not ask_as(4, seconds=0.3)

    wait_for(partial(counters, r2), {"refused": {"returnPathNotAllowed": 2, "notAllowed": 1}})
    frames = third_party.decode("udp && !icmp", "udp.payload")
    assert [int(frame["udp.payload"][0][28:32], 16) for frame in frames] == [4]


def test_a_refused_return_address_is_the_senders_reason(net):
    reflect(net, f"{PM} responder allow {R1}/32")
    third_party = net["tester"].capture("edge")
    configure(net["r1"], *QUICK_PROFILE, f"{PM} session s destination {R2} return-address {TESTER}")
    wait_for(partial(net["r1"].session, "s"), {**MEASURED, "reason": contains("responder allow")})
    assert counters(net["r2"])["refused"]["returnPathNotAllowed"] > 0
    assert not third_party.decode("udp", "ip.dst")
