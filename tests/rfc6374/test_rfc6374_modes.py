"""Each RFC 6374 mode, and each way back, measures the delay and loss that netem adds."""

from functools import partial

import pytest

from lab import (
    PM,
    QUICK_PROFILE,
    Link,
    Topology,
    between,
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


def test_the_response_comes_back_on_the_prefix_sid(net):
    net.impair("r2-r3", towards="r2", delay_ms=14)
    net["r3"].configure(RESPONDER)
    settles(probe(net, POLICY, "rfc6374 message delay"), delays(28, 10, 18))


def test_ipv6_ends_are_measured_in_one_way_mode(net):
    net["r3"].configure(RESPONDER)
    session = probe(net, "session s destination 2001:db8::3 labels 16103", "mode one-way")
    settles(session, {**delays(forward=10), "source": "2001:db8::1"})


def test_the_response_takes_the_return_path_tlv(net):
    net["r3"].configure(RESPONDER, ALLOW_R1)
    settles(probe(net, f"{POLICY} return-labels {REVERSE_BINDING_SID}"), delays(35, 10, 25))


def test_the_response_takes_the_reverse_policy_of_the_psid(net):
    net["r3"].configure(RESPONDER, PSID_LINE)
    net["r1"].configure(PSID_LINE)
    session = probe(net, POLICY)
    wait_for(session, delays(20, 10, 10))

    net["r3"].configure(f"{PSID_LINE} reverse-color 20")
    settles(session, delays(35, 10, 25))


def test_loopback_mode_needs_no_responder(net):
    settles(probe(net, POLICY, "mode loopback"), delays(20))


def test_inferred_loss_is_told_by_direction(net):
    net["r3"].configure(RESPONDER)
    settings = "interval 20", "window 2", "timeout 500", "rfc6374 message combined"
    session = probe(net, POLICY, *settings)
    wait_for(session, {"state": "active", "received": between(5, 1e6)})

    net.impair("r2-r3", towards="r3", loss_percent=25)
    share = {"percent": between(17, 33)}
    wait_for(session, {"loss": {"roundTrip": share, "forward": share, "backward": {"lost": 0}}})
