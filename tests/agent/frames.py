"""Packets made by hand, and exchanged without the host's own IP stack."""

import select
import socket
import struct
import time
from collections.abc import Sequence
from ipaddress import ip_address

IPV4, IPV6, MPLS = 0x0800, 0x86DD, 0x8847
_ALL = 3

Endpoint = tuple[str, int]
# The EtherType, and what follows it.
Packet = tuple[int, bytes]


def checksum(data: bytes) -> int:
    """RFC 1071: the ones' complement sum of 16-bit words is their number modulo 65535."""
    return 0xFFFF - int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF


def datagram(source: Endpoint, to: Endpoint, payload: bytes, dscp: int, ttl: int) -> bytes:
    addresses = ip_address(source[0]).packed + ip_address(to[0]).packed
    length, protocol = 8 + len(payload), socket.IPPROTO_UDP
    udp = struct.pack("!HHH", source[1], to[1], length)
    udp += checksum(addresses + struct.pack("!HH", protocol, length) + udp + payload).to_bytes(2)
    if ":" in to[0]:
        header = struct.pack("!IHBB", 6 << 28 | dscp << 22, length, protocol, ttl)
    else:
        header = struct.pack("!BBHIBB", 0x45, dscp << 2, 20 + length, 0, ttl, protocol)
        header += checksum(header + addresses).to_bytes(2)
    return header + addresses + udp + payload


def exchange(
    interface: str, mac: str, requests: Sequence[Packet], seconds: float
) -> list[Packet | None]:
    """Sends each request in turn, and waits that long for a UDP or MPLS packet in return."""
    station = bytes.fromhex(mac.replace(":", ""))
    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as link:
        link.bind((interface, _ALL))

        def ask(ether_type: int, packet: bytes) -> Packet | None:
            link.sendto(packet, (interface, ether_type, 0, 0, station))
            deadline = time.monotonic() + seconds
            while select.select([link], [], [], max(0, deadline - time.monotonic()))[0]:
                data, (_, kind, direction, _, _) = link.recvfrom(1 << 16)
                protocol = {IPV4: data[9], IPV6: data[6]}.get(kind)
                is_reply = kind == MPLS or protocol == socket.IPPROTO_UDP
                if is_reply and direction == socket.PACKET_HOST:
                    return kind, data
            return None

        return [ask(*request) for request in requests]


def flood(interface: str, mac: str, requests: Sequence[Packet], rate: int, count: int) -> None:
    """Sends `count` packets, the requests in turn, at no more than `rate` a second."""
    station, burst = bytes.fromhex(mac.replace(":", "")), 20
    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as link:
        started = time.monotonic()
        for number in range(count):
            ether_type, packet = requests[number % len(requests)]
            link.sendto(packet, (interface, ether_type, 0, 0, station))
            if number % burst == 0:
                time.sleep(max(0.001, started + number / rate - time.monotonic()))
