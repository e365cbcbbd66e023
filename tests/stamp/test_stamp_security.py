"""Keys and `responder allow`: who is answered, and what is kept secret."""

import re
from functools import partial

import pytest

from agent import stamp
from agent.stamp import probe, signed_probe
from lab import PM, QUICK_PROFILE, Link, Topology, near, wait_for
from lab.stamp import at_least, clear_counters, configure, counters

TOPOLOGY = Topology(
    Link("r1", "r2", delay_ms=4),
    Link("r2", "tester", name="edge", delay_ms=1),
    hosts=("tester",),
    igp=None,
)

R1, R2, R2_TO_TESTER = "10.0.1.1", "10.0.1.2", "10.0.2.1"
OLD, NEW = "the-old-Secret;42", "the-new-$ecret#43"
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


def measure_with_keys(net):
    """The link by its profile's keys, and a session to r2's loopback by the responder's."""
    r1, r2 = net["r1"], net["r2"]
    far_end = r2.node.loopback
    r1.run(f"ip route add {far_end} via {R2}", undo=f"ip route del {far_end}")
    link = *QUICK_PROFILE, f"{PM} profile default {SIGNED}", f"{PM} interface r1-r2"
    reflect(net, f"{KEYS} key 1 secret {OLD}", f"{PM} responder stamp {SIGNED}", *link)
    configure(r1, f"{KEYS} key 1 secret {OLD}", *link, f"{PM} session routed destination {far_end}")
    ends = (r1, "link-r1-r2"), (r1, "routed"), (r2, "link-r1-r2")
    return [partial(router.session, name) for router, name in ends]


def test_keys_roll_over_without_losing_a_probe(net):
    routers = net["r1"], net["r2"]
    sessions = measure_with_keys(net)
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


def test_a_source_outside_responder_allow_gets_no_reply_and_is_counted(net):
    reflect(net, f"{PM} responder allow {R1}/32")
    assert not ask(net, probe(), seconds=0.5)
    wait_for(partial(counters, net["r2"]), {"replied": 0, "refused": {"notAllowed": 1}})

    configure(net["r1"], *QUICK_PROFILE, f"{PM} session allowed destination {R2}")
    wait_for(partial(net["r1"].session, "allowed"), MEASURED)
