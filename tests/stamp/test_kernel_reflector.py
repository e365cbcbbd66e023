"""The reflector in tc: the answers and the rules of user space, beside other programs."""

import json
import random
import signal
import struct
import time
from functools import partial
from itertools import chain, islice

import pytest

from agent import frames
from agent.frames import IPV4, IPV6, MPLS, checksum, datagram
from agent.stamp import Z_FLAG, probe, tlv
from lab import PM, Link, Topology, census, contains, wait_for
from lab.stamp import clear_counters, configure, counters, wait_for_port

# The older verifier is the stricter one, and the other modules try the newest.
pytestmark = pytest.mark.stock_guest

TOPOLOGY = Topology(
    Link("r1", "tester", name="edge", ipv6=64),
    Link("r1", "tester", name="detour"),
    hosts=("tester",),
    igp=None,
)

R1, TESTER = "10.0.1.1", "10.0.1.2"
R1_V6, TESTER_V6 = "2001:db8:1::1", "2001:db8:1::2"
PADDING, LOCATION, TIMESTAMP_INFORMATION, CLASS_OF_SERVICE = 1, 2, 3, 4
FOLLOW_UP, DESTINATION_NODE, RETURN_PATH = 7, 9, 10
OWN_LABEL, RETURN_LABEL, GAL = 1000, 1001, 13
USER_SPACE = f"{PM} responder user-space"

FOLLOW_UP_TLV = tlv(FOLLOW_UP, bytes(16))
SAME_LINK = tlv(RETURN_PATH, tlv(1, (1).to_bytes(4)))
UNDER_A_LABEL = tlv(RETURN_PATH, tlv(3, (RETURN_LABEL << 12 | 0x1FF).to_bytes(4)))


def stack(*labels):
    return b"".join(
        (label << 12 | (nth == len(labels)) << 8 | 255).to_bytes(4)
        for nth, label in enumerate(labels, 1)
    )


def request(number, tlvs=b"", port=4000, ipv6=False, labels=(), source=None, estimate=1):
    near, far = (TESTER_V6, R1_V6) if ipv6 else (TESTER, R1)
    payload = number.to_bytes(4) + probe(error_estimate=estimate)[4:] + tlvs
    packet = datagram((source or near, port), (far, 862), payload, dscp=26, ttl=200)
    return (MPLS, stack(*labels) + packet) if labels else (IPV6 if ipv6 else IPV4, packet)


def dissect(reply):
    """The labels, the IP header, and the UDP datagram."""
    kind, data = reply
    depth = next(end for end in range(4, 99, 4) if data[end - 2] & 1) if kind == MPLS else 0
    packet = data[depth:]
    length = 20 if packet[0] >> 4 == 4 else 40
    udp = packet[length:]
    return data[:depth], packet[:length], udp[: int.from_bytes(udp[4:6])]


def number_of(reply):
    return int.from_bytes(dissect(reply)[2][8:12])


def has_valid_checksums(reply):
    _, header, udp = dissect(reply)
    addresses = header[12:] if len(header) == 20 else header[8:]
    sums = [checksum(addresses + struct.pack("!HH", 17, len(udp)) + udp)]
    return all(total == 0xFFFF for total in sums + [checksum(header)] * (len(header) == 20))


def timeless(reply):
    """All that does not follow from the time, or from the kernel's choice of identifiers."""
    if reply is None:
        return None
    labels, header, udp = dissect(reply)
    fields = header[:4] + header[8:10] + header[12:] if len(header) == 20 else header[4:]
    payload = bytearray(udp[8:])
    times = [4, 16, 28]
    at = 44
    while at + 4 <= len(payload):
        times += [at + 8] * (payload[at + 1] == FOLLOW_UP)
        at += 4 + int.from_bytes(payload[at + 2 : at + 4])
    for start in times:
        payload[start : start + 8] = bytes([any(payload[start : start + 8])] * 8)
    return labels.hex(), fields.hex(), header[1] >> 4, udp[:6].hex(), payload.hex()


class Tester:
    __test__ = False

    def __init__(self, net):
        self.r1, self._host = net["r1"], net["tester"]

    def ask(self, *requests, link="edge", seconds=5):
        mac = self.r1.interfaces[link].mac
        return self._host.call(frames.exchange, link, mac, requests, seconds)

    def reconfigure(self, *lines):
        """Answers come only once the engine has acted."""
        configure(self.r1, *lines)
        clear_counters(self.r1)

    def in_kernel(self, protocol="stamp"):
        return self.r1.show("responder")["responder"][protocol]["repliedInKernel"]

    def hand_over(self, **options):
        """Asks until the kernel answers. The first answers may wait for ARP or for a route."""
        before = self.in_kernel()
        wait_for(lambda: self.ask(request(1, **options)) and self.in_kernel() > before)

    def on_both_paths(self, series):
        """The replies from the kernel, and those from user space alone. `series` has the
        requests of each session."""

        def ask_all():
            first = self.ask(*(requests[0] for requests in series), seconds=1)
            # The engine tells the kernel when a reply left only after it has.
            self.in_kernel()
            rest = iter(self.ask(*chain(*(it[1:] for it in series)), seconds=1))
            return [
                reply
                for opening, requests in zip(first, series, strict=True)
                for reply in (opening, *islice(rest, len(requests) - 1))
            ]

        in_kernel = ask_all()
        count = self.in_kernel() + self.in_kernel("rfc6374")
        # This also makes the reflector forget its sessions.
        self.reconfigure(USER_SPACE, f"no {PM} responder stamp")
        self.reconfigure(f"{PM} responder stamp")
        in_user_space = ask_all()
        assert self.in_kernel() + self.in_kernel("rfc6374") == 0
        return in_kernel, in_user_space, count


@pytest.fixture
def tester(net):
    r1, tester = net["r1"], Tester(net)
    r1.run(f"ip -M route add {OWN_LABEL} dev lo", undo=f"ip -M route del {OWN_LABEL}")
    r1.run(
        f"ip -M route add {RETURN_LABEL} as 2001/2002 via inet {TESTER}",
        undo=f"ip -M route del {RETURN_LABEL}",
    )
    tester.reconfigure(f"{PM} responder stamp")
    wait_for_port(r1, 862)
    for ipv6 in False, True:
        tester.hand_over(port=3999, ipv6=ipv6)
    clear_counters(r1)
    return tester


KINDS = [
    {"tlvs": b""},
    {"tlvs": FOLLOW_UP_TLV + SAME_LINK},
    {"tlvs": FOLLOW_UP_TLV + tlv(PADDING, bytes(range(251)) * 5)},
    {"tlvs": tlv(TIMESTAMP_INFORMATION, bytes(4)) + tlv(CLASS_OF_SERVICE, bytes([40, 0, 0, 0]))},
    {"tlvs": FOLLOW_UP_TLV, "estimate": Z_FLAG | 1},
    {"tlvs": FOLLOW_UP_TLV + UNDER_A_LABEL},
    {"tlvs": FOLLOW_UP_TLV, "labels": (OWN_LABEL,)},
    {"tlvs": FOLLOW_UP_TLV + UNDER_A_LABEL, "labels": (OWN_LABEL, OWN_LABEL, OWN_LABEL)},
]


@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
def test_the_kernel_answers_as_user_space_does_with_valid_checksums(tester, ipv6):
    tester.reconfigure(f"{PM} responder allow 10.0.0.0/8", f"{PM} responder allow 2001:db8::/32")
    tester.hand_over(port=3999, ipv6=ipv6)
    clear_counters(tester.r1)
    # The gap in the sender's numbers shows that the reflector counts for itself.
    numbers = (0, 1, 5)
    series = [
        [request(number, port=port, ipv6=ipv6, **kind) for number in numbers]
        for port, kind in enumerate(KINDS, 4000)
    ]
    in_kernel, in_user_space, count = tester.on_both_paths(series)
    assert list(map(timeless, in_kernel)) == list(map(timeless, in_user_space))
    assert list(map(number_of, in_kernel)) == [0, 1, 2] * len(KINDS)
    assert count == 2 * len(KINDS)
    assert all(map(has_valid_checksums, in_kernel[1::3] + in_kernel[2::3]))


def test_both_paths_agree_on_random_and_malformed_tlvs(tester):
    chance = random.Random(8972)
    known = [PADDING, LOCATION, TIMESTAMP_INFORMATION, CLASS_OF_SERVICE, DESTINATION_NODE, 200]

    def random_tlv():
        value = chance.randbytes(chance.choice([0, 3, 4, 4, 4, 16]))
        odd = tlv(chance.choice(known), value, flags=chance.choice([0, 0x80, 0xE0, 0x9F]))
        return chance.choice([odd, odd, odd[: chance.randrange(len(odd))], SAME_LINK])

    inputs = [b"".join(random_tlv() for _ in range(chance.randrange(1, 4))) for _ in range(150)]
    series = [[request(n, tlvs, port) for n in range(2)] for port, tlvs in enumerate(inputs, 4000)]
    in_kernel, in_user_space, count = tester.on_both_paths(series)
    assert list(map(timeless, in_kernel)) == list(map(timeless, in_user_space))
    assert count >= 20


def test_rfc6374_delay_queries_get_the_same_answer_on_both_paths(tester):
    def query(number):
        # The ACH and a delay query with PTP timestamps (RFC 6374 §3.2).
        message = struct.pack("!IBBHB3xIII24x", 0x1000000C, 0, 0, 44, 0x30, 77 << 6, 1000, number)
        return MPLS, stack(GAL) + message

    tester.reconfigure(f"{PM} responder rfc6374")
    in_kernel, in_user_space, count = tester.on_both_paths([[query(n) for n in range(4)]])
    assert count == 3
    for number, ((_, ours), (_, theirs)) in enumerate(zip(in_kernel, in_user_space, strict=True)):
        assert ours[:20] + ours[28:44] == theirs[:20] + theirs[28:44]
        t3, t1, t2 = struct.unpack_from("!Q8xQQ", ours, 20)
        assert t1 == 1000 << 32 | number
        assert 0 < t2 <= t3


def test_one_series_of_numbers_runs_through_both_paths(tester):
    location = tlv(LOCATION, bytes(4))
    series = [request(100 + n, location * (n % 4 == 3)) for n in range(12)]
    assert list(map(number_of, tester.ask(*series))) == list(range(12))
    assert counters(tester.r1)["replied"] == 12
    assert tester.in_kernel() == 6


def test_a_new_allow_line_stops_a_session_that_the_kernel_had(tester):
    tester.hand_over()
    tester.reconfigure(f"{PM} responder allow 198.51.100.0/24")
    assert tester.ask(request(2), request(3), seconds=0.5) == [None, None]
    assert counters(tester.r1)["refused"] == {"notAllowed": 2}


def test_the_rate_limit_holds_in_the_kernel_and_is_counted(net, tester):
    tester.reconfigure(f"{PM} responder rate-limit 20")
    tester.hand_over()
    clear_counters(tester.r1)
    mac = tester.r1.interfaces["edge"].mac
    net["tester"].call(frames.flood, "edge", mac, [request(2)], 100_000, 1000)
    seen = wait_for(partial(counters, tester.r1), {"received": 1000})
    assert seen["repliedInKernel"] == seen["replied"] > 0
    assert seen["refused"] == {"rateLimited": 1000 - seen["replied"]}
    assert seen["replied"] < 500


def test_replies_follow_a_new_route_and_a_new_neighbour(net, tester):
    r1, far = tester.r1, "198.51.100.7"
    r1.run(f"ip route add {far} via {TESTER}", undo=f"ip route del {far}")
    tester.hand_over(source=far)
    detour = net["tester"].capture("detour")

    def last_station():
        tester.ask(request(2, source=far), seconds=0.1)
        replies = [frame for frame in detour.frames() if frame[34:36] == (862).to_bytes(2)]
        return replies and replies[-1][:6].hex(":")

    r1.run(f"ip route replace {far} via 10.0.2.2")
    wait_for(last_station, net["tester"].interfaces["detour"].mac)
    before = tester.in_kernel()
    wait_for(lambda: last_station() and tester.in_kernel() > before)
    r1.run(
        "ip neighbour replace 10.0.2.2 dev detour lladdr 02:00:00:00:00:99",
        undo="ip neighbour del 10.0.2.2 dev detour",
    )
    wait_for(last_station, "02:00:00:00:00:99")


def test_the_kernel_stops_answering_for_an_engine_that_has_stalled(tester):
    tester.hand_over()
    tester.r1.send_signal("pathd", signal.SIGSTOP)
    wait_for(partial(tester.ask, request(2), seconds=0.3), [None], seconds=20)
    tester.r1.send_signal("pathd", signal.SIGCONT)
    tester.hand_over()


def test_another_filter_sees_probes_first_and_stays_when_ours_goes(tester):
    r1 = tester.r1

    def filters():
        listed = json.loads(r1.run("tc -json filter show dev edge ingress"))
        return [entry["pref"] for entry in listed if "options" in entry]

    # Classic BPF that returns TC_ACT_SHOT for every packet of 200 bytes or more.
    program = "4,128 0 0 0,53 0 1 200,6 0 0 4294967295,6 0 0 0"
    place = "dev edge ingress pref 500 protocol ip"
    r1.run("tc qdisc replace dev edge clsact", undo="tc qdisc del dev edge clsact")
    r1.run(
        f"tc filter add {place} bpf bytecode '{program}' action drop", undo=f"tc filter del {place}"
    )
    tester.hand_over()
    assert tester.ask(request(2, tlv(PADDING, bytes(300))), seconds=0.5) == [None]
    assert len(filters()) > 1
    tester.reconfigure(USER_SPACE)
    assert filters() == [500]
    wait_for(partial(r1.vtysh, f"show {PM} responder"), contains("in the kernel: off"))


def test_a_sender_is_remembered_while_the_kernel_answers_it_and_then_forgotten(tester):
    r1 = tester.r1
    short = f"{PM} responder idle-timeout 4"
    tester.reconfigure(short)
    tester.hand_over()
    # Nothing is shown meanwhile, since that would tell user space of the kernel's work.
    first = number_of(tester.ask(request(2))[0])
    last, end = 3, time.monotonic() + 7
    while time.monotonic() < end:
        tester.ask(request(last))
        last += 1
    tester.reconfigure(f"no {short}", USER_SPACE)
    assert number_of(tester.ask(request(last))[0]) == first + last - 2

    tester.reconfigure(f"no {USER_SPACE}")
    tester.hand_over()
    assert census.shortcuts(r1) == 1
    tester.reconfigure(short)
    wait_for(lambda: counters(r1)["senders"], [])
    assert census.shortcuts(r1) == 0
