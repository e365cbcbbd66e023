"""Programs, run to their end or left in the background."""

import contextlib
import os
import signal
import subprocess
import threading
import time
from pathlib import Path
from typing import IO


def run(command: list[str], text: str, timeout: float) -> subprocess.CompletedProcess[str]:
    """The output goes to files, since FRR 10's daemons would keep a pipe open."""
    with _memory_file() as output, _memory_file() as errors:
        status = subprocess.run(
            command, input=text, stdout=output, stderr=errors, text=True, timeout=timeout
        ).returncode
        output.seek(0)
        errors.seek(0)
        return subprocess.CompletedProcess(command, status, output.read(), errors.read())


def _memory_file() -> IO[str]:
    return open(os.memfd_create("output"), "a+", errors="replace")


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
