"""HTTP and TCP on the loopback address."""

import contextlib
import socket
from http.client import HTTPConnection


def get(port: int, path: str) -> tuple[int, str, bytes]:
    """The status, the content's type and the body."""
    with contextlib.closing(HTTPConnection("127.0.0.1", port, timeout=20)) as connection:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.getheader("Content-Type", ""), response.read()


def occupy(port: int) -> int:
    """Listens, and returns the descriptor."""
    return socket.create_server(("127.0.0.1", port)).detach()
