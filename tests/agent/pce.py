"""A PCE built from the figures of RFC 5440, 8231, 8281 and 8664. It initiates one path."""

import itertools
import socket
import struct
from collections.abc import Iterator

PORT = 4189
_OPEN, _KEEPALIVE, _REQUEST, _REPLY, _REPORT, _UPDATE, _INITIATE = 1, 2, 3, 4, 10, 11, 12
_OPEN_OBJECT, _END_POINTS, _ERO, _LSP, _SRP = 1, 4, 7, 32, 33
_DELEGATED_AND_UP = 0b1001


def listen() -> int:
    server = socket.create_server(("", PORT))
    return server.detach()


def accept(descriptor: int) -> tuple[int, list[int]]:
    """Opens a session. Returns it with the numbers of the paths that the router has."""
    with socket.socket(fileno=descriptor) as server:
        server.settimeout(60)
        connection, _ = server.accept()
    connection.settimeout(60)
    stateful = _tlv(16, (0b101).to_bytes(4))
    segment_routing = _tlv(34, bytes([0, 0, 0, 1, 1, 0, 0, 0]) + _tlv(26, bytes(4)))
    # The dead timer of 120 s outlasts a test, so one keepalive is enough.
    _send(
        connection,
        _OPEN,
        _object(_OPEN_OBJECT, bytes([1 << 5, 30, 120, 1]) + stateful + segment_routing),
    )
    _send(connection, _KEEPALIVE)
    numbers = list(itertools.takewhile(bool, _reported(connection)))
    return connection.detach(), numbers


def initiate(descriptor: int, source: str, endpoint: str, labels: list[int]) -> int:
    """Returns the number that the router gives the path."""
    with socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as connection:
        connection.settimeout(60)
        ends = _object(_END_POINTS, socket.inet_aton(source) + socket.inet_aton(endpoint))
        _send(connection, _INITIATE, _srp(1), _lsp(0), ends, _ero(labels))
        return next(number for number in _reported(connection) if number)


def update(descriptor: int, number: int, labels: list[int]) -> None:
    with socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as connection:
        _send(connection, _UPDATE, _srp(2), _lsp(number), _ero(labels))


def answer_request(descriptor: int, labels: list[int]) -> None:
    with socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as connection:
        connection.settimeout(60)
        request = next(body for kind, body in _messages(connection) if kind == _REQUEST)
        # The reply repeats the RP object, which comes first.
        _send(connection, _REPLY, request[: int.from_bytes(request[2:4])], _ero(labels))


def _tlv(kind: int, value: bytes) -> bytes:
    return struct.pack("!HH", kind, len(value)) + value + bytes(-len(value) % 4)


def _object(kind: int, body: bytes) -> bytes:
    return struct.pack("!BBH", kind, 1 << 4, 4 + len(body)) + body


def _srp(request: int) -> bytes:
    return _object(_SRP, struct.pack("!II", 0, request) + _tlv(28, (1).to_bytes(4)))


def _lsp(number: int) -> bytes:
    return _object(_LSP, (number << 12 | _DELEGATED_AND_UP).to_bytes(4) + _tlv(17, b"from-pce"))


def _ero(labels: list[int]) -> bytes:
    # F: no node is named. M: the SID is a label.
    return _object(_ERO, b"".join(struct.pack("!BBHI", 36, 8, 0b1001, it << 12) for it in labels))


def _send(connection: socket.socket, kind: int, *objects: bytes) -> None:
    body = b"".join(objects)
    connection.sendall(struct.pack("!BBH", 1 << 5, kind, 4 + len(body)) + body)


def _messages(connection: socket.socket) -> Iterator[tuple[int, bytes]]:
    while header := connection.recv(4, socket.MSG_WAITALL):
        _, kind, length = struct.unpack("!BBH", header)
        yield kind, connection.recv(length - 4, socket.MSG_WAITALL) if length > 4 else b""
    raise ConnectionError("the router closed the PCEP session")


def _reported(connection: socket.socket) -> Iterator[int]:
    """The PLSP-ID of each LSP that is reported."""
    for kind, body in _messages(connection):
        while kind == _REPORT and body:
            if body[0] == _LSP:
                yield int.from_bytes(body[4:8]) >> 12
            body = body[int.from_bytes(body[2:4]) :]
