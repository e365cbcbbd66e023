"""A bond's members are measured one by one, and the bundle's value follows from theirs."""

import socket
import struct
import time
from functools import partial

import pytest

from lab import PM, Link, Topology, between, contains, measure, near, settles, wait_for
from lab.stamp import at_least, configure, counters, profile, wait_for_port


def bond(name, mode, **options):
    members = {f"{name}-fast": 2, f"{name}-slow": 8}
    return Link("r1", "r2", name=name, members=members, bond_mode=mode, **options)


TOPOLOGY = Topology(
    bond("xor", "balance-xor"),
    bond("lacp", "802.3ad", metric=None, ipv4=None, ipv6=127),
    bond("backup", "active-backup", metric=None),
)

NTP_EPOCH = 2_208_988_800
BONDS = ("xor", "lacp", "backup")
FAST, SLOW, MEAN = near(2000, 30), near(8000), near(5000)
PROTOCOLS = pytest.mark.parametrize("protocol", ["stamp", "rfc6374"])


def members(router, bundle):
    listed = router.measured_interface(bundle).get("members", [])
    return {member["interface"].removeprefix(f"{bundle}-"): member for member in listed}


def member_session(router, bundle, member):
    return router.session(f"member-{bundle}-{bundle}-{member}")


def valued(delay, **more):
    values = {"delayUs": delay, "lossPercent": 0}
    return {"measured": values, "advertised": values, **more}


def wait_for_bundle(router, bundle, delay, *sources, **more):
    pattern = valued(delay, derivedFrom=[f"{bundle}-{source}" for source in sources], **more)
    return wait_for(partial(router.measured_interface, bundle), pattern)


def index_of(router, interface):
    return router.call(socket.if_nametoindex, interface)


def has_withdrawn(router, session):
    since_active = router.log("pathd").rpartition(f"{session}: active")[2]
    return f"{session}: advertising nothing" in since_active


@PROTOCOLS
def test_each_member_has_its_own_value_in_every_kind_of_bond(net, protocol):
    measure(net, *BONDS, profile=(f"protocol {protocol}",))
    for router in net.routers:
        for bundle in BONDS:
            wait_for(
                partial(members, router, bundle),
                {
                    "fast": valued(FAST, state="active", standby=False),
                    "slow": valued(SLOW, state="active", standby=bundle == "backup"),
                },
            )
            session = member_session(router, bundle, "slow")
            assert (session["type"], session["protocol"]) == ("member", protocol)
            assert (session["interface"], session["bundle"]) == (f"{bundle}-slow", bundle)
            assert session["timestamps"] == "kernel"
            assert "duplicate" not in session.get("discarded", {})
            assert "duplicate" not in router.session(f"link-{bundle}").get("discarded", {})
        wait_for_bundle(router, "xor", MEAN, "fast", "slow", state="active")
        wait_for_bundle(router, "lacp", MEAN, "fast", "slow", state="active")
        wait_for_bundle(router, "backup", FAST, "fast", state="active")
    settles(
        lambda: net.flooded("r1", "xor", seen_by="r2"),
        {"delayUs": MEAN, "minDelayUs": FAST, "maxDelayUs": between(8000, 20_000)},
    )
    text = net["r1"].vtysh(f"show {PM} interfaces")
    assert "\n  Derived from xor-fast, xor-slow\n" in text
    assert "\n  Member backup-slow, carrying no data: active\n" in text


def test_members_are_followed_as_they_leave_join_and_go_down(net):
    r1 = net["r1"]
    measure(net, "xor")
    wait_for_bundle(r1, "xor", MEAN, "fast", "slow")

    r1.run("ip link set xor-slow nomaster")
    try:
        wait_for_bundle(r1, "xor", FAST, "fast")
        assert member_session(r1, "xor", "slow") is None
    finally:
        r1.run("ip link set xor-slow master xor")
    wait_for_bundle(r1, "xor", MEAN, "fast", "slow")

    r1.run("ip link set xor-fast down", undo="ip link set xor-fast up")
    wait_for_bundle(r1, "xor", SLOW, "slow")
    down = {"state": "idle", "reason": "interface xor-fast is down", "advertised": {}}
    wait_for(partial(members, r1, "xor"), {"fast": down})
    r1.run("ip link set xor-fast up")
    wait_for_bundle(r1, "xor", MEAN, "fast", "slow")


def test_the_bundle_outlives_the_member_that_its_own_probes_cross(net):
    r1 = net["r1"]
    measure(net, "xor")
    wait_for_bundle(r1, "xor", MEAN, "fast", "slow")
    own = wait_for(lambda: r1.session("link-xor").get("delay"))["twoWay"]["minUs"]
    cut, left, delay = ("fast", "slow", SLOW) if own < 10_000 else ("slow", "fast", FAST)

    net.impair(f"xor-{cut}", loss_percent=100)
    wait_for(partial(r1.session, "link-xor"), {"state": "failed"})
    r1.run("ip neighbor flush dev xor")
    wait_for(partial(r1.session, "link-xor"), {"stateSeconds": at_least(3)})
    wait_for_bundle(r1, "xor", delay, left, state="failed")
    failed = {"state": "failed", "reason": contains("no more replies"), "advertised": {}}
    wait_for(partial(members, r1, "xor"), {cut: failed})
    assert not has_withdrawn(r1, "link-xor")

    net.impair(f"xor-{left}", loss_percent=100)
    wait_for(partial(r1.measured_interface, "xor"), {"advertised": {}, "derivedFrom": None})
    wait_for(partial(has_withdrawn, r1, "link-xor"))


@PROTOCOLS
def test_a_reply_over_another_member_is_not_used(net, protocol):
    r1, r2 = net["r1"], net["r2"]
    r2.run("tc qdisc add dev xor-fast clsact", undo="tc qdisc del dev xor-fast clsact")
    r2.run("tc filter add dev xor-fast egress matchall action mirred egress redirect dev xor-slow")
    measure(net, "xor", profile=(f"protocol {protocol}",))
    strayed = {
        "reason": contains("do not keep to this member"),
        "received": 0,
        "discarded": {"wrongPath": at_least(5)},
    }
    wait_for(partial(member_session, r1, "xor", "fast"), strayed)


def test_the_bundle_follows_the_members_that_the_bond_uses(net):
    r1 = net["r1"]
    measure(net, "backup", "lacp")
    wait_for_bundle(r1, "backup", FAST, "fast")
    wait_for_bundle(r1, "lacp", MEAN, "fast", "slow")
    choose = "ip link set backup type bond active_slave backup-"
    for router in net.routers:
        router.run(f"{choose}slow", undo=f"{choose}fast")
    net.impair("lacp-fast", loss_percent=100)
    wait_for_bundle(r1, "backup", SLOW, "slow")
    wait_for(partial(members, r1, "backup"), {"fast": valued(FAST, standby=True)})
    wait_for(partial(members, r1, "lacp"), {"fast": {"standby": True}})
    wait_for_bundle(r1, "lacp", SLOW, "slow")


def test_a_responder_reflects_the_tlv_over_the_same_member(net):
    r1, r2 = net["r1"], net["r2"]
    configure(r2, f"{PM} responder stamp")
    wait_for_port(r2, 862)
    capture = r1.capture("backup-slow")
    configure(r1, *profile("default"), f"{PM} interface backup")
    ours, theirs = (index_of(router, "backup-slow") for router in (r1, r2))
    learnt = {"microSessionId": ours, "reflectorMicroSessionId": theirs, "received": at_least(5)}
    wait_for(partial(member_session, r1, "backup", "slow"), learnt)

    frames = capture.decode("udp.port == 862", "udp.dstport", "udp.payload", "eth.src")
    tlvs = {True: [], False: []}
    for frame in frames:
        payload = bytes.fromhex(frame["udp.payload"][0].replace(":", ""))
        tlvs[frame["udp.dstport"] == ["862"]].append(struct.unpack_from("!BBHHH", payload, 44))
    # RFC 9534, Figure 2: flags, type, length, and the sender's and the reflector's ID.
    assert (tlvs[True][0], tlvs[True][-1]) == ((0x80, 11, 4, ours, 0), (0x80, 11, 4, ours, theirs))
    assert set(tlvs[False]) == {(0, 11, 4, ours, theirs)}
    # A switch would send the bond's data to a standby member that used the bond's address.
    bonds = {router.interfaces["backup"].mac for router in net.routers}
    assert not bonds & {frame["eth.src"][0] for frame in frames}


def ask_for_members(address, reflector_ids):
    """Sends a probe with each ID, and returns the numbers of those answered up to the last."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.settimeout(30)
        for number, reflector_id in enumerate(reflector_ids):
            probe = struct.pack("!I10xH28xBBHHH", number, 1, 0x80, 11, 4, 1, reflector_id)
            sender.sendto(probe, (address, 862))
        answered = []
        while len(reflector_ids) - 1 not in answered:
            answered += struct.unpack_from("!I", sender.recv(100), 24)
        return answered


def test_a_probe_for_another_member_is_discarded(net):
    r1, r2 = net["r1"], net["r2"]
    configure(r2, f"{PM} responder stamp")
    wait_for_port(r2, 862)
    before = counters(r2)["refused"].get("wrongMember", 0)
    ids = [index_of(r2, "backup-fast"), index_of(r2, "backup-slow"), 0]
    assert r1.call(ask_for_members, r2.interfaces["backup"].ipv4, ids) == [0, 2]
    assert counters(r2)["refused"]["wrongMember"] == before + 1


def reflect_without_tlvs(count):
    """A reflector that knows no TLV, and returns them all with their U flags (RFC 8972 §4)."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as reflector:
        reflector.bind(("", 862))
        reflector.settimeout(30)
        for _ in range(count):
            probe, sender = reflector.recvfrom(1500)
            now = struct.pack("!Q", int((time.time() + NTP_EPOCH) * 2**32))
            reply = probe[:4] + now + probe[12:16] + now + probe[:14] + bytes(6) + probe[44:]
            reflector.sendto(reply, sender)


def test_a_peer_without_micro_sessions_leaves_the_bundle_its_own_probes(net):
    r1 = net["r1"]
    reflecting = net["r2"].submit(reflect_without_tlvs, 200)
    configure(r1, *profile("default"), f"{PM} interface backup")
    unsupported = {"reason": contains("does not support micro-sessions"), "received": 0}
    wait_for(partial(member_session, r1, "backup", "fast"), unsupported)
    own = {"advertised": {"delayUs": between(2000, 4000)}, "derivedFrom": None}
    wait_for(partial(r1.measured_interface, "backup"), own)
    reflecting.result()


def send_data(address, count):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for _ in range(count):
            sender.sendto(b"data", (address, 9))


@PROTOCOLS
def test_direct_loss_is_the_bundles_alone(net, protocol):
    r1 = net["r1"]
    measure(net, "xor", profile=(f"protocol {protocol}", "loss direct"))
    note = "no direct loss: data is counted for the bundle, not for each member"
    expected = {"state": "active", "notes": [note], "directLoss": None}
    wait_for(partial(member_session, r1, "xor", "fast"), expected)
    wait_for(partial(r1.session, "link-xor"), {"directLoss": {"forward": {"lost": 0}}})
    r1.call(send_data, net["r2"].interfaces["xor"].ipv4, 50)
    counted = {"directLoss": {"forward": {"received": at_least(50), "lost": 0}}}
    wait_for(partial(r1.session, "link-xor"), counted)
    wait_for(partial(r1.measured_interface, "xor"), {"advertised": {"delayUs": MEAN}})


def test_a_member_says_why_a_loopback_mode_leaves_it_idle(net):
    r1 = net["r1"]
    configure(r1, *profile("default", "mode loopback"), f"{PM} interface backup")
    idle = {"state": "idle", "reason": contains("use `mode two-way`")}
    wait_for(partial(r1.session, "member-backup-backup-fast"), idle)
