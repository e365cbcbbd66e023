"""Replies that are forged, replayed or come by the wrong link move no result.

Only the way back is slow, so a forger at the far end, with a second link, is there first.
"""

import socket
import struct
import time
from functools import partial

import pytest

from agent import frames
from agent.stamp import Reflector, ntp, tag
from lab import PM, QUICK_PROFILE, Link, Topology, near, wait_for
from lab.stamp import at_least, clear_counters, configure

TOPOLOGY = Topology(Link("r1", "r2", name="measured"), Link("r1", "r2", name="shortcut"), igp=None)

KEY = "the-Secret;42"
FAR_END = "10.0.1.2"
PORT = (862).to_bytes(2)
DELAY_US, FORGERIES = 20_000, 20


def race(forge, mac):
    """`forge` makes a reply from a probe and the last true reply."""
    station = "shortcut", frames.IPV4, 0, 0, bytes.fromhex(mac.replace(":", ""))
    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as tap:
        tap.bind(("measured", 3))
        tap.settimeout(10)
        sent, last_reply = 0, None
        while sent < FORGERIES:
            packet, (_, kind, *_) = tap.recvfrom(2000)
            if kind != frames.IPV4 or packet[9] != socket.IPPROTO_UDP:
                continue
            if packet[20:22] == PORT:
                last_reply = packet[28:]
            elif packet[22:24] == PORT and last_reply:
                sender = socket.inet_ntoa(packet[12:16]), int.from_bytes(packet[20:22])
                reply = forge(packet[28:], last_reply)
                tap.sendto(frames.datagram((FAR_END, 862), sender, reply, 0, 255), station)
                sent += 1


def unsigned(probe, _):
    return Reflector(862).reply(probe, time.time_ns(), 0)


def signed_with(key, probe, _):
    """RFC 8972, Figure 4."""
    now = ntp(time.time_ns())
    fields = probe[:4], now, 1, probe[26:28], now, probe[:4], probe[16:26], 255
    text = struct.pack("!4s12xQH2s4xQ8x4s12x10s6xB15x", *fields)
    return text + tag(key.encode(), text)


def replayed(_, last_reply):
    return last_reply


def replayed_as_the_next(probe, last_reply):
    return last_reply[:48] + probe[:4] + last_reply[52:64] + probe[16:26] + last_reply[74:]


def start(net, name, *lines):
    net.impair("measured", towards="r1", delay_ms=DELAY_US / 1000)
    configure(net["r1"], *QUICK_PROFILE, f"{PM} profile default interval 100", *lines)
    session = partial(net["r1"].session, name)
    wait_for(session, {"delay": bool})
    clear_counters(net["r1"])
    return session


def attack(net, forge):
    net["r2"].call(race, forge, net["r1"].interfaces["shortcut"].mac)


def shortest_us(net, name):
    """The upper bound of the histogram's first bucket that has a sample."""
    return min(it["upToUs"] for it in net["r1"].show(f"history {name}")["histogram"] if it["count"])


@pytest.fixture
def signed_session(net):
    key, signed = f"{PM} key-chain core key 1 secret {KEY}", "authentication key-chain core"
    configure(net["r2"], key, f"{PM} responder stamp", f"{PM} responder stamp {signed}")
    lines = key, f"{PM} profile default {signed}", f"{PM} session s destination {FAR_END}"
    return start(net, "s", *lines)


def test_only_the_key_can_move_an_authenticated_session(net, signed_session):
    for forge in partial(signed_with, "another"), replayed_as_the_next, replayed:
        attack(net, forge)
    refused = {"unauthenticated": 2 * FORGERIES, "duplicate": at_least(FORGERIES / 2)}
    unmoved = {"delay": {"twoWay": {"minUs": near(DELAY_US)}}, "loss": {"roundTrip": {"lost": 0}}}
    wait_for(signed_session, {"state": "active", "discarded": refused, **unmoved})
    assert shortest_us(net, "s") > DELAY_US

    def forged_with_the_key():
        attack(net, partial(signed_with, KEY))
        return shortest_us(net, "s")

    wait_for(forged_with_the_key, lambda shortest: shortest <= DELAY_US)


def test_a_reply_by_another_interface_cannot_move_a_link(net):
    configure(net["r2"], f"{PM} responder stamp", f"{PM} responder user-space")
    session = start(net, "link-measured", f"{PM} interface measured")
    attack(net, unsigned)
    refused = {"discarded": {"wrongPath": FORGERIES}, "loss": {"roundTrip": {"lost": 0}}}
    wait_for(session, {"state": "active", **refused})
    assert shortest_us(net, "link-measured") > DELAY_US
