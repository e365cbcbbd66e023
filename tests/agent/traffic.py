"""Data packets: sent at a steady pace, and counted by an ordinary UDP socket."""

import contextlib
import socket
import struct
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from agent.frames import datagram

PAYLOAD = bytes(100)

_BOTTOM_OF_STACK = 1 << 8
_BURST = 5
_LABELLED_TO_THIS_HOST = ("lo", 0x8847, socket.PACKET_HOST, 0, bytes(6))
_LONGEST_STREAM_SECONDS = 300
_SO_RCVBUFFORCE = 33
_TTL = 64


def listen(address: str, vrf: str = "") -> tuple[int, int]:
    """A socket with room for all that a test sends: its descriptor and its port."""
    sink = socket.socket(_family(address), socket.SOCK_DGRAM)
    sink.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 32 << 20)
    sink.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, vrf.encode())
    sink.bind((address, 0))
    port = sink.getsockname()[1]
    return sink.detach(), port


def drain(descriptor: int) -> list[int]:
    """The numbers of the packets that have arrived since the last call."""
    sink, numbers = socket.socket(fileno=descriptor), []
    with contextlib.suppress(BlockingIOError):
        while True:
            numbers.append(int.from_bytes(sink.recv(2048, socket.MSG_DONTWAIT)[:4]))
    sink.detach()
    return numbers


def send_routed(
    address: str, port: int, dscp: int, count: int, rate: int, length: int = len(PAYLOAD)
) -> None:
    with socket.socket(_family(address), socket.SOCK_DGRAM) as sender:
        if sender.family == socket.AF_INET6:
            sender.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_TCLASS, dscp << 2)
        else:
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, dscp << 2)
        _pace(lambda payload: sender.sendto(payload, (address, port)), count, rate, length)


def stream(address: str, port: int, first: int, rate: int, length: int, stop: Path) -> int:
    """Sends routed packets, numbered from `first`, until the file `stop` exists or five minutes
    have passed. Returns how many."""
    numbers = range(first, first + _LONGEST_STREAM_SECONDS * rate)
    with socket.socket(_family(address), socket.SOCK_DGRAM) as sender:
        for number in numbers:
            if stop.exists():
                stop.unlink()
                return number - first
            sender.sendto(_payload(number, length), (address, port))
            time.sleep(1 / rate)
    return len(numbers)


def send_labelled(
    labels: Sequence[int],
    source: str,
    address: str,
    port: int,
    dscp: int,
    count: int,
    rate: int,
    length: int = len(PAYLOAD),
) -> None:
    """Hands the router packets under `labels`, as a neighbour would."""
    entries = [label << 12 | (dscp >> 3) << 9 | _TTL for label in labels]
    entries[-1] |= _BOTTOM_OF_STACK
    stack = struct.pack(f"!{len(entries)}I", *entries)
    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as sender:

        def send(payload: bytes) -> None:
            packet = datagram((source, port), (address, port), payload, dscp, _TTL)
            sender.sendto(stack + packet, _LABELLED_TO_THIS_HOST)

        _pace(send, count, rate, length)


def _pace(send: Callable[[bytes], object], count: int, rate: int, length: int) -> None:
    # Lost time is not made up for: a burst could overflow a queue.
    for number in range(count):
        send(_payload(number, length))
        if number % _BURST == _BURST - 1:
            time.sleep(_BURST / rate)


def _payload(number: int, length: int) -> bytes:
    return number.to_bytes(4).ljust(length, b"\0")


def _family(address: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in address else socket.AF_INET
