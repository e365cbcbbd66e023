"""Runs the functions that the host sends, each on a thread of its own, until the host leaves."""

import os
import pickle
import sys
import threading
import traceback
import tty
from pathlib import Path
from typing import IO

from agent import channel, namespaces, system

_sending = threading.Lock()


def serve(replies: IO[bytes], number: int, request: bytes) -> None:
    try:
        namespace, function, arguments = pickle.loads(request)
        if namespace:
            namespaces.enter(namespace)
        reply = pickle.dumps((function(*arguments), None))
    except Exception as error:
        error.add_note(f"In the lab's agent:\n{traceback.format_exc()}")
        try:
            reply = pickle.dumps((None, error))
        except Exception:
            reply = pickle.dumps((None, RuntimeError(*error.__notes__)))
    with _sending:
        channel.send(replies, number, reply)


def open_channel(device: str) -> tuple[IO[bytes], IO[bytes]]:
    if device == "-":
        return sys.stdin.buffer, sys.stdout.buffer
    descriptor = os.open(device, os.O_RDWR | os.O_NOCTTY)
    if os.isatty(descriptor):
        tty.setraw(descriptor)
    return open(descriptor, "rb"), open(os.dup(descriptor), "wb")


def main(device: str, stage: str, vtysh: str, kernel_modules: str | None = None) -> None:
    system.prepare(Path(stage), vtysh, kernel_modules)
    requests, replies = open_channel(device)
    replies.write(channel.GREETING)
    replies.flush()
    request = b""
    while message := channel.receive(requests):
        with _sending:
            channel.send(replies, channel.NO_CALL, b"")
        number, piece = message
        request += piece
        if number != channel.NO_CALL:
            threading.Thread(target=serve, args=(replies, number, request), daemon=True).start()
            request = b""


if __name__ == "__main__":
    main(*sys.argv[1:])
