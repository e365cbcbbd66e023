"""A TCP connection between two namespaces, of which the agent holds both ends."""

import select
import socket
import time

_PATIENCE_SECONDS = 30


def listen(address: str) -> tuple[int, int]:
    """A descriptor, and its port."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    listener = socket.create_server((address, 0), family=family)
    port = listener.getsockname()[1]
    return listener.detach(), port


def connect(address: str, port: int) -> int:
    return socket.create_connection((address, port), _PATIENCE_SECONDS).detach()


def accept(descriptor: int) -> int:
    """Closes the listener."""
    with socket.socket(fileno=descriptor) as listener:
        listener.settimeout(_PATIENCE_SECONDS)
        return listener.accept()[0].detach()


def transfer(source: int, sink: int, length: int) -> int:
    """Sends so many bytes from one end, and returns how many reach the other in time."""
    sender, receiver = socket.socket(fileno=source), socket.socket(fileno=sink)
    unsent, received, deadline = length, 0, time.monotonic() + _PATIENCE_SECONDS
    try:
        while received < length and (left := deadline - time.monotonic()) > 0:
            readable, writable, _ = select.select([receiver], [sender] * (unsent > 0), [], left)
            if writable:
                unsent -= sender.send(bytes(unsent), socket.MSG_DONTWAIT)
            if readable:
                received += len(receiver.recv(length, socket.MSG_DONTWAIT))
    finally:
        sender.detach()
        receiver.detach()
    return received
