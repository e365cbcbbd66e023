"""Bundle members as they are flooded, decoded from the figures of RFC 8668, 9356 and 7684.

The decoder is strict: a length that does not add up, or a reserved bit that is set, is an error.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from ipaddress import ip_address

# The keys are those of the engine's orders. A metric that is not flooded has none.
Metrics = dict[str, int | bool]

_A_BIT = 1 << 31
_ISIS_LLC = b"\xfe\xfe\x03\x83"
_ISIS_LEVEL_OF_PDU = {18: 1, 20: 2}
_OSPF_MAX_AGE = 3600


@dataclass
class Bundle:
    # IS-IS: the system ID and pseudonode number, in hex. OSPF: the Link ID.
    neighbor: str
    # The interface's address or identifier, where one is given.
    local: str | None
    members: dict[int, Metrics] = field(default_factory=dict)
    # OSPF: the labels of the Adj-SID sub-TLVs beside the members.
    adjacency_sids: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Advertisement:
    """An LSP fragment, or an Extended Link Opaque LSA."""

    # The system ID or router ID, as FRR prints it.
    origin: str
    # The IS-IS level; 0 in OSPF.
    level: int
    # The fragment number or the opaque ID.
    number: int
    sequence: int
    alive: bool
    # All but the age, which changes on the way.
    content: bytes
    bundles: list[Bundle]


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.rest = data

    def take(self, count: int) -> bytes:
        if not 0 <= count <= len(self.rest):
            raise ValueError(f"{count} bytes wanted of {self.rest.hex()}")
        taken, self.rest = self.rest[:count], self.rest[count:]
        return taken

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size), "big")

    def address(self) -> str:
        return str(ip_address(self.take(4)))

    def isis_tlvs(self) -> Iterator[tuple[int, bytes]]:
        while self.rest:
            yield self.number(1), self.take(self.number(1))

    def ospf_tlvs(self) -> Iterator[tuple[int, bytes]]:
        while self.rest:
            kind, value = self.number(2), self.take(self.number(2))
            self.take(-len(value) % 4)
            yield kind, value


def advertisements(frames: list[bytes]) -> Iterator[Advertisement]:
    """Those in a capture's Ethernet frames, in order."""
    fragments: dict[bytes, bytes] = {}
    for frame in frames:
        if frame[14:18] == _ISIS_LLC and frame[21] in _ISIS_LEVEL_OF_PDU:
            yield from _lsp(frame[17:])
        elif frame[12:14] == b"\x08\x00" and frame[23] == 89:
            length, identifier, flags = struct.unpack_from("!H2sH", frame, 16)
            key = frame[26:30] + identifier
            packet = fragments.pop(key, b"") + frame[14 + frame[14] % 16 * 4 : 14 + length]
            if flags & 0x2000:
                fragments[key] = packet
            elif packet[:2] == b"\x02\x04":
                yield from _link_state_update(packet)


def bundles(frames: list[bytes], origin: str, level: int) -> list[Bundle]:
    """What a router that received these frames knows of `origin`'s bundles."""
    database = {
        seen.number: seen
        for seen in sorted(advertisements(frames), key=lambda seen: (seen.sequence, not seen.alive))
        if (seen.origin, seen.level) == (origin, level)
    }
    links: dict[tuple[str, str | None], Bundle] = {}
    for _, newest in sorted(database.items()):
        for bundle in newest.bundles if newest.alive else []:
            first = links.setdefault((bundle.neighbor, bundle.local), bundle)
            # TLVs 25 add up, but only the LSA with the lowest ID counts (RFC 7684 §3.1).
            if level:
                first.members |= bundle.members
    return [bundle for bundle in links.values() if bundle.members]


def _lsp(pdu: bytes) -> Iterator[Advertisement]:
    length, lifetime, system, pseudonode, fragment, sequence = struct.unpack_from(
        "!HH6sBBI", pdu, 8
    )
    content = _Reader(pdu).take(length)[12:]
    if lifetime:
        _check_fletcher(content)
    found = [_tlv_25(value) for kind, value in _Reader(content[15:]).isis_tlvs() if kind == 25]
    if not pseudonode:
        level = _ISIS_LEVEL_OF_PDU[pdu[4]]
        yield Advertisement(
            system.hex(".", 2), level, fragment, sequence, lifetime > 0, content, found
        )


def _tlv_25(value: bytes) -> Bundle:
    reader = _Reader(value)
    bundle = Bundle(reader.take(7).hex(), None)
    if {0: False, 0x80: True}[reader.number(1)]:
        kind, parent = next(reader.isis_tlvs())
        if len(parent) != {4: 8, 6: 4, 12: 16}[kind]:
            raise ValueError(f"sub-TLV {kind} is {parent.hex()}")
        bundle.local = str(_Reader(parent).number(4) if kind == 4 else ip_address(parent))
    while reader.rest:
        descriptor = _Reader(reader.take(reader.number(1)))
        identifiers = [descriptor.number(4) for _ in range(descriptor.number(1))]
        bundle.members |= dict.fromkeys(identifiers, _metrics(descriptor.isis_tlvs(), 33))
    return bundle


def _link_state_update(packet: bytes) -> Iterator[Advertisement]:
    reader = _Reader(packet[24:])
    for _ in range(reader.number(4)):
        age, kind, opaque_type, opaque_id, router, sequence, length = struct.unpack_from(
            "!HxBB3s4sixxH", reader.rest
        )
        content = reader.take(length)[2:]
        if (kind, opaque_type) == (10, 8):
            _check_fletcher(content)
            [link] = [value for tlv, value in _Reader(content[18:]).ospf_tlvs() if tlv == 1]
            origin, number = str(ip_address(router)), int.from_bytes(opaque_id, "big")
            alive = age < _OSPF_MAX_AGE
            yield Advertisement(origin, 0, number, sequence, alive, content, [_extended_link(link)])


def _extended_link(value: bytes) -> Bundle:
    reader = _Reader(value[4:])
    bundle = Bundle(reader.address(), reader.address())
    for kind, subtlv in reader.ospf_tlvs():
        if kind in (2, 3):
            bundle.adjacency_sids.append(int.from_bytes(subtlv[-3:], "big"))
        elif kind == 24:
            member = _Reader(subtlv)
            identifier = member.number(4)
            bundle.members[identifier] = _metrics(member.ospf_tlvs(), 12)
    return bundle


def _metrics(subtlvs: Iterator[tuple[int, bytes]], first_type: int) -> Metrics:
    """RFC 8570 §4.1 to §4.4, whose values are also those of RFC 7471."""
    layouts: dict[int, list[tuple[str, str | None]]] = {
        first_type: [("delayUs", "delayAnomalous")],
        first_type + 1: [("minDelayUs", "minMaxAnomalous"), ("maxDelayUs", None)],
        first_type + 2: [("variationUs", None)],
        first_type + 3: [("loss", "lossAnomalous")],
    }
    metrics: Metrics = {}
    for kind, value in subtlvs:
        layout = layouts.pop(kind)
        for (name, a_bit), (word,) in zip(layout, struct.iter_unpack("!I", value), strict=True):
            if a_bit:
                metrics[a_bit] = bool(word & _A_BIT)
                word &= ~_A_BIT
            if word >> 24:
                raise ValueError(f"reserved bits are set in sub-TLV {kind}: {value.hex()}")
            metrics[name] = word
    return metrics


def _check_fletcher(data: bytes) -> None:
    weighted = sum(byte * weight for weight, byte in enumerate(reversed(data), 1))
    if sum(data) % 255 or weighted % 255:
        raise ValueError(f"the checksum of {data.hex()} is wrong")
