"""An IS-IS neighbour that runs nothing of FRR's or of ours, with a made-up area behind it.

The layouts are those of ISO 10589, RFC 5305, RFC 8570 and RFC 8667.
"""

import socket
import struct
import time
from collections.abc import Iterable, Sequence
from ipaddress import ip_address

_ALL_INTERMEDIATE_SYSTEMS = bytes.fromhex("09002b000005")
_HELLO, _LEVEL_2_LSP = 17, 20
_LEVEL_2 = 2
_AREA = bytes.fromhex("03490000")
_IPV4 = b"\xcc"
_FRAGMENT_BYTES = 1400
# A daemon that is sent them faster drops some, and this neighbour sends none again.
_PAUSE_SECONDS = 0.003

DELAY, MIN_MAX_DELAY, LOSS, A_BIT = 33, 34, 36, 1 << 31


def tlv(code: int, value: bytes) -> bytes:
    return bytes([code, len(value)]) + value


def system_id(router: int) -> bytes:
    return router.to_bytes(6)


def loopback(router: int) -> str:
    return str(ip_address("198.18.0.0") + router)


def neighbor(router: int, cost: int, sub_tlvs: bytes = b"") -> bytes:
    return tlv(22, system_id(router) + b"\0" + cost.to_bytes(3) + tlv(0, sub_tlvs)[1:])


def measured(local: str, remote: str, label: int, delay: int, loss: int = 0) -> bytes:
    """A link's addresses, its Adjacency SID and its values."""
    return b"".join(
        [
            tlv(6, ip_address(local).packed),
            tlv(8, ip_address(remote).packed),
            tlv(31, b"\x30\0" + label.to_bytes(3)),
            tlv(DELAY, delay.to_bytes(4)),
            tlv(MIN_MAX_DELAY, delay.to_bytes(4) * 2),
            tlv(LOSS, loss.to_bytes(4)),
        ]
    )


def lsps(
    router: int, name: bytes, links: Iterable[bytes], sequence: int = 1, has_sid: bool = False
) -> list[bytes]:
    """Its fragments. With `has_sid`, its number is its index into an SRGB from 16000."""
    address = ip_address(loopback(router)).packed
    prefix = tlv(135, struct.pack("!IB", 10, 32) + address)
    if has_sid:
        sid = tlv(3, b"\x40\0" + router.to_bytes(4))
        prefix = tlv(135, struct.pack("!IB", 10, 0x40 | 32) + address + tlv(0, sid)[1:])
        srgb = tlv(2, b"\xc0" + (8000).to_bytes(3) + tlv(1, (16000).to_bytes(3)))
        prefix += tlv(242, address + b"\0" + srgb)
    fragments = [tlv(1, _AREA) + tlv(129, _IPV4) + tlv(137, name) + prefix]
    for link in links:
        if len(fragments[-1]) + len(link) > _FRAGMENT_BYTES:
            fragments.append(b"")
        fragments[-1] += link
    return [_lsp(router, number, sequence, tlvs) for number, tlvs in enumerate(fragments)]


def purge(router: int, sequence: int) -> bytes:
    return _lsp(router, 0, sequence, b"", lifetime=0)


def hello(router: int, address: str) -> bytes:
    """Without the three-way handshake, and with a hold time that outlasts any test."""
    tlvs = tlv(1, _AREA) + tlv(129, _IPV4) + tlv(132, ip_address(address).packed)
    fixed = struct.pack("!B6sHHB", _LEVEL_2, system_id(router), 3600, 20 + len(tlvs), 1)
    return _header(_HELLO, 20) + fixed + tlvs


def send(interface: str, pdus: Sequence[bytes]) -> None:
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as link:
        link.bind((interface, 0))
        source = link.getsockname()[4]
        for number, pdu in enumerate(pdus):
            time.sleep(_PAUSE_SECONDS if number else 0)
            llc = b"\xfe\xfe\x03" + pdu
            link.send(_ALL_INTERMEDIATE_SYSTEMS + source + len(llc).to_bytes(2) + llc)


def _header(kind: int, length: int) -> bytes:
    return bytes([0x83, length, 1, 0, kind, 1, 0, 0])


def _lsp(router: int, number: int, sequence: int, tlvs: bytes, lifetime: int = 1200) -> bytes:
    start = system_id(router) + bytes([0, number]) + sequence.to_bytes(4)
    rest = b"\x03" + tlvs
    summed = start + _fletcher(start + b"\0\0" + rest, len(start)) + rest
    return _header(_LEVEL_2_LSP, 27) + struct.pack("!HH", 12 + len(summed), lifetime) + summed


def _fletcher(data: bytes, offset: int) -> bytes:
    """The two octets at `offset` that make both of ISO 8473's sums zero."""
    plain = sum(data) % 255
    weighted = sum(octet * (len(data) - place) for place, octet in enumerate(data)) % 255
    first = ((len(data) - offset - 1) * plain - weighted) % 255
    return bytes([first or 255, (-plain - first) % 255 or 255])
