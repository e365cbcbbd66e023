"""An LSP Ping initiator built from the figures of RFC 8029, 7110, 8287 and 9884."""

import random
import select
import socket
import struct
import time
from collections.abc import Sequence
from dataclasses import dataclass
from ipaddress import ip_address, ip_interface

PORT = 3503
V_FLAG, T_FLAG, R_FLAG = 1, 2, 4
FEC_STACK, PAD, VENDOR, INTERFACE_AND_LABELS, REPLY_TOS = 1, 3, 5, 7, 10
REVERSE_FEC_STACK, DDMAP, REPLY_PATH, REPLY_TC = 16, 20, 21, 22
ANY_IGP, OSPF, ISIS = 0, 1, 2

_HEADER = struct.Struct("!HHBBBBIIQQ")
_ALL, _IPV4, _IPV6, _MPLS = 3, 0x0800, 0x86DD, 0x8847
_SO_RCVBUFFORCE = 33


def packed(address: str) -> bytes:
    return ip_address(address).packed


def tlv(kind: int, value: bytes = b"") -> bytes:
    """A TLV or a sub-TLV. Its length leaves out its padding (RFC 8029 §3)."""
    return struct.pack("!HH", kind, len(value)) + value + bytes(-len(value) % 4)


def split_tlvs(block: bytes) -> list[tuple[int, bytes]]:
    found = []
    while block:
        kind, length = struct.unpack_from("!HH", block)
        end = 4 + length + -length % 4
        if end > len(block):
            raise ValueError(f"a TLV runs past its end: {block.hex()}")
        found.append((kind, block[4 : 4 + length]))
        block = block[end:]
    return found


def fec_stack(*fecs: bytes) -> bytes:
    return tlv(FEC_STACK, b"".join(fecs))


def ldp_fec(address: str) -> bytes:
    """RFC 8029 §3.2.1."""
    return tlv(1, packed(address) + b"\x20")


def nil_fec(label: int) -> bytes:
    """RFC 8029 §3.2.17."""
    return tlv(16, struct.pack("!I", label << 12))


def prefix_fec(prefix: str, igp: int = ISIS) -> bytes:
    """RFC 8690 §4.1 and §4.2. An address stands for its host prefix."""
    parsed = ip_interface(prefix)
    value = parsed.packed + struct.pack("!BB2x", parsed.network.prefixlen, igp)
    return tlv(34 if parsed.version == 4 else 35, value)


def adjacency_fec(kind: int, igp: int, local: str, remote: str, nodes: bytes) -> bytes:
    """RFC 8287 §5.3. `nodes` is the advertising node's identifier, then the receiving node's."""
    return tlv(36, struct.pack("!BB2x", kind, igp) + packed(local) + packed(remote) + nodes)


@dataclass(frozen=True)
class SrPath:
    """The policy that a PSID stands for."""

    headend: str
    color: int
    endpoint: str

    def fec(self) -> bytes:
        """RFC 9884, Figures 1 and 4."""
        value = packed(self.headend) + struct.pack("!I", self.color) + packed(self.endpoint)
        return tlv(52 if ":" in self.endpoint else 49, value)


def reply_path(*fecs: bytes, code: int = 0, flags: int = 0) -> bytes:
    """RFC 7110, Figure 1."""
    return tlv(REPLY_PATH, struct.pack("!HH", code, flags) + b"".join(fecs))


def ddmap(address: str, interface: str | int, *labels: int, flags: int = 0) -> bytes:
    """RFC 8029 §3.4. An interface is its address, or its index if it is unnumbered."""
    kind = (3 if ":" in address else 1) + isinstance(interface, int)
    name = interface.to_bytes(4) if isinstance(interface, int) else packed(interface)
    stack = tlv(2, _label_stack([(label, 0) for label in labels])) if labels else b""
    head = struct.pack("!HBB", 1500, kind, flags) + packed(address) + name
    return tlv(DDMAP, head + struct.pack("!2xH", len(stack)) + stack)


def split_labels(stack: bytes) -> list[tuple[int, int]]:
    """Each entry's label and its last octet: the TTL, or in a DDMAP the protocol."""
    return [(entry >> 12, entry & 0xFF) for (entry,) in struct.iter_unpack("!I", stack)]


def _label_stack(labels: Sequence[tuple[int, int]]) -> bytes:
    return b"".join(
        struct.pack("!I", label << 12 | (depth == len(labels)) << 8 | last_octet)
        for depth, (label, last_octet) in enumerate(labels, 1)
    )


@dataclass(frozen=True)
class Request:
    """`labels` has each label with its TTL, from the top. `cut` ends the message early."""

    source: str
    labels: Sequence[tuple[int, int]]
    tlvs: bytes
    mode: int = 2
    flags: int = V_FLAG
    message_type: int = 1
    version: int = 1
    timestamp: int = 0xE000_0000_8000_0000
    cut: int | None = None
    destination: str | None = None
    port: int = 49152
    router_alert: bool = False

    def packet(self, handle: int, sequence: int) -> tuple[int, bytes]:
        """Its EtherType and its bytes (RFC 8029 §3 and §4.3)."""
        fields = self.version, self.flags, self.message_type, self.mode, 0, 0, handle, sequence
        message = (_HEADER.pack(*fields, self.timestamp, 0) + self.tlvs)[: self.cut]
        ipv6 = ":" in self.source
        destination = self.destination or ("::1" if ipv6 else "127.0.0.1")
        addresses = packed(self.source) + packed(destination)
        length, protocol = 8 + len(message), socket.IPPROTO_UDP
        udp = struct.pack("!HHH", self.port, PORT, length)
        udp += _checksum(addresses + struct.pack("!HH", protocol, length) + udp + message) + message
        if ipv6:
            # A Hop-by-Hop header with the value 69 (RFC 7506), and two octets of padding.
            alert = struct.pack("!BBBBHBB", protocol, 0, 5, 2, 69, 1, 0) * self.router_alert
            ip = struct.pack("!IHBB", 6 << 28, len(alert) + length, 0 if alert else protocol, 1)
        else:
            alert = b"\x94\x04\0\0" * self.router_alert
            size = 20 + len(alert)
            ip = struct.pack("!BxH4xBB", 0x40 | size // 4, size + length, 1, protocol)
            ip += _checksum(ip + addresses + alert)
        ethertype = _MPLS if self.labels else _IPV6 if ipv6 else _IPV4
        return ethertype, _label_stack(self.labels) + ip + addresses + alert + udp


def _checksum(data: bytes) -> bytes:
    # RFC 1071: the ones' complement sum of 16-bit words is their number modulo 65535.
    return (0xFFFF - int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF).to_bytes(2)


class Reply:
    """An echo reply with the headers that it came under."""

    def __init__(self, stack: bytes, packet: bytes) -> None:
        self.labels = split_labels(stack)
        self.traffic_classes = [octet >> 1 & 7 for octet in stack[2::4]]
        if packet[0] >> 4 == 4:
            self.tos, self.ttl, addresses = packet[1], packet[8], (packet[12:16], packet[16:20])
            self.options, udp = packet[20 : (packet[0] & 15) * 4], packet[(packet[0] & 15) * 4 :]
        else:
            self.tos, self.ttl = int.from_bytes(packet[:2]) >> 4 & 0xFF, packet[7]
            addresses, self.options, udp = (packet[8:24], packet[24:40]), b"", packet[40:]
        self.source, self.destination = (str(ip_address(address)) for address in addresses)
        self.source_port, self.port, length = struct.unpack_from("!HHH", udp)
        self.message = udp[8:length]
        fields = _HEADER.unpack_from(self.message)
        self.version, self.flags, self.message_type, self.mode = fields[:4]
        self.result: tuple[int, int] = fields[4:6]
        self.handle, self.sequence, self.timestamp_sent, self.timestamp_received = fields[6:]
        self.tlvs = split_tlvs(self.message[_HEADER.size :])

    def values(self, kind: int) -> list[bytes]:
        return [value for its_kind, value in self.tlvs if its_kind == kind]

    def __repr__(self) -> str:
        return f"<from {self.source} under {self.labels}: {self.message.hex()}>"


def read_reply(ethertype: int, frame: bytes) -> Reply | None:
    """None for a frame that is not UDP from the port of LSP Ping."""
    if ethertype not in (_IPV4, _IPV6, _MPLS):
        return None
    depth = 0
    if ethertype == _MPLS:
        depth = next(end for end in range(4, len(frame), 4) if frame[end - 2] & 1)
    packet = frame[depth:]
    protocol, start = (packet[9], (packet[0] & 15) * 4) if packet[0] >> 4 == 4 else (packet[6], 40)
    if protocol != socket.IPPROTO_UDP or packet[start : start + 2] != PORT.to_bytes(2):
        return None
    return Reply(frame[:depth], packet)


class Initiator:
    """Sends frames out of an interface to the router with that MAC address."""

    def __init__(self, interface: str, mac: str) -> None:
        self._interface, self._mac = interface, bytes.fromhex(mac.replace(":", ""))

    def send(self, requests: Sequence[Request]) -> None:
        self._exchange(requests, set(), 0)

    def ask(self, requests: Sequence[Request], seconds: float = 10) -> list[Reply | None]:
        """The reply to each request, matched by Sender's Handle and Sequence Number."""
        return self._exchange(requests, set(range(len(requests))), seconds)

    def ask_until_last(self, requests: Sequence[Request]) -> list[Reply | None]:
        """Stops at the last request's reply, which those to the others would come before."""
        return self._exchange(requests, {len(requests) - 1}, 10)

    def _exchange(
        self, requests: Sequence[Request], awaited: set[int], seconds: float
    ) -> list[Reply | None]:
        handle = random.getrandbits(32)
        replies: dict[int, Reply] = {}
        with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as wire:
            wire.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 8 << 20)
            wire.bind((self._interface, _ALL))
            for sequence, request in enumerate(requests):
                ethertype, packet = request.packet(handle, sequence)
                wire.sendto(packet, (self._interface, ethertype, 0, 0, self._mac))
            deadline = time.monotonic() + seconds
            while awaited - replies.keys():
                if not select.select([wire], [], [], max(deadline - time.monotonic(), 0))[0]:
                    break
                frame, (_, ethertype, direction, _, _) = wire.recvfrom(1 << 16)
                reply = read_reply(ethertype, frame) if direction == socket.PACKET_HOST else None
                if reply and reply.handle == handle:
                    if reply.sequence in replies:
                        raise AssertionError(f"{requests[reply.sequence]} was answered twice")
                    replies[reply.sequence] = reply
        return [replies.get(sequence) for sequence in range(len(requests))]
