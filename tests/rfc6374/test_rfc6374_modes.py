"""Each RFC 6374 mode, and each way back, measures the delay and loss that netem adds."""

from functools import partial

import pytest

from lab import (
    PM,
    QUICK_PROFILE,
    Link,
    Topology,
    between,
    contains,
    holds,
    link_delay,
    measure,
    near,
    settles,
    wait_for,
)

DETOUR, REVERSE_BINDING_SID, PSID = 900, 1300, 14001


def policy(color, endpoint, label, binding_sid):
    return f"""
segment-routing
 traffic-eng
  segment-list only
   index 10 mpls label {label}
  exit
  policy color {color} endpoint {endpoint}
   binding-sid {binding_sid}
   candidate-path preference 100 name only explicit segment-list only
  exit
 exit
exit"""


# The IGP's way takes 10 ms. Only r3's label DETOUR leads back over the link of 25 ms.
TOPOLOGY = Topology(
    Link("r1", "r2", delay_ms=4),
    Link("r2", "r3", delay_ms=6),
    Link("r1", "r3", delay_ms=25, metric=None),
    Link("r1", "r2", name="unnumbered", delay_ms=7, ipv4=None, metric=None),
    config={
        "r1": policy(10, "192.0.2.3", 16003, 1100),
        "r3": f"mpls lsp {DETOUR} 10.0.3.1 implicit-null"
        + policy(20, "192.0.2.1", DETOUR, REVERSE_BINDING_SID),
    },
)

PROFILE = f"{PM} profile default"
RESPONDER = f"{PM} responder rfc6374"
ALLOW_R1 = f"{PM} responder allow 192.0.2.1/32"
PSID_LINE = f"{PM} psid {PSID} headend 192.0.2.1 color 10 endpoint 192.0.2.3"
POLICY = "policy color 10 endpoint 192.0.2.3"
TO_R3 = "session s destination 192.0.2.3"


def probe(net, line, *settings):
    """Starts r1's only session, and returns what observes it."""
    settings = [f"{PROFILE} {setting}" for setting in ("protocol rfc6374", *settings)]
    net["r1"].configure(*QUICK_PROFILE, *settings, f"{PM} {line}")
    return lambda: next(iter(net["r1"].show("sessions")["sessions"]), None)


def delays(two_way=None, forward=None, backward=None):
    """A working session with these delays in milliseconds, and no others."""
    given = {"twoWay": two_way, "forward": forward, "backward": backward}
    delay = {
        key: ms and dict.fromkeys(("minUs", "avgUs"), near(ms * 1000)) for key, ms in given.items()
    }
    return {"state": "active", "reason": None, "delay": delay}


def test_a_link_is_measured_and_advertised(net):
    measure(net, "r1-r2", profile=("protocol rfc6374",))
    expected = {**delays(8, 4, 4), "protocol": "rfc6374", "timestamps": "kernel"}
    session = partial(net["r1"].session, "link-r1-r2")
    settles(
        lambda: {"session": session(), "flooded": net.flooded("r1", "r1-r2", seen_by="r3")},
        {"session": expected, "flooded": link_delay(4000)},
    )


@pytest.mark.parametrize(
    ("mode", "expected"), [("two-way", delays(14, 7, 7)), ("one-way", delays(forward=7))]
)
def test_a_link_with_only_link_local_addresses_is_measured(net, mode, expected):
    measure(net, "unnumbered", profile=("protocol rfc6374", f"mode {mode}"))
    settles(partial(net["r1"].session, "link-unnumbered"), expected)


def test_one_way_mode_gives_the_forward_delay_alone(net):
    net.impair("r2-r3", towards="r2", delay_ms=30)
    net["r3"].configure(RESPONDER)
    settles(probe(net, POLICY, "mode one-way"), delays(forward=10))


@pytest.mark.parametrize(
    "setting", ["timestamp-format ptp", "timestamp-format ntp", "rfc6374 message delay"]
)
def test_the_response_comes_back_on_the_prefix_sid(net, setting):
    net.impair("r2-r3", towards="r2", delay_ms=14)
    net["r3"].configure(RESPONDER)
    settles(probe(net, POLICY, setting), delays(28, 10, 18))


@pytest.mark.parametrize("mode", ["two-way", "one-way"])
def test_ipv6_ends_are_measured(net, mode):
    net["r3"].configure(RESPONDER)
    session = probe(net, "session s destination 2001:db8::3 labels 16103", f"mode {mode}")
    expected = delays(20, 10, 10) if mode == "two-way" else delays(forward=10)
    settles(session, {**expected, "source": "2001:db8::1"})


@pytest.mark.parametrize("label", [DETOUR, REVERSE_BINDING_SID], ids=["stack", "binding-sid"])
def test_the_response_takes_the_return_path_tlv(net, label):
    net["r3"].configure(RESPONDER, ALLOW_R1)
    settles(probe(net, f"{POLICY} return-labels {label}"), delays(35, 10, 25))


def test_the_response_takes_the_reverse_policy_of_the_psid(net):
    net["r3"].configure(RESPONDER, PSID_LINE)
    net["r1"].configure(PSID_LINE)
    session = probe(net, POLICY)
    wait_for(session, delays(20, 10, 10))

    net["r3"].configure(f"{PSID_LINE} reverse-color 20")
    settles(session, delays(35, 10, 25))


def test_without_a_prefix_sid_the_response_comes_over_udp_and_the_session_says_so(net):
    net["r3"].configure(RESPONDER)
    session = probe(net, f"{TO_R3} source 10.0.1.1 labels 16003")
    settles(session, {**delays(forward=10), "reason": contains("over UDP")})


def test_an_empty_stack_reaches_the_neighbour(net):
    net["r2"].configure(RESPONDER)
    settles(probe(net, "session s destination 192.0.2.2 labels 16002"), delays(8, 4, 4))


@pytest.mark.parametrize(
    ("way_back", "round_trip"), [("", 20), (f"return-labels {DETOUR}", 35)], ids=["sid", "labels"]
)
def test_loopback_mode_needs_no_responder(net, way_back, round_trip):
    settles(probe(net, f"{POLICY} {way_back}", "mode loopback"), delays(round_trip))


def test_loopback_mode_measures_a_link(net):
    settles(probe(net, "interface r1-r2", "mode loopback"), delays(8))


@pytest.mark.parametrize(
    ("towards", "lossy", "clean", "message"),
    [("r3", "forward", "backward", "combined"), ("r2", "backward", "forward", "loss")],
)
def test_inferred_loss_is_told_by_direction(net, towards, lossy, clean, message):
    net["r3"].configure(RESPONDER)
    settings = "interval 20", "window 2", "timeout 500", f"rfc6374 message {message}"
    session = probe(net, POLICY, *settings)
    wait_for(session, {"state": "active", "received": between(5, 1e6)})

    net.impair("r2-r3", towards=towards, loss_percent=25)
    share = {"percent": between(17, 33)}
    wait_for(session, {"loss": {"roundTrip": share, lossy: share, clean: {"lost": 0}}})


def test_a_path_to_the_wrong_router_is_the_reason(net):
    net["r3"].configure(RESPONDER)
    session = probe(net, "session s destination 192.0.2.2 labels 16003")
    failed = wait_for(session, {"state": "failed", "reason": contains("0x15"), "delay": None})
    assert "ends at another router" in failed["reason"]


def test_a_return_path_needs_an_allow_line(net):
    net["r3"].configure(RESPONDER)
    session = probe(net, f"{POLICY} return-labels {DETOUR}")
    wait_for(session, {"reason": contains("0x19"), "delay": None})

    net["r3"].configure(ALLOW_R1)
    wait_for(session, delays(35, 10, 25))


def test_only_allowed_sources_are_answered(net):
    r3 = net["r3"]
    r3.configure(RESPONDER, f"{PM} responder allow 192.0.2.2/32")
    session = probe(net, POLICY)
    refused = {"refused": {"notAllowed": between(10, 1e6)}}
    wait_for(lambda: r3.show("responder")["responder"]["rfc6374"], refused)
    wait_for(session, {"received": 0, "reason": contains("responder allow")})

    r3.configure(ALLOW_R1)
    wait_for(session, delays(20, 10, 10))


def test_a_missing_responder_is_the_reason(net):
    wait_for(probe(net, POLICY), {"state": "failed", "reason": contains("responder rfc6374")})


def test_a_probe_under_a_label_that_the_responder_does_not_hold_gets_no_success(net):
    r3 = net["r3"]
    r3.configure(RESPONDER)
    session = probe(net, f"{TO_R3} labels 16003/{PSID}")
    wait_for(lambda: r3.show("responder")["responder"], {"unknownLabel": between(10, 1e6)})
    holds(session, {"received": 0, "delay": None}, seconds=1)

    r3.configure(PSID_LINE)
    wait_for(session, delays(20, 10, 10))
