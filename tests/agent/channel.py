"""Messages between the host and the agent, over a stream of bytes."""

import struct
from typing import IO

# A booting kernel may print to the same stream, so the host skips everything up to this line.
GREETING = b"the lab's agent is ready\n"

# User-mode Linux stops reading a terminal for good once 4 kB wait in it. So the host sends a
# request in pieces, each after the agent's receipt for the one before. The last piece has the
# call's number; the others, and the receipts, have NO_CALL.
PIECE_BYTES = 2048
NO_CALL = 0

_HEADER = struct.Struct("!II")


def send(stream: IO[bytes], number: int, body: bytes) -> None:
    stream.write(_HEADER.pack(number, len(body)) + body)
    stream.flush()


def receive(stream: IO[bytes]) -> tuple[int, bytes] | None:
    """The next message and the number of its call, or None once the other side has gone."""
    header = stream.read(_HEADER.size)
    if len(header) < _HEADER.size:
        return None
    number, length = _HEADER.unpack(header)
    body = stream.read(length)
    return (number, body) if len(body) == length else None
