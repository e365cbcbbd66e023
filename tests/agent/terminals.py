"""Programs on a pseudo-terminal, which the host types into and reads."""

import os
import select
import subprocess
import termios
import threading


def start(command: list[str], rows: int, columns: int, kind: str) -> int:
    ours, theirs = os.openpty()
    termios.tcsetwinsize(ours, (rows, columns))
    child = subprocess.Popen(
        ["setsid", "--ctty", *command],
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
        env={**os.environ, "TERM": kind},
    )
    threading.Thread(target=child.wait, daemon=True).start()
    os.close(theirs)
    return ours


def read(terminal: int, timeout: float) -> bytes | None:
    """What the program has printed, or None once it has ended."""
    if not select.select([terminal], [], [], timeout)[0]:
        return b""
    try:
        return os.read(terminal, 1 << 16) or None
    except OSError:
        return None
