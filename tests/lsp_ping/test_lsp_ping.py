"""`ping mpls` as an operator uses it: the PSIDs of both directions, and the command itself."""

import re
from functools import partial
from pathlib import Path

import pytest

from lab import PM, Link, Topology, contains, wait_for
from lab.pinging import TSHARK_OBJECTS, answer_pings, ping, responder, wait_for_path
from lab.policies import Policy

TOPOLOGY = Topology(Link("r1", "r2", delay_ms=2), Link("r2", "r3"))

R3, R3_IPV6 = "192.0.2.3", "2001:db8::3"
SOUND_REQUESTS = f"mpls_echo.msg_type == 1 && udp.checksum.status == 1 && !({TSHARK_OBJECTS})"
SOUND_REPLIES = f"mpls_echo.msg_type == 2 && !({TSHARK_OBJECTS})"
FEC_TYPE = "mpls_echo.tlv.fec.type"
PING_R3 = f"ping mpls prefix {R3}/32"
CTRL_C = "\x03"

each_family = pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])


@pytest.fixture(autouse=True)
def responders(net):
    answer_pings(net["r2"], net["r3"])


def give_psid(policy, label, options=""):
    policy.give_psid(label, options)
    wait_for_path(policy, label)


def pinger(policy, options="", count=1):
    return partial(ping, policy.headend, f"policy {policy.key} {options}", count)


def there_and_back(net, ipv6=False):
    r1, r3 = net["r1"], net["r3"]
    there = Policy(r1, r3, {100: [16003 + 100 * ipv6]}, ipv6=ipv6)
    back = Policy(r3, r1, {100: [16001 + 100 * ipv6]}, color=2, ipv6=ipv6)
    give_psid(back, 14002)
    give_psid(there, 14001, "reverse-color 2")
    return there, back


@each_family
def test_the_fec_follows_the_level_and_family_of_the_psid(net, ipv6):
    r1, sid = net["r1"], 16103 if ipv6 else 16003
    policy = Policy(r1, net["r3"], {100: [sid - 1, sid]}, ipv6=ipv6)
    wire = r1.capture("r1-r2")
    levels = {14001: "", 14002: "preference 100", 14003: "preference 100 segment-list-id 7"}
    for label, level in levels.items():
        give_psid(policy, label, level)
        result = pinger(policy)()
        assert (result["success"], result["answers"]) == (True, [(policy.address, 3)])

    # RFC 9884 §3.1 to §3.6.
    types, lengths = ((52, 53, 54), (36, 64, 68)) if ipv6 else ((49, 50, 51), (12, 40, 44))
    assert wire.decode(SOUND_REQUESTS, "mpls.label", FEC_TYPE, "mpls_echo.tlv.fec.len") == [
        {
            "mpls.label": [str(sid), str(label)],
            FEC_TYPE: [str(kind)],
            "mpls_echo.tlv.fec.len": [str(length)],
        }
        for label, kind, length in zip(levels, types, lengths, strict=True)
    ]
    replies = wire.decode(SOUND_REPLIES, "mpls_echo.return_code")
    assert replies == [{"mpls_echo.return_code": ["3"]}] * 3


def test_swapped_psids_are_caught_while_their_data_still_arrives(net):
    r1, r3 = net["r1"], net["r3"]
    first, second = policies = [Policy(r1, r3, {100: [16003]}, color=color) for color in (1, 2)]
    for policy, label in (first, 14001), (second, 14002):
        give_psid(policy, label)
        wait_for(policy.bound_labels, [16003, label])
        assert pinger(policy)()["success"]

    r3.configure(
        *(f"no {PM} psid {label}" for label in (14001, 14002)),
        first.psid_line(14002),
        second.psid_line(14001),
    )
    wait_for(lambda: first.psid(r3, 14002), {"state": "installed"})
    wait_for(lambda: second.psid(r3, 14001), {"state": "installed"})
    r3.vtysh(f"clear {PM} counters")
    for policy in policies:
        data = policy.data()
        sending = data.start(500, rate=500)
        result = pinger(policy, count=3)()
        assert (result["success"], result["answers"]) == (False, [(R3, 10)] * 3)
        sending.result()
        wait_for(data.received, 500)
    assert responder(r3)["mismatches"] == {"color": 6}
    assert "Return codes: 6 with code 10\n" in r3.vtysh(f"show {PM} responder")
    wait_for(lambda: r3.log("pathd"), contains("the color differs"))


@each_family
def test_one_ping_checks_both_directions(net, ipv6):
    there, _ = there_and_back(net, ipv6)
    wire = net["r1"].capture("r1-r2")
    for way in "fec", "reply-path":
        result = pinger(there, f"reverse {way}")()
        assert (result["success"], result["answers"]) == (True, [(there.address, 3)])
        assert result["replies"][0]["reversePathValid"] is True

    replies = wire.decode(SOUND_REPLIES, "mpls.label", "mpls_echo.tlv.type")
    assert [reply["mpls.label"] for reply in replies] == [["14002"]] * 2
    assert [reply["mpls_echo.tlv.type"] for reply in replies] == [["16"], ["21"]]
    assert wire.decode(f"mpls-echo && ({TSHARK_OBJECTS})", "_ws.expert.message") == []


def test_pings_are_not_counted_as_the_policys_data(net):
    there, back = there_and_back(net)
    for policy, label in (there, 14001), (back, 14002):
        wait_for(policy.bound_labels, contains(label))
        wait_for(partial(policy.psid, policy.headend, label), {"sent": {"packets": 0}})
    assert pinger(there, "reverse fec", count=20)()["received"] == 20
    for policy, label in (there, 14001), (back, 14002):
        data = policy.data()
        data.send(7)
        wait_for(data.received, 7)
        wait_for(partial(policy.psid, policy.headend, label), {"sent": {"packets": 7}})
        wait_for(partial(policy.psid, policy.endpoint, label), {"received": {"packets": 7}})


def test_size_traffic_class_source_and_reply_mode_are_on_the_wire(net):
    r1 = net["r1"]
    wire = r1.capture("r1-r2")
    assert ping(r1, f"prefix {R3}/32 size 1400 traffic-class 5 source 10.0.1.1")["success"]
    assert ping(r1, f"prefix {R3_IPV6}/128 size 300 reply-mode router-alert")["success"]
    assert ping(r1, f"prefix {R3}/32 reply-mode none") == {
        "sent": 1,
        "received": 0,
        "success": True,
        "replies": [],
        "answers": [],
    }

    fields = "mpls.exp", "ip.src", "ip.len", "ip.ttl", "ipv6.plen", "mpls_echo.reply_mode"
    ipv4, ipv6, silent = (
        [frame.get(field, [None])[0] for field in fields]
        for frame in wire.decode(SOUND_REQUESTS, *fields)
    )
    assert ipv4 == ["5", "10.0.1.1", "1400", "1", None, "2"]
    assert ipv6 == ["0", None, None, None, "260", "3"]
    assert silent[-1] == "1"
    assert wire.decode(SOUND_REPLIES, "ip.dst", "ip.dsfield.dscp", "ipv6.dst") == [
        {"ip.dst": ["10.0.1.1"], "ip.dsfield.dscp": ["40"]},
        {"ipv6.dst": ["2001:db8::1"]},
    ]


def test_the_first_request_waits_for_a_slow_next_hop_to_be_resolved(net):
    r1 = net["r1"]
    net.impair("r1-r2", delay_ms=150)
    r1.run("ip neighbour flush dev r1-r2")
    assert ping(r1, f"prefix {R3}/32 timeout 30000")["answers"] == [(R3, 3)]


@pytest.mark.parametrize("program", ["vtysh", "srpm"])
def test_the_text_and_the_exit_status_tell_the_outcome(net, program):
    r1 = net["r1"]

    def run(line):
        result = r1.attempt(r1.vtysh_command(line) if program == "vtysh" else f"srpm -N r1 {line}")
        text = re.sub(r"[\d./]+ ms", "… ms", result.stdout + result.stderr)
        return result.returncode, text.splitlines()

    assert run(f"{PING_R3} count 2 interval 10") == (
        0,
        [
            "LSP Ping of prefix 192.0.2.3/32, from 192.0.2.1",
            "Labels 16003; FEC: prefix 192.0.2.3/32",
            "seq 1 from 192.0.2.3: egress for the FEC (code 3/1), … ms",
            "seq 2 from 192.0.2.3: egress for the FEC (code 3/1), … ms",
            "2 sent, 2 received, 0 with a fault",
            "Round trip min/avg/max … ms",
        ],
    )
    net["r3"].configure(f"no {PM} responder lsp-ping")
    wait_for(lambda: responder(net["r3"]), {"enabled": False})
    status, lines = run(f"{PING_R3} count 1 timeout 100")
    assert (status, lines[2:]) == (1, ["seq 1: no reply", "1 sent, 0 received, 0 with a fault"])

    for words, cause in {
        f"policy color 9 endpoint {R3}": "pathd has no policy with color 9",
        "prefix 192.0.2.9/32": "a Prefix SID for 192.0.2.9/32",
        "adjacency 16003": "no Adjacency SID",
        "labels 17000": "label 17000 has no route",
        "labels 16003 source 192.0.2.9": "not a routable address of this router",
    }.items():
        status, [line] = run(f"ping mpls {words}")
        assert (status, cause in line) == (1, True), line


def test_a_ping_prints_as_it_goes_holds_up_nothing_and_ends_on_ctrl_c(net):
    r1 = net["r1"]
    endless, first_reply = f"{PING_R3} count 2 interval 3600000", f"seq 1 from {R3}"
    vtysh, srpm = r1.terminal(r1.vtysh_command()), r1.terminal(f"srpm -N r1 {endless}")
    vtysh.type("", until="r1# ")
    vtysh.type(f"{endless}\n", until=first_reply)
    srpm.type("", until=first_reply)

    policy = Policy(r1, net["r3"], {100: [16003]})
    wait_for_path(policy)
    shown = r1.vtysh("show sr-te policy", f"ping mpls policy {policy.key} count 1")
    assert "Active" in shown
    assert "1 sent, 1 received" in shown

    assert "1 sent, 1 received" in srpm.type(CTRL_C, until="Round trip")
    assert "1 sent, 1 received" in vtysh.type(CTRL_C, until="r1# ")
    vtysh.type(f"{PING_R3} count 1\n", until="1 sent, 1 received")


def test_frrs_own_ping_and_traceroute_still_start_the_systems_programs(net):
    r1 = net["r1"]
    # The lab need not have these programs. Each stand-in prints how it was called.
    for program in "ping", "ping6", "traceroute", "traceroute6":
        path = Path("/run/srpm/bin", program)
        r1.write(path, f'#!/bin/sh\necho "{program} $*"\n')
        r1.call(path.chmod, 0o755)
        r1.at_end(partial(r1.call, path.unlink))
    calls = {
        f"ping {R3}": f"ping {R3}",
        f"ping ip {R3}": f"ping {R3}",
        f"ping ipv6 {R3_IPV6}": f"ping6 {R3_IPV6}",
        "ping mpls-router": "ping mpls-router",
        f"traceroute {R3}": f"traceroute {R3}",
        f"traceroute ipv6 {R3_IPV6}": f"traceroute6 {R3_IPV6}",
    }
    assert r1.vtysh(*calls).splitlines() == list(calls.values())


def test_nothing_is_answered_under_labels_that_the_interface_drops(net):
    r3 = net["r3"]
    policy = Policy(net["r1"], r3, {100: [16003]})
    give_psid(policy, 14001)
    policy.measure()
    wait_for(policy.session, {"state": "active", "psidState": "answered"})
    setting = "sysctl -w net.mpls.conf.r2-r3.input="
    r3.run(f"{setting}0", undo=f"{setting}1")
    # Without its PSID the data arrives unlabelled, and so goes on.
    wait_for(policy.bound_labels, [16003])
    assert pinger(policy)()["received"] == 0
    r3.restart("pathd")
    answer_pings(r3)
    r3.configure(policy.psid_line(14001))
    wait_for(lambda: policy.psid(r3, 14001), {"state": "installed"})
    assert pinger(policy)()["received"] == 0
    assert r3.show("responder")["responder"]["unknownLabel"] > 0
    r3.run(f"{setting}1")
    wait_for(pinger(policy), {"success": True})


def test_nothing_is_answered_under_a_second_label_that_the_loopback_drops(net):
    r3 = net["r3"]
    for label in 1001, 1002:
        r3.run(f"ip -M route add {label} dev lo", undo=f"ip -M route del {label}")
    one, two = (partial(ping, net["r1"], f"labels 16003/{it}") for it in ("1001", "1001/1002"))
    wait_for(two, {"success": True})
    r3.run("sysctl -w net.mpls.conf.lo.input=0", undo="sysctl -w net.mpls.conf.lo.input=1")
    wait_for(two, {"received": 0})
    assert one()["success"]


def test_partial_loss_exits_with_1_only_under_max_loss(net):
    r1 = net["r1"]
    wait_for(partial(ping, r1, f"prefix {R3}/32 max-loss 0"), {"success": True})
    net.impair("r2-r3", towards="r3", loss_percent=30)
    line = f"{PING_R3} count 60 interval 10 timeout 500"
    assert r1.attempt(r1.vtysh_command(line)).returncode == 0
    strict = f"{line} max-loss 0"
    for command in r1.vtysh_command(strict), f"srpm -N r1 {strict}":
        result = r1.attempt(command)
        assert (result.returncode, "more than max-loss 0 %" in result.stdout) == (1, True), result
