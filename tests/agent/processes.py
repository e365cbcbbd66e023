"""Programs, run to their end or left in the background."""

import contextlib
import os
import signal
import subprocess
import threading
import time
from pathlib import Path


def run(command: list[str], text: str, timeout: float) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command, input=text, capture_output=True, text=True, errors="replace", timeout=timeout
    )


def spawn(command: list[str], log: Path) -> int:
    with log.open("ab") as output:
        child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    threading.Thread(target=child.wait, daemon=True).start()
    return child.pid


def is_running(pid: int) -> bool:
    return os.path.exists(f"/proc/{pid}")


def end(pid: int, how: signal.Signals, timeout: float = 30) -> None:
    """Signals a process and waits until it has gone."""
    with contextlib.suppress(ProcessLookupError):
        os.kill(pid, how)
        os.kill(pid, signal.SIGCONT)
    deadline = time.monotonic() + timeout
    while is_running(pid):
        if time.monotonic() > deadline:
            raise TimeoutError(f"process {pid} is still there {timeout} s after {how.name}")
        time.sleep(0.02)
