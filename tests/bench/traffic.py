"""The load generator's frames, and a sink that keeps a sample of what comes of them."""

import contextlib
import socket
import struct
import time
from collections.abc import Iterator
from typing import NamedTuple

from bench import programs
from bench.network import NEAR_CORE, Port, running
from bench.report import require

IPV4, MPLS = 0x0800, 0x8847
SESSIONS = 1000
SOURCE_PORT = 40000
PAYLOAD_BYTES = 64
TTL = 255

_CS6 = 48 << 2
_WARM_UP_SECONDS = 0.3
_SOL_PACKET = 263
_PACKET_AUXDATA = 8
_TP_STATUS_CSUMNOTREADY = 8
_SO_RCVBUFFORCE = 33
_LEAST_SAMPLES = 10


class Rates(NamedTuple):
    offered: float
    delivered: float


class Sample(NamedTuple):
    frame: bytes
    # A socket's own packet leaves its checksum to the device, and veth never fills it in.
    is_offloaded: bool


def ethernet(source: Port, destination: Port, ether_type: int) -> bytes:
    return destination.hardware + source.hardware + struct.pack("!H", ether_type)


def ip_and_udp(source: Port, destination: Port, port: int) -> bytes:
    length = 8 + PAYLOAD_BYTES
    start = struct.pack("!BBHIBB", 0x45, _CS6, 20 + length, 0, TTL, socket.IPPROTO_UDP)
    addresses = socket.inet_aton(source.address) + socket.inet_aton(destination.address)
    checksum = struct.pack("!H", 0xFFFF - _sum(start + addresses))
    return start + checksum + addresses + struct.pack("!4H", SOURCE_PORT, port, length, 0)


def offer(source: Port, headers: bytes, sink: Port, seconds: float, rate: int = 0) -> Rates:
    """Counts in the middle of the load, so no queue's filling or draining is in the result."""
    generator = (programs.GENERATOR, source.name, headers.hex(), SESSIONS, rate)
    with running(*source.command(*generator, core=NEAR_CORE)):
        time.sleep(_WARM_UP_SECONDS)
        first_out, first_in = source.frames(), sink.frames()
        time.sleep(seconds)
        last_out, last_in = source.frames(), sink.frames()
    return Rates(
        (last_out.sent - first_out.sent) / (last_out.at - first_out.at),
        (last_in.received - first_in.received) / (last_in.at - first_in.at),
    )


@contextlib.contextmanager
def sampling(sink: Port, ether_type: int) -> Iterator[list[Sample]]:
    """The list is filled as the block ends."""
    sink.add_filter("sink")
    with sink.entered():
        tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        # Without it, each sampled reply would draw an ICMP error.
        owner = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    with tap, owner:
        owner.bind((sink.address, SOURCE_PORT))
        tap.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 64 << 20)
        tap.setsockopt(_SOL_PACKET, _PACKET_AUXDATA, 1)
        tap.bind((sink.name, ether_type))
        samples: list[Sample] = []
        yield samples
        with contextlib.suppress(BlockingIOError):
            while True:
                frame, [(_, _, about)], _, _ = tap.recvmsg(2048, 64, socket.MSG_DONTWAIT)
                [status] = struct.unpack_from("I", about)
                samples.append(Sample(frame, bool(status & _TP_STATUS_CSUMNOTREADY)))
    # Half is far below what chance allows, and shows that the count was of frames of this kind.
    expected = sink.frames().received / programs.SAMPLE_ONE_IN
    require(
        len(samples) >= max(_LEAST_SAMPLES, expected / 2),
        f"the sample has {len(samples)} frames, and should have about {expected:.0f}",
    )


def has_valid_checksums(packet: bytes, is_offloaded: bool) -> bool:
    """Of an IPv4 packet that has no options and carries UDP."""
    header, datagram = packet[:20], packet[20:]
    pseudo_header = header[12:] + struct.pack("!2H", socket.IPPROTO_UDP, len(datagram))
    [checksum] = struct.unpack_from("!H", datagram, 6)
    if is_offloaded:
        is_udp_valid = checksum == _sum(pseudo_header)
    else:
        is_udp_valid = checksum != 0 and _sum(pseudo_header + datagram) == 0xFFFF
    return is_udp_valid and _sum(header) == 0xFFFF


def _sum(data: bytes) -> int:
    """The ones' complement sum of an even number of bytes, not all zero."""
    return int.from_bytes(data) % 0xFFFF or 0xFFFF
