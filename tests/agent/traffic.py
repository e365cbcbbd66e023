"""Data packets: sent at a steady pace, and counted by an ordinary UDP socket."""

import contextlib
import socket
import struct
import time
from collections.abc import Callable

from agent.frames import datagram

PAYLOAD = bytes(100)

_BURST = 5
_LABELLED_TO_THIS_HOST = ("lo", 0x8847, socket.PACKET_HOST, 0, bytes(6))
_SO_RCVBUFFORCE = 33
_TTL = 64


def listen(address: str) -> tuple[int, int]:
    """A socket with room for all that a test sends: its descriptor and its port."""
    sink = socket.socket(_family(address), socket.SOCK_DGRAM)
    sink.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 32 << 20)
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


def send_routed(address: str, port: int, dscp: int, count: int, rate: int) -> None:
    with socket.socket(_family(address), socket.SOCK_DGRAM) as sender:
        if sender.family == socket.AF_INET6:
            sender.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_TCLASS, dscp << 2)
        else:
            sender.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, dscp << 2)
        _pace(lambda payload: sender.sendto(payload, (address, port)), count, rate)


def send_labelled(
    label: int, source: str, address: str, port: int, dscp: int, count: int, rate: int
) -> None:
    """Hands the router packets under `label`, as a neighbour would."""
    entry = struct.pack("!I", label << 12 | (dscp >> 3) << 9 | 1 << 8 | _TTL)
    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as sender:

        def send(payload: bytes) -> None:
            packet = datagram((source, port), (address, port), payload, dscp, _TTL)
            sender.sendto(entry + packet, _LABELLED_TO_THIS_HOST)

        _pace(send, count, rate)


def _pace(send: Callable[[bytes], object], count: int, rate: int) -> None:
    # Lost time is not made up for: a burst could overflow a queue.
    for number in range(count):
        send(number.to_bytes(4) + PAYLOAD[4:])
        if number % _BURST == _BURST - 1:
            time.sleep(_BURST / rate)


def _family(address: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in address else socket.AF_INET
