"""Clients of the console, gRPC and Prometheus that never rest, or that never read."""

import contextlib
import itertools
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

PM = "performance-measurement"
METRICS_PORT = 9862
SCRAPE = b"GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n"

_HTTP2_PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
_DATA, _HEADERS, _SETTINGS, _WINDOW_UPDATE = 0, 1, 4, 8
_END_STREAM, _END_HEADERS = 1, 4
_INITIAL_WINDOW_SIZE = 4
_PSID_100, _COLOR_1 = bytes([1 << 3, 100]), bytes([2 << 3, 1])
_numbers = itertools.count()


def connected(address: Path | int, request: bytes = b"") -> socket.socket:
    """To a Unix socket, or to a port of the loopback address."""
    client = socket.socket(socket.AF_UNIX if isinstance(address, Path) else socket.AF_INET)
    client.settimeout(120)
    client.connect(str(address) if isinstance(address, Path) else ("127.0.0.1", address))
    client.sendall(request)
    return client


def read_to_end(client: socket.socket) -> bytes:
    with client, client.makefile("rb") as answer:
        return answer.read()


def http2_frame(kind: int, flags: int, stream: int, payload: bytes = b"") -> bytes:
    return len(payload).to_bytes(3) + bytes([kind, flags]) + stream.to_bytes(4) + payload


def http2_window(size: int) -> bytes:
    """Sets how much of each answer the client has room for."""
    return http2_frame(_SETTINGS, 0, 0, _INITIAL_WINDOW_SIZE.to_bytes(2) + size.to_bytes(4))


def http2_start(window: int) -> bytes:
    room = http2_frame(_WINDOW_UPDATE, 0, 0, (1 << 30).to_bytes(4))
    return _HTTP2_PREFACE + http2_window(window) + room


def _field(number: int, value: bytes) -> bytes:
    """In Protocol Buffers, for a value of up to 127 bytes."""
    return bytes([number << 3 | 2, len(value)]) + value


def grpc_call(stream: int, method: str, *fields: str | bytes) -> bytes:
    """A field is a string, or else encoded already. Headers are literals (RFC 7541 §6.2.2)."""
    headers = {":method": "POST", ":scheme": "http", ":path": f"/srpm.v1.Measurement/{method}"}
    headers |= {":authority": "localhost", "content-type": "application/grpc"}
    block = "".join(f"\0{chr(len(name))}{name}{chr(len(it))}{it}" for name, it in headers.items())
    request = b"".join(
        it if isinstance(it, bytes) else _field(number, it.encode())
        for number, it in enumerate(fields, 1)
    )
    message = len(request).to_bytes(5) + request
    return http2_frame(_HEADERS, _END_HEADERS, stream, block.encode()) + http2_frame(
        _DATA, _END_STREAM, stream, message
    )


@dataclass(frozen=True)
class Clients:
    """Each method is one turn of a client, and checks that it was served."""

    console: Path

    @property
    def grpc(self) -> Path:
        return self.console.with_name(f"{self.console.stem}-grpc.sock")

    def ask(self, line: str) -> bytes:
        return read_to_end(connected(self.console, f"{line}\n".encode()))

    def call(self, method: str, *fields: str | bytes) -> None:
        request = http2_start(1 << 30) + grpc_call(1, method, *fields)
        kinds = set()
        with connected(self.grpc, request) as client, client.makefile("rb") as frames:
            while len(header := frames.read(9)) == 9:
                frames.read(int.from_bytes(header[:3]))
                kinds.add(header[3])
                if header[3] == _HEADERS and header[4] & _END_STREAM:
                    break
        assert _DATA in kinds, f"{method} was refused"

    def summary(self) -> None:
        assert b"Sessions:" in self.ask(f"show {PM} summary")

    def sessions(self) -> None:
        assert self.ask(f"show {PM} sessions json").endswith(b"\x000")

    def clear(self) -> None:
        assert self.ask(f"clear {PM} counters") == b"\x000"

    def scrape(self) -> None:
        assert b"srpm_session_state" in read_to_end(connected(METRICS_PORT, SCRAPE))

    def refused_ping(self) -> None:
        assert self.ask("ping mpls adjacency 999").startswith(b"% label 999 is no")

    def ping(self) -> None:
        """Label 100 must have a route."""
        assert b"1 sent" in self.ask("ping mpls labels 100 count 1 timeout 10")

    def create_and_delete(self) -> None:
        name = f"passing{next(_numbers)}"
        self.call("CreateSession", name, "127.0.0.1")
        self.call("GetSession", name)
        self.call("DeleteSession", name)

    def create_psid(self) -> None:
        """Unlike a session, it takes a whole reconciliation."""
        path = (
            _field(1, b"2001:db8::1")
            + _COLOR_1
            + _field(3, f"2001:db8:{next(_numbers):x}::".encode())
        )
        self.call("CreatePsid", _PSID_100, _field(2, path))
        self.call("ListPsids")
        self.call("DeletePsid", _field(1, path))

    def list_sessions(self) -> None:
        self.call("ListSessions")

    def subscribe(self, window: int) -> socket.socket:
        return connected(self.grpc, http2_start(window) + grpc_call(1, "Watch"))

    def watch(self) -> None:
        with self.subscribe(1 << 30) as client, client.makefile("rb") as events:
            assert len(events.read(1 << 20)) == 1 << 20


@contextlib.contextmanager
def looping(turn: Callable[[], None], clients: int) -> Iterator[None]:
    """Each client has at least one turn."""
    done = threading.Event()

    def loop() -> None:
        turn()
        while not done.is_set():
            turn()

    with ThreadPoolExecutor(clients) as pool:
        loops = [pool.submit(loop) for _ in range(clients)]
        try:
            yield
        finally:
            done.set()
        for it in loops:
            it.result()
