"""A STAMP peer built from the figures of RFC 8762 and RFC 8972, with the faults of real ones."""

import contextlib
import hmac
import select
import socket
import struct
import time
from dataclasses import dataclass

NTP_EPOCH = 2_208_988_800
U_FLAG, M_FLAG = 0x80, 0x40
Z_FLAG = 0x4000

_SECOND = 10**9
_SO_TIMESTAMPNS = 35
_IP_RECVTTL = 12
_TTL_MESSAGES = {(socket.IPPROTO_IP, socket.IP_TTL), (socket.IPPROTO_IPV6, socket.IPV6_HOPLIMIT)}


def ntp(nanoseconds: int) -> int:
    return (((nanoseconds + NTP_EPOCH * _SECOND) << 32) // _SECOND) % (1 << 64)


def tlv(kind: int, value: bytes = b"", flags: int = U_FLAG) -> bytes:
    return struct.pack("!BBH", flags, kind, len(value)) + value


def probe(ssid: int = 7, error_estimate: int = 1) -> bytes:
    """RFC 8972, Figure 1."""
    return struct.pack("!IQHH28x", 0, ntp(time.time_ns()), error_estimate, ssid)


def tag(key: bytes, text: bytes) -> bytes:
    return hmac.digest(key, text, "sha256")[:16]


def signed_probe(key: bytes) -> bytes:
    """RFC 8972, Figure 3."""
    text = struct.pack("!I12xQHH68x", 0, ntp(time.time_ns()), 1, 7)
    return text + tag(key, text)


@dataclass(frozen=True)
class Reply:
    payload: bytes
    source: tuple[str, int]
    ttl: int


def ask(
    payloads: list[bytes],
    to: tuple[str, int],
    source: tuple[str, int] = ("", 0),
    ttl: int = 255,
    seconds: float = 5,
) -> list[Reply | None]:
    """Sends each payload in turn, and waits that long for its reply."""
    family, _, _, _, far_end = socket.getaddrinfo(*to, type=socket.SOCK_DGRAM)[0]
    replies: list[Reply | None] = []
    with socket.socket(family, socket.SOCK_DGRAM) as udp:
        if family == socket.AF_INET:
            udp.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, ttl)
            udp.setsockopt(socket.IPPROTO_IP, _IP_RECVTTL, 1)
        else:
            udp.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_UNICAST_HOPS, ttl)
            udp.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVHOPLIMIT, 1)
        udp.bind(source)
        for payload in payloads:
            udp.sendto(payload, far_end)
            if not select.select([udp], [], [], seconds)[0]:
                replies.append(None)
                continue
            data, messages, _, sender = udp.recvmsg(1 << 16, 64)
            [hops] = [value for level, kind, value in messages if (level, kind) in _TTL_MESSAGES]
            replies.append(Reply(data, sender[:2], struct.unpack("i", hops)[0]))
    return replies


def burst(payload: bytes, to: tuple[str, int], count: int) -> None:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        for sent in range(count):
            udp.sendto(payload, to)
            if sent % 50 == 0:
                # Lets the link's queue drain, so that only the far socket overflows.
                time.sleep(0.005)


@dataclass
class Reflector:
    """Stateless and without TLVs."""

    port: int
    length: int = 44
    copies: int = 1
    hold_ms: tuple[int, ...] = (0,)
    drop_every: int | None = None
    zero_timestamps: bool = False
    seen: int = 0

    def reply(self, request: bytes, arrived: int) -> bytes:
        """RFC 8972, Figure 2."""
        t2, t3 = (0, 0) if self.zero_timestamps else (ntp(arrived), ntp(time.time_ns()))
        ssid = request[14:16] if self.length >= 44 else bytes(2)
        fields = request[:4], t3, 1, ssid, t2, request[:14], 255
        return struct.pack("!4sQH2sQ14s2xB3x", *fields)[: self.length]


def reflect(reflectors: list[Reflector], stop_port: int, seconds: float = 120) -> None:
    """Answers until a datagram comes to `stop_port`."""
    with contextlib.ExitStack() as stack:

        def listen(port: int) -> socket.socket:
            udp = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            udp.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
            udp.bind(("", port))
            return udp

        by_socket = {listen(reflector.port): reflector for reflector in reflectors}
        stop, deadline = listen(stop_port), time.monotonic() + seconds
        held: list[tuple[float, socket.socket, tuple[str, int], bytes, int]] = []
        while time.monotonic() < deadline:
            ready = select.select([stop, *by_socket], [], [], 0.01)[0]
            if stop in ready:
                return
            for udp in ready:
                request, [(_, _, stamp)], _, sender = udp.recvmsg(2048, 64)
                whole, nanoseconds = struct.unpack("ll", stamp)
                reflector = by_socket[udp]
                number, reflector.seen = reflector.seen, reflector.seen + 1
                if reflector.drop_every and reflector.seen % reflector.drop_every == 0:
                    continue
                due = time.monotonic() + reflector.hold_ms[number % len(reflector.hold_ms)] / 1000
                held.append((due, udp, sender, request, whole * _SECOND + nanoseconds))
            held.sort(key=lambda entry: entry[0])
            while held and held[0][0] <= time.monotonic():
                _, udp, sender, request, arrived = held.pop(0)
                reply = by_socket[udp].reply(request, arrived)
                for _ in range(by_socket[udp].copies):
                    udp.sendto(reply, sender)
